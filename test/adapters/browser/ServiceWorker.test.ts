import { readFileSync } from "node:fs"
import { beforeEach, describe, expect, test } from "vitest"
import { createContentStore, createMemoryAdapter, type Store } from "../../../src/promise.browser.js"
import { createNodeHandler } from "../../../src/server.js"
import { setUpChromium } from "../../support/chromium.js"
import { expectLawful, seed } from "../../support/laws.js"

declare const page: typeof import("./storage.page.js")

let server: Store
const handlers = new Map<string, ReturnType<typeof createNodeHandler>>()
beforeEach(() => {
  const store = createContentStore({ adapter: createMemoryAdapter({ initialContent: { "a.txt": "1", "b.txt": "1" } }) })
  server = store
  handlers.clear()
  return () => store.dispose()
})

const chromium = setUpChromium(
  { page: new URL("./storage.page.ts", import.meta.url), worker: new URL("./worker.sw.ts", import.meta.url) },
  (request, response) => {
    const [mountPath] = /^\/(?:api|laws\/[\w-]+)(?=\/)/.exec(request.url ?? "") ?? []
    if (mountPath === undefined) return false
    const empty = () => createContentStore({ adapter: createMemoryAdapter() })
    const handler =
      handlers.get(mountPath) ??
      createNodeHandler(mountPath === "/api" ? server : empty(), { readOnly: false, dotfiles: true, mountPath })
    handlers.set(mountPath, handler)
    handler(request, response)
    return true
  }
)

const client = async (cacheStrategy?: string) => {
  const tab = await (await chromium.profile()).tab()
  const options = { baseUrl: "/api", cacheStrategy, retryOptions: { maxRetries: 0 } }
  const store = await tab.evaluateHandle((options) => page.cache(options), options)
  /** The data, or the error's tag. */
  const read = (uri: string, options = {}) =>
    store.evaluate(
      (store, { options, uri }) =>
        store.read(uri, options).then(
          ({ data }) => data,
          ({ _tag }) => _tag
        ),
      { uri, options }
    )
  return { tab, store, read }
}

describe("the ServiceWorker adapter", () => {
  test("the adapter laws hold with copies in front of a server", async () => {
    const tab = await (await chromium.profile()).tab()
    const report = await tab.evaluate((seed) => page.laws("server", { seed, runs: 1, views: ["direct"] }), seed())
    expectLawful(report, ["privateFolder"])
  })

  test("network-first asks the server, and falls back to its last answers", async () => {
    const { read, store } = await client()
    const overview = () =>
      store.evaluate(async (store) => [await store.list(), (await store.query()).total, await store.exists("a.txt")])
    expect(await read("a.txt")).toBe("1")
    await server.write("a.txt", { data: "2" })
    expect([await read("a.txt"), await overview()]).toEqual(["2", [["a.txt", "b.txt"], 2, true]])
    await chromium.site().stop()
    expect(await store.evaluate((store) => page.outcome(store.write("a.txt", { data: "3" })))).toBe(
      "ContentAdapterError"
    )
    expect([await read("a.txt"), await overview()]).toEqual(["2", [["a.txt", "b.txt"], 2, true]])
    expect(await read("b.txt")).toBe("ContentAdapterError")
  })

  test("a copy goes once the server says that the entry is gone", async () => {
    const { read } = await client()
    await read("a.txt")
    await server.delete("a.txt")
    expect(await read("a.txt")).toBe("ContentNotFoundError")
    await chromium.site().stop()
    expect(await read("a.txt")).toBe("ContentAdapterError")
  })

  test("every copy of an entry goes, whichever call has found it gone", async () => {
    const { read, store } = await client("cache-first")
    for (const uri of ["a.txt", "b.txt"]) {
      await read(uri)
      await server.delete(uri)
    }
    expect(await store.evaluate((store) => store.exists("a.txt"))).toBe(false)
    expect(await read("b.txt", { format: "bytes" })).toBe("ContentNotFoundError")
    await chromium.site().stop()
    expect([await read("a.txt"), await read("b.txt")]).toEqual(["ContentAdapterError", "ContentAdapterError"])
  })

  test("the source of a document is never made up from a copy that lacks its comments", async () => {
    const { read } = await client()
    await server.write("a.md", { data: "body", metadata: { n: 1 } })
    await Promise.all([read("a.md"), read("a.txt")])
    await chromium.site().stop()
    const source = { format: "source" }
    expect([await read("a.md", source), await read("a.txt", source)]).toEqual(["ContentAdapterError", "1"])
  })

  test("a file in another encoding is there offline as its own bytes, or not at all", async () => {
    const { read, store } = await client()
    const bytes = [0xff, 0xfe, 0xe9, 0]
    for (const uri of ["seen.txt", "kept.txt"]) await server.write(uri, { data: new Uint8Array(bytes) })
    const open = (uri: string) =>
      store.evaluate(async (store, uri) => Array.from((await store.read(uri, { format: "bytes" })).data), uri)
    expect([await read("seen.txt"), await open("kept.txt")]).toEqual(["é", bytes])
    await chromium.site().stop()
    expect([await read("seen.txt", { format: "bytes" }), await open("kept.txt")]).toEqual([
      "ContentAdapterError",
      bytes
    ])
  })

  test("the copy of a document's source has its comments", async () => {
    const { read } = await client("cache-first")
    const text = "---\nn:   1 # one\n---\nbody"
    await server.write("a.md", { data: text }, { format: "source" })
    expect(await read("a.md", { format: "source" })).toBe(text)
    await chromium.site().stop()
    expect(await read("a.md", { format: "source" })).toBe(text)
  })

  test("cache-first answers from the copy, and still loses no edit", async () => {
    const { read, store } = await client("cache-first")
    await read("a.txt")
    await server.write("a.txt", { data: "2" })
    expect([await read("a.txt"), await read("a.txt", { noCache: true })]).toEqual(["1", "2"])
    await server.write("a.txt", { data: "3" })
    expect([await read("a.txt", { maxAge: 3600 }), await read("a.txt", { maxAge: 0 })]).toEqual(["2", "3"])
    await server.write("a.txt", { data: "4" })
    await store.evaluate((store) => store.update("a.txt", ({ data }) => ({ data: `${data}!` })))
    await chromium.site().stop()
    expect([await read("a.txt"), (await server.read("a.txt")).data]).toEqual(["4!", "4!"])
  })

  test("stale-while-revalidate answers from the copy, and renews it behind", async () => {
    const { read } = await client("stale-while-revalidate")
    await read("a.txt")
    await server.write("a.txt", { data: "2" })
    expect(await read("a.txt")).toBe("1")
    await expect.poll(() => read("a.txt")).toBe("2")
  })

  test("a change on the server reaches the cache before a watcher", async () => {
    const { read, store, tab } = await client("cache-first")
    await read("a.txt")
    await store.evaluate((store) => page.listen(store))
    await server.write("a.txt", { data: "2" })
    await expect.poll(() => tab.evaluate(() => page.heard)).toEqual(["update a.txt 2"])
    expect(await read("a.txt")).toBe("2")
  })

  test("a slow read that a delete overtakes is not kept", async () => {
    const { read, store } = await client("cache-first")
    await store.evaluate(async (store) => {
      await store.list()
      const real = fetch
      let slow: Promise<unknown> | undefined
      const release = await new Promise<() => void>((answered) => {
        globalThis.fetch = async (...request) => {
          globalThis.fetch = real
          const response = await real(...request)
          await new Promise<void>(answered)
          return response
        }
        slow = store.read("a.txt")
      })
      await store.delete("a.txt")
      release()
      await slow
    })
    expect(await read("a.txt")).toBe("ContentNotFoundError")
  })

  test("opens a copy in format 1, and keeps no answer to a call's own credentials", async () => {
    const { read, tab } = await client("cache-first")
    const saved = readFileSync(new URL("../../fixtures/browser/copy-v1.json", import.meta.url), "utf8")
    await tab.evaluate(async (saved) => {
      const key = `https://rex-content.invalid/${encodeURIComponent(`${origin}/api/`)}/-entry%3Aa.md`
      await (await caches.open("rex-content")).put(key, new Response(saved))
    }, saved)
    expect(await read("a.txt", { authentication: { type: "bearer", token: "mine" } })).toBe("1")
    await chromium.site().stop()
    expect([await read("a.md"), await read("a.txt")]).toEqual(["Hello", "ContentAdapterError"])
  })
})

test("the fetch handler serves a store to the page, offline and safely", async () => {
  const tab = await (await chromium.profile()).tab()
  await tab.evaluate(async () => {
    const store = page.idb()
    await store.write("blåbär 1.md", { data: "Hello", metadata: { title: "Hi" } })
    await store.write(".env", { data: "secret" })
    await store.write("x.html", { data: '<title>stored</title><script>document.title = "ran"</script>' })
    const claimed = new Promise((resolve) => navigator.serviceWorker.addEventListener("controllerchange", resolve))
    await navigator.serviceWorker.register("/worker.js", { type: "module" })
    await claimed
  })
  const ask = (path: string, init: RequestInit = {}) =>
    tab.evaluate(({ init, path }) => fetch(path, init).then(async (reply) => [reply.status, await reply.text()]), {
      path,
      init
    })
  await ask("/contents/a.txt")
  expect(chromium.site().requests).toContain("/contents/a.txt")

  await chromium.site().stop()
  expect(await ask("/content/blåbär 1.md")).toEqual([200, "---\ntitle: Hi\n---\nHello"])
  expect(await ask("/content/.env")).toEqual([404, expect.not.stringContaining("secret")])
  expect((await ask("/content/n.txt", { method: "PUT", body: "new" }))[0]).toBe(403)
  expect((await ask("/edit/n.txt", { method: "PUT", body: "new" }))[0]).toBe(201)
  expect(await ask("/content/n.txt", { headers: { range: "bytes=1-" } })).toEqual([206, "ew"])
  const viaAdapter = await tab.evaluate(async () => {
    const store = page.rex.createContentStore({ adapter: page.rex.createHttpAdapter({ baseUrl: "/edit" }) })
    await store.update("n.txt", ({ data }) => ({ data: `${data}er` }))
    return (await page.idb().read("n.txt")).data
  })
  expect(viaAdapter).toBe("newer")
  const posted = tab.waitForResponse((response) => response.request().method() === "POST")
  await tab.evaluate(() => {
    document.body.innerHTML = '<form method="post" action="/edit/n.txt"></form>'
    document.forms[0]?.submit()
  })
  expect((await posted).status()).toBe(403)
  await tab.waitForURL("**/edit/n.txt")
  await tab.goto(`${chromium.site().origin}/content/x.html`)
  expect(await tab.title()).toBe("stored")
})
