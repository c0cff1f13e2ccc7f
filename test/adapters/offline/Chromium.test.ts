import { expect, onTestFinished, test } from "vitest"
import { createNodeHandler } from "../../../src/server.js"
import { createSyncHandler, requestBackgroundSync } from "../../../src/service-worker/SyncHandler.js"
import { loaded, serve, setUpChromium } from "../../support/chromium.js"
import { memory } from "../../support/http.js"
import { rejection } from "../../support/stores.js"
import { clean, post, synced } from "./support.js"

declare const page: typeof import("./client.page.js")

const chromium = setUpChromium({
  page: new URL("./client.page.ts", import.meta.url),
  worker: new URL("./worker.sw.ts", import.meta.url)
})

/** The content server has a port of its own, so that the page still loads while it is down. */
const serverWith = async (content) => {
  const store = memory(content)
  const writes = { running: 0, most: 0 }
  let handler = createNodeHandler(store, { readOnly: false, cors: chromium.site().origin })
  const site = await serve({}, (request, response) => {
    if (request.method === "POST" && request.url?.endsWith("/write")) {
      writes.most = Math.max(writes.most, ++writes.running)
      response.once("finish", () => writes.running--)
    }
    handler(request, response)
    return true
  })
  const stop = () => site.stop().then(handler.dispose)
  const start = () => {
    handler = createNodeHandler(store, { readOnly: false, cors: chromium.site().origin })
    return site.start()
  }
  onTestFinished(stop)
  return { store, writes, stop, start, url: site.origin }
}

const clientIn = async (tab, url, options = {}) => {
  const client = await tab.evaluateHandle(({ options, url }) => page.open(url, options), { url, options })
  const call =
    (part) =>
    (method, ...given) =>
      client.evaluate((all, [part, method, given]) => all[part][method](...given), [part, method, given])
  return { client, store: call("store"), status: () => call("adapter")("status") }
}

test("edits made around an outage and a reload arrive, merge, or stay as a conflict with both sides", async () => {
  const server = await serverWith({ "merge.md": post(), "clash.md": post(), "theirs.md": "old", "gone.md": "old" })
  const tab = await (await chromium.profile()).tab()
  const before = await clientIn(tab, server.url)
  await before.store("write", "online.md", { data: "online" })
  await expect.poll(before.status).toMatchObject({ ready: true, ...clean })

  await server.stop()
  await before.store("write", "merge.md", post("ONE\ntwo\nthree\n", { title: "Ours", n: 1 }))
  await before.store("write", "clash.md", { data: "ours\ntwo\nthree\n" })
  await tab.reload()
  await loaded(tab)
  const after = await clientIn(tab, server.url)
  await after.store("write", "offline.md", { data: "offline" })
  await expect.poll(after.status).toMatchObject({ online: false, pending: 3 })

  await server.store.write("merge.md", post("one\ntwo\nTHREE\n", { title: "T", n: 2 }))
  await server.store.write("clash.md", { data: "theirs\ntwo\nthree\n" })
  await server.store.write("theirs.md", { data: "new" })
  await server.store.delete("gone.md")
  await server.start()

  const sides = { uri: "clash.md", local: post("ours\ntwo\nthree\n"), remote: post("theirs\ntwo\nthree\n") }
  await expect.poll(after.status).toMatchObject({ online: true, syncing: false, pending: 0, conflicts: [sides] })
  const all = ["clash.md", "merge.md", "offline.md", "online.md", "theirs.md"]
  await expect.poll(() => after.store("list")).toEqual(all)
  expect(await server.store.list()).toEqual(all)
  const merged = post("ONE\ntwo\nTHREE\n", { title: "Ours", n: 2 })
  expect([await server.store.read("merge.md"), await after.store("read", "merge.md")]).toMatchObject([merged, merged])
  expect(await after.store("read", "theirs.md")).toMatchObject({ data: "new" })
  expect(await server.store.read("clash.md")).toMatchObject(sides.remote)
})

test("two tabs on one database lose no edit, and one syncs at a time", async () => {
  const server = await serverWith({ "n.txt": "0" })
  const profile = await chromium.profile()
  const tabs = await Promise.all([0, 1].map(async () => clientIn(await profile.tab(), server.url)))
  const count = async ({ store }, name) => {
    for (let turn = 0; turn < 25; turn++) {
      await store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
      if (turn % 5 === 0) await store.write(`${name}/${turn}.txt`, { data: "x" })
    }
  }
  await Promise.all(tabs.map(({ client }, name) => client.evaluate(count, name)))
  for (const { status } of tabs) await expect.poll(status).toMatchObject(clean)
  expect([(await server.store.read("n.txt")).data, (await server.store.list()).length]).toEqual(["50", 11])
  expect(server.writes.most).toBe(1)
})

const register = (tab, api) =>
  tab.evaluate(async (api) => {
    await navigator.serviceWorker.register(`/worker.js?api=${api}`, { type: "module" })
    await navigator.serviceWorker.ready
  }, api)

// A headless shell schedules no sync events, so DevTools sends this one.
test("a service worker's sync event sends what a page has queued", async () => {
  const server = await serverWith({})
  const profile = await chromium.profile()
  const tab = await profile.tab()
  const { status, store } = await clientIn(tab, server.url, { autoSync: false })
  await store("write", "a.md", { data: "queued" })
  await register(tab, server.url)
  expect(await server.store.list()).toEqual([])

  const devTools = await profile.context.newCDPSession(tab)
  const registered = new Promise<string>((resolve) =>
    devTools.on("ServiceWorker.workerRegistrationUpdated", ({ registrations: [first] }) => {
      if (first !== undefined) resolve(first.registrationId)
    })
  )
  await devTools.send("ServiceWorker.enable")
  const event = { origin: chromium.site().origin, registrationId: await registered, lastChance: false }
  await devTools.send("ServiceWorker.dispatchSyncEvent", { ...event, tag: "rex-content" })
  await expect.poll(status).toMatchObject(clean)
  expect((await server.store.read("a.md")).data).toBe("queued")
})

test("a page asks for a sync event under its tag, and learns whether one will come", async () => {
  const tab = await (await chromium.profile()).tab()
  expect(await tab.evaluate(() => page.requestBackgroundSync())).toBe(false)
  await register(tab, chromium.site().origin)
  const outcome = await tab.evaluate(async () => {
    const tags = []
    SyncManager.prototype.register = async (tag) => {
      if (tags.push(tag) === 3) throw new DOMException("Permission denied.", "NotAllowedError")
    }
    const answers = []
    for (const options of [undefined, { tag: "notes" }, { tag: "refused" }]) {
      answers.push(await page.requestBackgroundSync(options))
    }
    return { tags, answers }
  })
  expect(outcome).toEqual({ tags: ["rex-content", "notes", "refused"], answers: [true, true, false] })
})

test("the sync handler answers its own tag, and fails so that the browser tries again", async () => {
  const { adapter, server } = await synced()
  const works: Array<Promise<unknown>> = []
  const handler = createSyncHandler(adapter, { tag: "notes" })
  server.down()
  expect(["other", "notes"].map((tag) => handler({ tag, waitUntil: (work) => works.push(work) }))).toEqual([
    false,
    true
  ])
  expect(await Promise.all(works.map(rejection))).toMatchObject([{ retryable: true }])
  expect(() => createSyncHandler({})).toThrow(/needs an Offline adapter/)
  expect(await requestBackgroundSync()).toBe(false)
})
