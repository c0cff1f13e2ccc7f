// Astro itself judges the loader in test/examples. These are the cases that need no build.
import { EventEmitter } from "node:events"
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { expect, onTestFinished, test } from "vitest"
import { rexLoader } from "../../src/astro.js"
import { ContentStore, MemoryAdapter } from "../../src/index.js"
import * as Rex from "../../src/promise.js"

const open = (initialContent, ...middleware) => {
  const store = Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ initialContent }), middleware })
  onTestFinished(() => store.dispose())
  return store
}

const astro = (watcher?) => {
  const folder = mkdtempSync(join(tmpdir(), "rex-astro-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const root = pathToFileURL(`${folder}/`)
  const entries = new Map()
  const log = []
  const context = {
    ...{ collection: "posts", watcher },
    config: { base: "/site", root, cacheDir: new URL("cache/", root), publicDir: new URL("public/", root) },
    logger: { warn: (line) => log.push(line), error: (line) => log.push(line) },
    store: {
      keys: () => [...entries.keys()],
      set: (entry) => entries.set(entry.id, entry),
      delete: (id) => entries.delete(id)
    },
    parseData: async ({ data }) => (data.cover ? { ...data, cover: `__ASTRO_IMAGE_${data.cover}` } : data)
  }
  const files = () =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((each) => each.isFile())
      .map(
        ({ name, parentPath }) =>
          `${parentPath.slice(folder.length).split("/")[1]} ${name} ${readFileSync(join(parentPath, name))}`
      )
      .sort()
  return { context, entries, files, log, html: (id) => entries.get(id)?.rendered.html }
}

test("pages and data become entries, and links lead to their pages", async () => {
  const store = open({
    "posts/My Post.md": "## A\n\n[[b]] [[About]]",
    "posts/b.md": { data: "", metadata: { slug: "bee" } },
    ...{ "posts/d/index.md": "", "posts/j.json": '{"n":1}', "posts/y.yml": "n: 2", "About.md": "" },
    ...{ "posts/p.svg": "<svg/>", "posts/.trash/x.md": "" }
  })
  const { context, entries, html } = astro()
  await rexLoader({ store, pattern: "posts/**" }).load(context)
  expect(Object.fromEntries(Array.from(entries, ([id, { data }]) => [id, data]))).toEqual({
    "my-post": {},
    bee: { slug: "bee" },
    d: {},
    j: { n: 1 },
    y: { n: 2 }
  })
  expect(html("my-post").match(/(?<=href=")[^"]*/g)).toEqual(["/site/posts/bee/", "/site/about/"])
  expect(entries.get("my-post").rendered.metadata.headings).toEqual([{ depth: 2, slug: "user-content-a", text: "A" }])

  const own = { generateId: ({ uri }) => uri, url: (uri, { id }) => `/${id ?? `no/${uri}`}` }
  await rexLoader({ store, pattern: "posts/*.md", ...own }).load(context)
  expect([...entries.keys()].sort()).toEqual(["posts/My Post.md", "posts/b.md"])
  expect(html("posts/My Post.md").match(/(?<=href=")[^"]*/g)).toEqual(["/posts/b.md", "/no/About.md"])
})

test("it takes a registry, and a store of the Effect API", async () => {
  const registry = Rex.createContentRegistry({
    stores: { main: open({}), notes: open({ "n/a.md": "![[b]]", "b.md": "B" }) }
  })
  const initialContent = { "n/a.md": "![[b]]", "b.md": "B" }
  const runtime = ManagedRuntime.make(Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ initialContent })))
  onTestFinished(async () => void (await Promise.all([registry.dispose(), runtime.dispose()])))
  for (const [store, pattern] of [
    [registry, "notes:n/**"],
    [await runtime.runPromise(ContentStore.ContentStore), "n/**"]
  ]) {
    const { context, html } = astro()
    await rexLoader({ store, pattern }).load(context)
    expect(html("a")).toContain("<p>B</p>")
  }
})

test("only the files that pages use are copied, and a copy goes with its last use", async () => {
  const store = open({ "a.md": "![](p.svg) [f](f.csv) ![](none.png)", "p.svg": "1", "f.csv": "2", "unused.svg": "3" })
  const { context, files } = astro()
  await rexLoader({ store }).load(context)
  expect(files()).toEqual(["cache p.svg 1", "public f.csv 2"])
  await store.write("a.md", { data: "", metadata: { cover: "./unused.svg" } })
  await rexLoader({ store }).load(context)
  expect(files()).toEqual(["cache unused.svg 3"])
})

test("a link does not publish a file that a dot hides", async () => {
  const store = open({
    ".site/a.md": "[e](../.env) [k](.keys/k.txt) [f](f.csv) ![](.assets/p.svg)",
    ...{ ".env": "1", ".site/.keys/k.txt": "2", ".site/f.csv": "3", ".site/.assets/p.svg": "4" }
  })
  const { context, files, log } = astro()
  await rexLoader({ store, pattern: ".site/*.md" }).load(context)
  expect(files()).toEqual(["cache p.svg 4", "public f.csv 3"])
  expect(log).toEqual([expect.stringContaining('.env"'), expect.stringContaining('.keys/k.txt"')])
})

test("a build leaves out the files that only drafts link to, and dev has them", async () => {
  const store = open({
    "live.md": { data: "[s](shared.csv)", metadata: { draft: false } },
    "next.md": { data: "[s](shared.csv) [p](plan.csv) ![[part]]", metadata: { draft: true } },
    ...{ "x/part.md": "[q](quote.csv)", "shared.csv": "1", "plan.csv": "2", "x/quote.csv": "3" }
  })
  const watcher = new EventEmitter()
  const { context, files, log } = astro(watcher)
  await rexLoader({ store, pattern: "*.md" }).load(context)
  watcher.removeAllListeners()
  const all = ["public plan.csv 2", "public quote.csv 3", "public shared.csv 1"]
  expect([files(), log]).toEqual([all, []])

  const build = { ...context, watcher: undefined }
  await rexLoader({ store, pattern: "*.md" }).load(build)
  expect(files()).toEqual(["public shared.csv 1"])
  expect(log).toContainEqual(expect.stringMatching(/^next\.md: "plan\.csv" .*draft/))

  // The fields count as the site gets them, after its schema.
  const buildWith = (data) => rexLoader({ store, pattern: "*.md" }).load({ ...build, parseData: async () => data })
  await buildWith({ draft: false })
  expect(files()).toEqual(all)
  await buildWith({ status: "draft" })
  expect(files()).toEqual([])
})

const svg = (inside, before = "") => `${before}<svg xmlns="http://www.w3.org/2000/svg">${inside}</svg>`

test.each([
  ["a.svg", svg("<script>run()</script>")],
  ["a.svg", svg('<s:script xmlns:s="http://www.w3.org/2000/svg" href="x.js"/>', " ".repeat(200_000))],
  ["a.svg", svg('<g\nonload = "run()"/>', '\ufeff<?xml version="1.0"?>')],
  ["a.svg", svg('<a href="JaVa&#x9;scr&#105;pt&colon;run()"/>')],
  ["a.svg", svg('<foreignObject><iframe srcdoc="x"/></foreignObject>')],
  ["a.svg", svg('<a href="java&s;ipt:run()"/>', '<!DOCTYPE svg [<!ENTITY s "scr">]>')],
  ["a.svg", Buffer.from(svg("<script/>", "\ufeff"), "utf16le")],
  ["a.xml", '<?xml-stylesheet type="text/xsl" href="b.xsl"?><a/>'],
  ["a.unknown", "<html><body/onload=run()>"],
  ["a.HTM", "Text first <b>"],
  ["a.svgz", "packed"]
])("a file that could run script is copied only with sanitize: false (%s, %#)", async (name, data) => {
  const store = open({ "p.md": `![](${name}) [link](${name})` })
  await store.write(name, { data: Buffer.from(data) }, { format: "source" })
  const { context, files, log } = astro()
  await rexLoader({ store, sanitize: false }).load(context)
  expect([files().length > 0, log]).toEqual([true, []])
  await rexLoader({ store }).load(context)
  expect([files().length, log]).toEqual([0, [expect.stringMatching(/^p\.md: "a\.\w+" .*script/)]])
})

test("a drawing with no script is copied as it is, and one with script in a field is a fault", async () => {
  const drawing = svg(
    '<foreignObject><p>A script, on time = good</p></foreignObject><a href="https://example.org/"><text font-size="9"/></a>',
    '<?xml version="1.0"?><!DOCTYPE svg [<!ENTITY ns_ai "http://ns.adobe.com/AdobeIllustrator/10.0/">]>'
  )
  const store = open({
    "p.md": "![](a.svg) [t](a.txt)",
    "a.svg": drawing,
    "a.txt": "Use <script>",
    "b.svg": "<script/>"
  })
  const { context, files } = astro()
  await rexLoader({ store }).load(context)
  expect(files()).toEqual([`cache a.svg ${drawing}`, "public a.txt Use <script>"])
  await store.write("p.md", { data: "", metadata: { cover: "b.svg" } })
  await expect(rexLoader({ store }).load(context)).rejects.toThrow(/^p\.md: .*"b\.svg".*script/)
})

test("a build fails with every fault, each under its entry's name", async () => {
  const store = open({
    "A b.md": "",
    "a-b.md": "",
    "c.md": { data: "", metadata: { cover: "none.png" } },
    "d.json": "[]"
  })
  await store.write("e.md", { data: "---\na: b: c\n---\n" }, { format: "source", verbatim: true })
  const error = await rexLoader({ store, pattern: "*" })
    .load(astro().context)
    .catch((error) => error)
  expect(error._tag).toBe("ContentOperationError")
  expect(error.message.match(/^[\w-]+\.\w+(?=: )/gm).sort()).toEqual(["a-b.md", "c.md", "d.json", "e.md"])
  expect(() => rexLoader({ store, patern: "*" })).toThrow("patern")
  expect(() => rexLoader({})).toThrow("store")
})

test("in dev a change reloads only the pages that it bears on, until Astro lets go of the loader", async () => {
  const store = open({ "p/a.md": "![[part]]", "p/b.md": "[[later]]", "p/c.md": "C", "x/y/part.md": "One" })
  const watcher = new EventEmitter()
  const { context, entries, html, log } = astro(watcher)
  await rexLoader({ store, pattern: "p/**" }).load(context)
  const untouched = entries.get("c")
  await store.write("x/y/part.md", { data: "Two" })
  await expect.poll(() => html("a")).toContain("Two")
  await store.write("part.md", { data: "Nearer" })
  await expect.poll(() => html("a")).toContain("Nearer")
  await store.write("p/later.md", { data: "" })
  await expect.poll(() => html("b")).toContain('"/site/posts/later/">')
  await store.move("p/later.md", "p/moved.md")
  await expect.poll(() => [...entries.keys()].sort()).toEqual(["a", "b", "c", "moved"])
  expect(entries.get("c")).toBe(untouched)

  await store.write("p/c.md", { data: "New", metadata: { cover: "[[late.svg]]" } })
  await expect.poll(() => log.join()).toMatch(/p\/c\.md: .*no image/)
  expect(entries.get("c")).toBe(untouched)
  await store.write("late.svg", { data: "" })
  await expect.poll(() => html("c")).toContain("New")

  watcher.removeAllListeners()
  const next = astro(new EventEmitter())
  await rexLoader({ store, pattern: "p/**" }).load(next.context)
  await store.write("p/c.md", { data: "Last" })
  await expect.poll(() => next.html("c")).toContain("Last")
  expect(html("c")).toContain("New")
})
