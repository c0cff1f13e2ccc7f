import { createRequire } from "node:module"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { bundle } from "../support/chromium.js"
import { folderWith } from "../support/stores.js"
import { aliasFor, scenes, setUpReact } from "./support.js"

const shows = (tab, ...texts) => expect.poll(() => tab.locator("#root > p").allTextContents()).toEqual(texts)

describe.each([19, 18])("React %i", (major) => {
  const open = setUpReact(major)

  test("components share one read in StrictMode, stay live, and stop when they go", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "one" } })
      page.show("Thrice", { uri: "a.md" })
    })
    await shows(tab, "one", "one", "one")
    expect(await tab.evaluate(() => [Number.parseInt(page.version, 10), page.state.reads])).toEqual([major, ["a.md"]])
    await tab.evaluate(() => page.state.store.write("a.md", { data: "two" }))
    await shows(tab, "two", "two", "two")
    await tab.evaluate(() => page.state.store.delete("a.md"))
    await shows(tab, ...Array(3).fill("ContentNotFoundError"))

    await tab.evaluate(() => page.show("Text", { uri: null }))
    await shows(tab, "idle")
    await tab.evaluate(async () => {
      page.state.reads.length = 0
      await page.state.store.write("a.md", { data: "three" })
      page.show("Text", { uri: "b.md" })
    })
    await shows(tab, "ContentNotFoundError")
    expect(await tab.evaluate(() => page.state.reads)).toEqual(["b.md"])
  })

  test("a slow URI's late result is dropped, and a write during the first read is seen", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "A" }, "b.md": { data: "B" }, "c.md": { data: "old" } })
      page.shut("read a.md")
      page.shut("read c.md")
      page.show("Text", { uri: "a.md" })
    })
    await shows(tab, "loading")
    await tab.evaluate(() => page.show("Text", { uri: "b.md" }))
    await shows(tab, "B")
    await tab.evaluate(() => {
      page.state.gates["read a.md"].open()
      return page.state.store.read("a.md")
    })
    await shows(tab, "B")
    expect(await tab.evaluate(() => page.state.seen.filter((each) => each.endsWith("=A")))).toEqual([])

    await tab.evaluate(() => page.show("Text", { uri: "c.md" }))
    await tab.waitForFunction(() => page.state.reads.includes("c.md"))
    await tab.evaluate(async () => {
      await page.state.store.write("c.md", { data: "new" })
      page.state.gates["read c.md"].open()
    })
    await shows(tab, "new")
  })

  test("update keeps what is left out, refuses a stale revision, and creates; delete deletes", async () => {
    const tab = await open(() => {
      page.open({ "[id].md": { data: "one", metadata: { n: 1 } } })
      page.show("Text", { uri: "[id].md" })
    })
    await shows(tab, "one")
    const outcome = await tab.evaluate(async () => {
      const { hooks, store } = page.state
      await hooks.content.update({ data: "two" })
      await hooks.content.update((entry) => ({ data: `${entry.data}!` }))
      const { data, metadata } = await store.read("[id].md")
      const [, refusal] = await Promise.all([
        store.write("[id].md", { data: "rival" }),
        hooks.content.update({ data: "late" }).catch((error) => error._tag)
      ])
      return { data, metadata, refusal }
    })
    expect(outcome).toEqual({ data: "two!", metadata: { n: 1 }, refusal: "ContentConflictError" })
    await shows(tab, "rival")
    await tab.evaluate(() => page.state.hooks.content.delete())
    await shows(tab, "ContentNotFoundError")
    await tab.evaluate(() => page.state.hooks.content.update({ data: "again" }))
    await shows(tab, "again")
  })

  test("delete takes a revision as its condition, and an event as no argument", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "one" } })
      page.show("Text", { uri: "a.md" })
    })
    await shows(tab, "one")
    const revision = () => tab.evaluate(() => page.state.hooks.content.content.revision)
    const remove = (ifRevision) =>
      tab.evaluate((given) => page.state.hooks.content.delete(given).catch((error) => error._tag), { ifRevision })
    const asked = await revision()
    await tab.evaluate(() => page.state.store.write("a.md", { data: "two" }))
    await shows(tab, "two")
    expect(await remove(asked)).toBe("ContentConflictError")
    await shows(tab, "two")
    expect(await remove(await revision())).toBeUndefined()
    await shows(tab, "ContentNotFoundError")

    await tab.evaluate(() => page.state.hooks.content.update({ data: "three" }))
    await shows(tab, "three")
    await tab.evaluate(() => page.state.hooks.content.delete({ type: "click", target: null }))
    await shows(tab, "ContentNotFoundError")
  })

  test("a list follows an inline predicate, and the entries", async () => {
    const tab = await open(() => {
      const entry = (n) => ({ data: "", metadata: { n } })
      page.open({ "a.md": entry(1), "b.md": entry(2), "c/d.md": entry(3) })
      page.show("Filtered", { least: 1 })
    })
    await shows(tab, "a.md,b.md")
    await tab.evaluate(() => page.show("Filtered", { least: 3 }))
    await shows(tab, "c/d.md")
    await tab.evaluate(() => page.state.store.write("a.md", { data: "", metadata: { n: 5 } }))
    await shows(tab, "a.md,c/d.md")
  })

  test("lists and queries are live, and a write reports its status", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "" } })
      page.show("Listing")
    })
    await shows(tab, "a.md drafts:0")
    await tab.evaluate(() => page.state.store.write("b.md", { data: "", metadata: { draft: true } }))
    await shows(tab, "a.md,b.md drafts:1")

    await tab.evaluate(() => page.show("Writer", { uri: "c.md" }))
    await shows(tab, "idle")
    expect(await tab.evaluate(() => page.state.hooks.store === page.state.store)).toBe(true)
    await tab.evaluate(() => {
      page.shut("write c.md")
      page.state.hooks.write.write({ data: "c" })
    })
    await shows(tab, "loading")
    await tab.evaluate(() => page.state.gates["write c.md"].open())
    await shows(tab, "success")
    await tab.evaluate(() => void page.state.hooks.write.write({ data: "c" }, { failIfExists: true }))
    await shows(tab, "error ContentConflictError")
  })

  test("the provider takes a registry or an Effect runtime, and useSyncStatus follows the queue", async () => {
    const tab = await open(() => {
      const local = page.open({ "x/a.md": { data: "[b](b)" }, "x/b.md": { data: "B" } })
      page.state.registry = page.rex.createContentRegistry({ stores: { local } })
      page.show("Text", { uri: "local:x/b.md" }, { registry: page.state.registry })
    })
    await shows(tab, "B")
    await tab.evaluate(() => page.state.registry.write("local:x/b.md", { data: "routed" }))
    await shows(tab, "routed")
    await tab.evaluate(() => page.show("Display", { uri: "local:x/a.md" }, { registry: page.state.registry }))
    await expect.poll(() => tab.locator("a").getAttribute("data-uri")).toBe("local:x/b.md")

    await tab.evaluate(() => {
      page.state.runtime = page.runtimeWith({ "a.md": { data: "effect" } })
      page.show("Text", { uri: "a.md" }, { runtime: page.state.runtime })
    })
    await shows(tab, "effect")
    await tab.evaluate(() => page.writeIn(page.state.runtime, "a.md", "again"))
    await shows(tab, "again")

    await tab.evaluate(() => {
      const { createContentStore, createMemoryAdapter: memory, createOfflineAdapter } = page.rex
      const adapter = createOfflineAdapter({ local: memory(), remote: memory(), autoSync: false })
      page.state.store = createContentStore({ adapter })
      page.show("Sync")
      return page.state.store.write("a.md", { data: "queued" })
    })
    await shows(tab, "pending:1")
    await tab.evaluate(() => page.state.hooks.sync.sync())
    await shows(tab, "pending:0")
  })

  test("a server renders preloaded content, and the page hydrates it without a mismatch", async () => {
    const script = await bundle(scenes, { alias: aliasFor(major), platform: "node", format: "cjs" })
    const server = createRequire(import.meta.url)(join(folderWith({ "scenes.cjs": script }), "scenes.cjs"))
    const content = {
      "a.md": { data: "# Hello\n\n![dot](dot.svg)", metadata: { draft: true, date: new Date("2031-01-02") } },
      "dot.svg": { data: '<svg xmlns="http://www.w3.org/2000/svg"/>' }
    }
    const store = server.open(content)
    const wanted = {
      uris: ["a.md", "dot.svg", "missing.md"],
      lists: ["*.md"],
      queries: [{ metadata: { draft: true } }]
    }
    const preloaded = JSON.parse(JSON.stringify(await server.R.preloadContent(store, wanted)))
    const html = server.toHtml("Site", { store, preloaded })
    await store.dispose()
    for (const part of [
      "a.md drafts:1 2031-01-02",
      "ContentNotFoundError",
      "Hello</h1>",
      "data:image/svg",
      "<textarea"
    ]) {
      expect(html).toContain(part)
    }
    expect(server.withoutProvider).toThrow(/Wrap the component in <ContentProvider>/)

    const tab = await open(
      ([content, html, preloaded]) => {
        page.open({ ...content, "missing.md": { data: "arrived" } })
        page.hydrate("Site", html, preloaded)
      },
      [content, html, preloaded]
    )
    await shows(tab, "a.md,missing.md drafts:1 2031-01-02", "arrived", "pending:0")
    await tab.waitForFunction(() => page.state.hooks.sync.ready)
    expect(await tab.evaluate(() => [page.state.mismatches, page.state.heading.isConnected])).toEqual([[], true])
    await tab.getByLabel("Body").fill("# Edited")
    await tab.getByRole("button", { name: "Save" }).click()
    await expect.poll(() => tab.locator("h1").allTextContents()).toEqual(["Edited", "Edited"])
  })
})
