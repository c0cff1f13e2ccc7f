import { rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Tokenizer from "../../src/plugins/search/Tokenizer.js"
import * as Rex from "../../src/promise.js"
import { closing, folder, indexed, inMemory, onDisk } from "./support.js"

const pages = {
  "soup.md": {
    data: "# Soup\n\nA **crème brûlée** is no [soup](x.md). Use `<b>` &amp; <i>salt</i>.",
    metadata: { title: "Tomato soup", tags: ["food", "hot"] }
  },
  "posts/garden.md": { data: "The tomato grows in the garden of Straße 5.", metadata: { tags: ["food"], draft: true } },
  "ja.md": "東京タワーは高いです。コンポーネントを使う。",
  "cat.png": { data: new Uint8Array([1]), metadata: { title: "Sleeping cat" } }
}
const uris = (hits) => hits.map(({ uri }) => uri)

describe("search", () => {
  it.each([
    ["tomato", ["soup.md", "posts/garden.md"]],
    ["tomato garden", ["posts/garden.md"]],
    ["gard", ["posts/garden.md"]],
    ["gardn", ["posts/garden.md"]],
    ["graden", ["posts/garden.md"]],
    ["CREME brulee", ["soup.md"]],
    ["strasse", ["posts/garden.md"]],
    ["タワー", ["ja.md"]],
    ["ｺﾝﾎﾟｰﾈﾝﾄ", ["ja.md"]],
    ["京", ["ja.md"]],
    ["京都", []],
    ["sleeping", ["cat.png"]],
    ["(*", []]
  ])("finds %s", async (text, expected) => {
    expect(uris(await indexed(inMemory(pages)).search(text))).toEqual(expected)
  })

  it("gives plain snippets around the match", async () => {
    const { search } = indexed(inMemory({ ...pages, "long.md": `${"filler ".repeat(99)}naïve${" more".repeat(99)}` }))
    expect((await search("salt"))[0].snippet).toBe("Soup A crème brûlée is no soup. Use <b> & salt .")
    expect((await search("naive"))[0].snippet).toMatch(/^…(filler )+naïve( more)+…$/)
  })

  it("narrows by pattern, metadata and limit, and refuses other options", async () => {
    const { search } = indexed(inMemory(pages))
    expect(uris(await search("tomato", { pattern: "posts/**" }))).toEqual(["posts/garden.md"])
    expect(uris(await search("tomato", { metadata: { draft: true } }))).toEqual(["posts/garden.md"])
    expect(uris(await search("tomato", { limit: 1 }))).toEqual(["soup.md"])
    await expect(search("x", { limt: 1 })).rejects.toThrow(/"limt"/)
  })
})

describe("the indexes", () => {
  it("count facets, and answer a query as the store does", async () => {
    const { store, facets, query } = indexed(inMemory(pages))
    expect(await facets("tags")).toEqual([
      { value: "food", count: 2 },
      { value: "hot", count: 1 }
    ])
    expect(await facets("tags", { pattern: "posts" })).toEqual([{ value: "food", count: 1 }])
    const asked = { metadata: { tags: { $contains: "food" } }, sortBy: "size", limit: 1 }
    expect(await query(asked)).toEqual(await store.query(asked))
  })

  it("read nothing until asked, and then only what changed", async () => {
    const reads = []
    const note = (context, next) => {
      if (context.operation === "read") reads.push(context.uri)
      return next()
    }
    const { store, search, rebuild } = indexed(inMemory(pages, [note]))
    await store.write("new.md", { data: "x" })
    expect(reads).toEqual([])
    await search("x")
    reads.length = 0
    await store.write("new.md", { data: "pumpkin" })
    expect([uris(await search("pumpkin")), reads]).toEqual([["new.md"], ["new.md"]])
    await rebuild()
    await search("x")
    expect(reads).toContain("ja.md")
  })

  it("follow the store's own writes on an adapter that sends no events", async () => {
    const { store, search } = indexed(
      Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ enableEvents: false }) })
    )
    expect(await search("pumpkin")).toEqual([])
    await store.write("a.md", { data: "pumpkin" })
    expect(uris(await search("pumpkin"))).toEqual(["a.md"])
  })

  it("hold an entry once where case does not count", async () => {
    const { store, search } = indexed(
      Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ caseSensitive: false }) })
    )
    for (const uri of ["a.md", "A.md"]) {
      await store.write(uri, { data: "pumpkin" })
      expect(uris(await search("pumpkin"))).toEqual(["a.md"])
    }
  })

  it("show each caller only what that caller may read", async () => {
    let isAdmin = false
    const policy = Rex.withAccessControl(({ uri }) => isAdmin || uri !== "secret.md")
    const all = indexed(
      inMemory(
        { "a.md": "word [s](secret.md)", "secret.md": { data: "word [a](a.md) [x](x.md)", metadata: { tag: "t" } } },
        [policy]
      )
    )
    const seen = async () => [
      uris(await all.search("word")).sort(),
      await all.getBacklinks("a.md"),
      await all.getReferences("a.md"),
      uris(await all.getBrokenReferences()),
      (await all.facets("tag")).length
    ]
    for (isAdmin of [false, true, false]) {
      expect(await seen()).toEqual(
        isAdmin ? [["a.md", "secret.md"], ["secret.md"], ["secret.md"], ["secret.md"], 1] : [["a.md"], [], [], [], 0]
      )
    }
  })

  it("follow edits by other programs, and survive a broken file", async () => {
    const root = folder({ "a.md": "apple", "b.md": "[a](a.md)", "bad.md": "---\ntitle: a: b\n---\nrotten [a](a.md)" })
    const { store, search, getBacklinks, query } = indexed(onDisk(root))
    closing(store)
    expect([uris(await search("rotten")), await getBacklinks("a.md"), uris((await query()).errors)]).toEqual([
      ["bad.md"],
      ["b.md", "bad.md"],
      ["bad.md"]
    ])
    writeFileSync(join(root, "c.md"), "---\ntitle: Cherry\n---\n[[a]]")
    rmSync(join(root, "b.md"))
    await expect
      .poll(async () => [uris(await search("cherry")), await getBacklinks("a.md"), uris((await query()).entries)], {
        timeout: 20_000
      })
      .toEqual([["c.md"], ["bad.md", "c.md"], ["a.md", "c.md"]])
  }, 30_000)

  it("equal a fresh rebuild after any changes", { timeout: 60_000 }, async () => {
    const names = ["a.md", "b.md", "d/a.md", "d/index.md", "é.md"]
    const name = fc.constantFrom(...names)
    const words = ["apple", "applet", "café", "東京", "[x](a.md)", "[x](../b)", "[x](/d/)", "[[a]]", "[x](%C3%A9.md)"]
    const content = fc.record({
      data: fc.array(fc.constantFrom(...words), { maxLength: 5 }).map((all) => all.join(" ")),
      metadata: fc.record({ tags: fc.subarray(["x", "y"]) })
    })
    const step = fc.record({
      kind: fc.constantFrom("write", "write", "outside", "delete", "move", "look"),
      uri: name,
      to: name,
      content
    })
    const view = async (all) => ({
      hits: await Promise.all(["app", "cafe", "東京", "aple"].map((text) => all.search(text))),
      backlinks: await Promise.all(names.map((uri) => all.getBacklinks(uri))),
      broken: await all.getBrokenReferences(),
      facets: await all.facets("tags"),
      query: await all.query()
    })
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 20 }), async (steps) => {
        const base = inMemory()
        const live = indexed(base)
        await view(live)
        for (const { kind, uri, to, content } of steps) {
          if (kind === "write" || kind === "outside")
            await (kind === "write" ? live.store : base.adapter).write(uri, content)
          if (kind === "delete") await live.store.delete(uri)
          if (kind === "move" && (await base.exists(uri))) await live.store.move(uri, to, { overwrite: true })
          if (kind === "look") await view(live)
        }
        expect(await view(live)).toEqual(await view(indexed(base)))
      }),
      { numRuns: 25 }
    )
  })
})

describe("validation", () => {
  it("holds writes to the schemas for their type and path", async () => {
    const validation = Rex.createValidationPlugin({ schemas: { "image/*": { required: ["alt"] } } })
    const remove = validation.addSchema("posts/**", { required: ["title"] })
    validation.addSchema({ contentType: "application/json" }, { data: { type: "array" } })
    const store = Rex.pipe(inMemory(pages), Rex.withPlugins(validation))
    for (const [uri, data] of [
      ["posts/a.md", "x"],
      ["a.png", new Uint8Array(1)],
      ["a.json", {}]
    ]) {
      await expect(store.write(uri, { data })).rejects.toMatchObject({ _tag: "ContentValidationError", uri })
    }
    await store.write("posts/b.md", { data: "x" }, { validate: false })
    expect(await validation.validate("posts/b.md")).toMatchObject({ valid: false, errors: [{ path: "title" }] })
    expect(await validation.validate("a.json", { data: [] })).toEqual({ valid: true, errors: [] })
    remove()
    await store.write("posts/a.md", { data: "x" })
    expect(() => validation.addSchema("**", "schema")).toThrow(/"schema"/)
  })
})

it.each([
  ["template", "template", 0],
  ["templtae", "template", 1],
  ["emplate", "template", 1],
  ["tenplates", "template", 2],
  ["temple", "template", 2],
  ["tmplt", "template", 3]
])("counts the typos between %s and %s", (self, that, typos) => {
  expect([Tokenizer.distance(self, that, 2), Tokenizer.distance(that, self, 2)]).toEqual([typos, typos])
})
