import { readFileSync } from "node:fs"
import { join } from "node:path"
import type { Browser } from "playwright-core"
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest"
import { bodyText } from "../support/body.js"
import { launch, type Site, serve } from "../support/chromium.js"
import { startRex } from "../support/cli.js"
import { contentsOf, entriesLast, handWritten, historyLasts, queueLasts, samples, writeSamples } from "./scenarios.js"
import { newFolder, releases, today } from "./versions.js"

let browser: Browser
let site: Site
/** What answers below /content. Without it, the server is down. */
let handler: ((request, response) => unknown) | undefined

beforeAll(async () => {
  const scripts = { "/page.js": "" }
  for (const version of [today, ...releases]) scripts[`/${version.name}.js`] = await version.bundle("promise")
  site = await serve(scripts, (request, response) => {
    if (!request.url.startsWith("/content/")) return false
    if (handler) handler(request, response)
    else response.destroy()
    return true
  })
  browser = await launch()
})
afterAll(async () => {
  await browser?.close()
  await site?.stop()
})

const newProfile = async (options = {}) => {
  const context = await browser.newContext(options)
  context.setDefaultTimeout(60_000)
  onTestFinished(() => context.close())
  return context
}

/** Runs `open` in a fresh page with a version's Promise API. The objects that it gives can be called from here. */
const inPage = async (tab, version, open) => {
  await tab.goto(site.origin)
  const objects = await tab.evaluateHandle(`import("/${version.name}.js").then(${open})`)
  const call = async (...message) => {
    const { error, value } = await objects.evaluate(
      (all, [name, method, args]) =>
        all[name][method](...args).then(
          (value) => ({ value }),
          ({ _tag, message }) => ({ error: { _tag, message } })
        ),
      message
    )
    if (error) throw Object.assign(new Error(error.message), error)
    return value
  }
  const names = await objects.evaluate((all) => Object.keys(all))
  const proxy = (name) =>
    new Proxy(
      {},
      {
        get:
          (_, method) =>
          (...args) =>
            call(name, method, args)
      }
    )
  return Object.fromEntries(names.map((name) => [name, proxy(name)]))
}

describe.each(releases)("what $name has stored in a browser opens today, and can be edited", (release) => {
  const both = async (open) => {
    const tab = await (await newProfile()).newPage()
    return [release, today].map((version) => () => inPage(tab, version, open))
  }

  test.each([
    ["IndexedDB", "createIndexedDBAdapter()"],
    ["IndexedDB, compressed", 'createIndexedDBAdapter({ useCompression: true, storeName: "notes", version: 3 })'],
    ["localStorage", "createLocalStorageAdapter({ exclusive: true })"],
    ["the Cache API", "createServiceWorkerAdapter()"],
    ["Memory's persistenceKey", 'createMemoryAdapter({ persistenceKey: "notes" })']
  ])("%s", async (_, adapter) => {
    await entriesLast(...(await both(`(Rex) => ({ store: Rex.createContentStore({ adapter: Rex.${adapter} }) })`)))
  })

  test.each([
    ["IndexedDB", "createIndexedDBAdapter()"],
    ["localStorage", "createLocalStorageAdapter({ exclusive: true })"],
    ["the Cache API", "createServiceWorkerAdapter()"],
    ["Memory's persistenceKey", 'createMemoryAdapter({ persistenceKey: "notes" })']
  ])("%s, with a tab that still runs the release", async (_, adapter) => {
    const profile = await newProfile()
    const open = `(Rex) => ({ store: Rex.createContentStore({ adapter: Rex.${adapter} }) })`
    const { store: old } = await inPage(await profile.newPage(), release, open)
    const { store } = await inPage(await profile.newPage(), today, open)
    const text = "---\nn:   1 # one\n---\nHello"
    for (const uri of ["a.md", "b.md", "c.md"]) await store.write(uri, { data: text }, { format: "source" })
    await expect.poll(() => old.list()).toEqual(["a.md", "b.md", "c.md"])
    expect(await old.read("a.md")).toMatchObject({ data: "Hello", metadata: { n: 1 } })
    await old.write("b.md", { data: "Edited", metadata: { n: 2 } })
    await old.move("c.md", "c.txt")
    await expect.poll(() => store.list()).toEqual(["a.md", "b.md", "c.txt"])
    const source = async (uri) => (await store.read(uri, { format: "source" })).data
    expect([await source("a.md"), await source("b.md"), await source("c.txt")]).toEqual([
      text,
      release.keepsFiles ? "---\nn:   2 # one\n---\nEdited" : "---\nn: 2\n---\nEdited",
      "Hello"
    ])
  })

  test.each([
    ["IndexedDB", "{}"],
    ["localStorage", '{ storage: "localStorage" }']
  ])("history in %s", async (_, options) => {
    const open = `(Rex) => {
      const history = Rex.createVersioningPlugin(${options})
      const store = Rex.createContentStore({ adapter: Rex.createIndexedDBAdapter() })
      return { history, store: Rex.pipe(store, Rex.withPlugins(history)) }
    }`
    await historyLasts(...(await both(open)))
  })

  /** Serves a folder below /content, with a version's server. */
  const serveFolder = async (version, basePath) => {
    const [Rex, { createNodeHandler }] = [await version.load("promise"), await version.load("server")]
    const store = Rex.createContentStore({ adapter: Rex.createFileSystemAdapter({ basePath, durable: false }) })
    const made = createNodeHandler(store, { readOnly: false, mountPath: "/content" })
    handler = made
    onTestFinished(async () => {
      await made.dispose()
      await store.dispose()
    })
    return store
  }

  test("the offline queue in IndexedDB, while the server is upgraded too", async () => {
    const folder = newFolder()
    const [before, after] = await both((Rex) => {
      const http = () => Rex.createHttpAdapter({ baseUrl: "/content", protocol: "rex" })
      const offline = Rex.createOfflineAdapter({ local: Rex.createIndexedDBAdapter(), remote: http(), autoSync: false })
      return {
        offline,
        store: Rex.createContentStore({ adapter: offline }),
        remote: Rex.createContentStore({ adapter: http() })
      }
    })
    await queueLasts(
      () => serveFolder(release, folder).then(before),
      () => serveFolder(today, folder).then(after)
    )
  })

  test("the Cache API's copies of a server that is down", async () => {
    const folder = newFolder()
    const [before, after] = await both((Rex) => {
      const options = { baseUrl: "/content", protocol: "rex", retryOptions: { maxRetries: 0 } }
      return { store: Rex.createContentStore({ adapter: Rex.createServiceWorkerAdapter(options) }) }
    })
    await writeSamples(await serveFolder(release, folder))
    const old = await before()
    await contentsOf(old.store)
    await old.store.dispose()
    handler = undefined

    const { store } = await after()
    expect(await contentsOf(store)).toEqual(samples)
    const { revision } = await store.read("empty.txt")
    await serveFolder(today, folder)
    await store.write("empty.txt", { data: "Edited.\n" }, { ifRevision: revision })
    expect((await store.read("empty.txt")).data).toBe("Edited.\n")
  })

  test("the editor's drafts, and its edits that were saved offline", async () => {
    const folder = newFolder({ "draft.md": handWritten, "queued.md": handWritten })
    const onDisk = (path) => expect.poll(() => readFileSync(join(folder, path), "utf8"))
    const start = async ({ binary }, port) => {
      const { output, stop } = startRex(folder, ["serve", "--ui", "--write", "--port", port], binary)
      await expect.poll(() => output.out).toMatch(/^http:\S+\n$/)
      return { stop, url: new URL(output.out.trim()) }
    }
    // The release's service worker would answer with the release's editor.
    const profile = await newProfile({ serviceWorkers: "block" })
    const visit = async (url, entry) => {
      const tab = await profile.newPage()
      await tab.goto(`${url}?entry=${entry}`)
      const button = (name) => tab.getByRole("button", { name, exact: true })
      await button("Sync: Synced").waitFor()
      return { tab, button, field: (name) => tab.getByLabel(name, { exact: true }) }
    }

    const old = await start(release, "0")
    const [draft, queued] = [await visit(old.url, "draft.md"), await visit(old.url, "queued.md")]
    await draft.field("Body").fill("Typed.\n")
    await draft.field("title").fill("Toast")
    await expect.poll(() => draft.tab.evaluate(() => JSON.stringify(localStorage))).toContain("Toast")
    await queued.field("Body").fill("Queued.\n")
    await old.stop()
    await queued.button("Save").click()
    await expect.poll(() => queued.tab.evaluate(() => Object.keys(localStorage).join())).toContain("/unsent")
    await expect.poll(() => queued.tab.evaluate(() => Object.keys(localStorage).join())).not.toContain("queued.md")
    for (const { tab } of [draft, queued]) await tab.close()
    await onDisk("queued.md").toBe(handWritten)

    const { button, field, tab } = await visit((await start(today, old.url.port)).url, "draft.md")
    await onDisk("queued.md").toBe(handWritten.replace("Knead", "Queued"))
    await expect.poll(() => bodyText(tab)).toBe("Typed.\n")
    await field("Body").fill("Typed more.\n")
    await button("Save").click()
    await onDisk("draft.md").toBe(handWritten.replace("Knead", "Typed more").replace("Bread", "Toast"))
  })
})
