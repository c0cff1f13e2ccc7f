import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/TestClock"
import { describe, expect, onTestFinished, test } from "vitest"
import { ContentStore, MemoryAdapter } from "../../src/index.js"
import { renderMarkdown } from "../../src/markdown.js"
import * as Rex from "../../src/promise.js"

const open = (initialContent, ...middleware) => {
  const store = Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ initialContent }), middleware })
  onTestFinished(() => store.dispose())
  return store
}
const render = async (store, uri, options = {}) => renderMarkdown(await store.read(uri), { store, ...options })
const addresses = ({ html }) =>
  Array.from(
    html.matchAll(/ (?:href|src)="([^"]*)"([^>]*)/g),
    ([, url, rest]) => url + (rest.includes("data-missing") ? " missing" : "")
  )
const text = ({ html }) =>
  html
    .replace(/<a href="\/[^>]*>/g, "@")
    .replace(/<[^>]*>/g, " ")
    .replace(/\s+/g, " ")
    .trim()
const png = { data: new Uint8Array(1) }
const pages = (count, body) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`d/p${at}.md`, body(at)]))

describe("links", () => {
  test("resolve by name, by path and by address, and url prints them", async () => {
    const store = open({
      "p/a.md":
        "[[b]] [g](/guide/#x) [u](/about/) ![](../img/a%20b.png) ![[a b.png]] [f](/f.pdf) [[Missing note]] [n](/none/) ![](no.png)",
      ...{ "deep/b.md": "", ".trash/b.md": "", "guide/index.md": "", "img/a b.png": png, "f.pdf": png },
      "us.md": { data: "", metadata: { permalink: "/about/" } }
    })
    const result = await render(store, "p/a.md", {
      url: async (uri, { isAsset }) => `/${isAsset ? "file" : "page"}/${uri}`
    })
    expect(addresses(result)).toEqual([
      ...[
        "/page/deep/b.md",
        "/page/guide/index.md#user-content-x",
        "/page/us.md",
        "/file/img/a b.png",
        "/file/img/a b.png"
      ],
      ...["/file/f.pdf", "/page/Missing note.md missing", "/none/ missing", "no.png missing"]
    ])
    expect(result.assets).toEqual(["img/a b.png", "f.pdf"])
  })

  test("follow a generator's configuration and its tags", async () => {
    const store = open({
      "hugo.toml": 'baseURL = "https://example.org/"',
      "content/a.md": '[b]({{< relref "b.md#x" >}}) [b](/docs/b/) ![](/p.png) `[c]({{< relref "b.md" >}})`',
      ...{ "content/docs/b.md": "", "static/p.png": png }
    })
    const result = await render(store, "content/a.md")
    expect(addresses(result)).toEqual(["/content/docs/b.md#user-content-x", "/content/docs/b.md", "/static/p.png"])
    expect(result.html).toContain("relref")
  })

  test("follow Obsidian's rules in a folder that is a vault", async () => {
    const basePath = mkdtempSync(join(tmpdir(), "rex-render-"))
    for (const folder of [".obsidian", "att"]) mkdirSync(join(basePath, folder))
    writeFileSync(join(basePath, "att/p.png"), "")
    const store = Rex.createContentStore({ adapter: Rex.createFileSystemAdapter({ basePath }) })
    onTestFinished(() => store.dispose().then(() => rmSync(basePath, { recursive: true })))
    expect((await renderMarkdown({ uri: "n/a.md", data: "![](P.png)" }, { store })).assets).toEqual(["att/p.png"])
  })

  test("stay in their own store of a registry", async () => {
    const stores = {
      main: open({ "x/b.md": "Main" }),
      notes: open({ "a.md": "![[b]] ![[p.png]]", "y/b.md": "Notes", "p.png": png })
    }
    const registry = Rex.createContentRegistry({ stores, defaultStoreId: "main" })
    onTestFinished(() => registry.dispose())
    const result = await render(registry, "notes:a.md")
    expect([text(result), result.assets]).toEqual(["Notes", ["notes:p.png"]])
    expect(text(await renderMarkdown({ data: "![[b]]" }, { store: registry }))).toBe("Main")
  })

  test("show a caller nothing that the middleware keep from it, whoever rendered before", async () => {
    let isGuest = false
    const guard = (context, next) => {
      if (isGuest && context.uri?.startsWith("private/")) throw new Rex.ContentAccessError({ message: "No." })
      return next()
    }
    const store = open(
      { ...pages(200, () => ""), "a.md": "![[Plan]] ![[p.png]]", "private/Plan.md": "Secret", "private/p.png": png },
      guard
    )
    expect(text(await render(store, "a.md"))).toBe("Secret")
    isGuest = true
    expect(JSON.stringify(await render(store, "a.md"))).not.toMatch(/Secret|private/)
  })

  test("find what was just written or moved", async () => {
    const store = open({ "a.md": "[[b]]" })
    expect(addresses(await render(store, "a.md"))).toEqual(["/b.md missing"])
    await store.write("x/b.md", { data: "" })
    expect(addresses(await render(store, "a.md"))).toEqual(["/x/b.md"])
    await store.move("x/b.md", "y/b.md")
    expect(addresses(await render(store, "a.md"))).toEqual(["/y/b.md"])
  })

  test("a back end that is down fails the call, and prints no page with dead links", async () => {
    const store = open({}, () => Promise.reject(new Rex.ContentAdapterError({ message: "Down.", retryable: true })))
    await expect(renderMarkdown({ data: "[[b]]" }, { store })).rejects.toMatchObject({ _tag: "ContentAdapterError" })
  })
})

describe("embeds", () => {
  const page =
    "Top[^1]\n\n## One\n\nFirst ![](p.png)[^2] [x](#two)\n\n### Sub\n\nUnder\n\n## Two\n\n- no\n- Item ^i\n\n[^1]: N1\n[^2]: N2"
  const embedding = (data, more = {}) => render(open({ "a.md": data, "d/b.md": page, "d/p.png": png, ...more }), "a.md")

  test.each([
    ["![[b]]", "Top 1 One First 2 @x Sub Under Two no Item Footnotes N1 ↩ N2 ↩"],
    ["x ![[b#One]] y", "x One First 2 @x Sub Under Footnotes N2 ↩ y"],
    ["![[b#^i]] ![](d/b.md#sub)", "Item Sub Under"],
    ["![[b#None]] ![[none]]", "@b > None @none"],
    ["![[#S]]\n\n# S\n\nown ![[a]]", "S own @a S own @a"],
    ["# ![[b]]", "@b"]
  ])("%j", async (data, expected) => expect(text(await embedding(data))).toBe(expected))

  test("have their own page's links and their own ids, and stay out of the toc", async () => {
    const result = await embedding("## One\n\nA[^2] ![[b#One]] ![[b#One]]\n\n[^2]: Mine")
    const ids = Array.from(result.html.matchAll(/ id="([^"]*)"/g), ([, id]) => `#${id}`)
    expect([result.assets, result.toc.length, new Set(ids).size]).toEqual([["d/p.png"], 1, ids.length])
    expect(addresses(result).filter((url) => !ids.includes(url))).toEqual(
      Array(2).fill(["/d/p.png", "/d/b.md#user-content-two"]).flat()
    )
  })

  test("end at a cycle, at a depth and at a number", async () => {
    expect(text(await embedding("A ![[c]]", { "c.md": "C ![[a]] ![[c]]" }))).toBe("A C @a @c")
    expect(
      text(
        await embedding(
          "![[p0]]",
          pages(20, (at) => `${at} ![[p${at + 1}]]`)
        )
      )
    ).toBe("0 1 2 3 4 5 6 7 @p8")
    const bomb = await embedding(
      "![[p0]]",
      pages(9, (at) => `copy ${`![[p${at + 1}]]`.repeat(12)}`)
    )
    expect(text(bomb).match(/copy/g).length).toBe(1 + 12 + 144)
    expect(text(await embedding("![[c]]".repeat(300), { "c.md": "copy" })).match(/copy/g).length).toBe(200)
  })
})

describe("in Effect", () => {
  const over = (initialContent) =>
    Effect.provide(Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ initialContent })))

  it.effect("it is an Effect, with a store and without", () =>
    Effect.gen(function* () {
      const store = yield* ContentStore.ContentStore
      expect(text(yield* renderMarkdown({ data: "![[b]]" }, { store }))).toBe("B")
      expect(text(yield* renderMarkdown({ data: "![[b]]" }))).toBe("@b")
      expect((yield* Effect.flip(renderMarkdown(null)))._tag).toBe("ContentOperationError")
    }).pipe(over({ "b.md": "B" }))
  )

  it.effect("a whole site is listed once, and again when that list is old", () =>
    Effect.gen(function* () {
      const inner = yield* ContentStore.ContentStore
      let lists = 0
      const store = { ...inner, list: (...args) => Effect.tap(inner.list(...args), () => lists++) }
      const one = (uri) => Effect.flatMap(store.read(uri), (entry) => renderMarkdown(entry, { store }))
      yield* Effect.forEach(yield* inner.list(), one, { concurrency: "unbounded" })
      expect(lists).toBe(1)
      yield* inner.write("d/p0.md", { data: "[[new]]" })
      yield* inner.write("e/new.md", { data: "" })
      yield* TestClock.adjust("2 seconds")
      expect([addresses(yield* one("d/p0.md")), lists]).toEqual([["/e/new.md"], 2])
    }).pipe(over(pages(100, (at) => `[[p${at + 1}]]`)))
  )
})
