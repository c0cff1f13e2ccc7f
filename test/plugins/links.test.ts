import { mkdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, inMemory, onDisk } from "./support.js"

const linked = (base, options = {}) => {
  const links = Rex.createReferencesPlugin(options)
  const store = closing(Rex.pipe(base, Rex.withPlugins(links)))
  return { ...links, store }
}

const site = (files, options = {}, middleware = []) => {
  const root = folder(files)
  const all = linked(onDisk(root, middleware), options)
  const text = (path) => readFileSync(join(root, path), "utf8")
  const texts = async () => Object.fromEntries((await all.store.list()).map((uri) => [uri, text(uri)]))
  const broken = async (more?) => (await all.getBrokenReferences(undefined, more)).map(({ target }) => target)
  return { ...all, root, text, texts, broken }
}

const vault = { links: "obsidian" }

describe("links in frontmatter", () => {
  const page = (leek, path, image) =>
    `---\n# why\nup: "[[${leek}]]" # parent\nall:\n  -   '[[${leek}#Stock|s]] [[${leek}]]'\nsee: "[L](${path})"\nimage: ${image}\ntitle: Leek.md\nnote: >\n  See\n  [[${leek}]]\n---\n`

  it("are backlinks, and follow either end in place", async () => {
    const { getBacklinks, rename, text } = site({
      "a.md": page("Leek", "./Leek.md", "./p.png"),
      "Leek.md": "",
      "p.png": ""
    })
    expect([await getBacklinks("Leek.md"), await getBacklinks("p.png")]).toEqual([["a.md"], ["a.md"]])
    expect((await rename("Leek.md", "Onion.md")).remaining).toEqual([{ uri: "a.md", line: 8, text: "title: Leek.md" }])
    await rename("p.png", "my p.png")
    await rename("a.md", "d/a.md")
    expect(text("d/a.md")).toBe(page("Onion", "../Onion.md", "../my p.png"))
  })

  it("are reported with their lines, unless they may be mere text", async () => {
    const { getBrokenReferences } = site({
      "a.md": '+++\nup = "[[x]]"\nlayout = "y.html"\n[extra]\nimage = "./z.png"\n+++\n'
    })
    expect(await getBrokenReferences()).toMatchObject([
      { target: "x", line: 2 },
      { target: "./z.png", line: 5 }
    ])
  })

  it.each([
    ["---\nup: '[[a]]' # c\n---\n", "it's.md", "---\nup: '[[it''s]]' # c\n---\n"],
    ['---\nup: &x "[[a]]"\nalso: *x\n---\n', "b.md", '---\nup: &x "[[b]]"\nalso: *x\n---\n'],
    ['{\n  "next": { "link": "/a/" }\n}\n', "d/b.md", '{\n  "next": { "link": "/d/b/" }\n}\n']
  ])("rewrites %j", async (before, to, after) => {
    const { rename, text } = site({ "a.md": "", "p.md": before })
    await rename("a.md", to)
    expect(text("p.md")).toBe(after)
  })

  it("follow in a sidecar too", async () => {
    const { rename, store } = site({ "a.md": "" })
    await store.write("p.png", { data: new Uint8Array([1]), metadata: { from: "[[a]]" } })
    await rename("a.md", "b.md")
    expect(await store.getMetadata("p.png")).toEqual({ from: "[[b]]" })
  })
})

describe("Obsidian's rules", () => {
  const files = { "n/a.md": "![](p.png)", "att/p.png": "" }

  it.each([
    [{}, {}, ["p.png"]],
    [{ ".obsidian/app.json": "{}" }, {}, []],
    [{ ".obsidian/app.json": "{}" }, { links: "paths" }, ["p.png"]],
    [{ ".rex/config.json": '{"rex":1,"links":"obsidian"}' }, {}, []],
    [{ ".rex/config.json": '{"rex":1,"links":"paths"}', ".obsidian/app.json": "{}" }, {}, ["p.png"]],
    [{ ".rex/config.json": '{"rex":1,"links":"paths"}' }, vault, []]
  ])("with %j and %j, leave %j broken", async (more, options, wanted) => {
    expect(await site({ ...files, ...more }, options).broken()).toEqual(wanted)
  })

  it("apply for an empty .obsidian, in memory, and in one store of a registry", async () => {
    const { broken, root } = site(files)
    mkdirSync(join(root, ".obsidian"))
    expect(await broken()).toEqual([])
    const links = Rex.createReferencesPlugin()
    const stores = { plain: inMemory(files), notes: inMemory({ ...files, ".obsidian/app.json": "{}" }) }
    closing(Rex.createContentRegistry({ stores, plugins: [links] }))
    expect(await links.getBrokenReferences()).toMatchObject([{ uri: "n/a.md" }])
    expect((await links.rename("notes:att", "notes:img")).moved).toEqual([
      { from: "notes:att/p.png", to: "notes:img/p.png" }
    ])
    expect(() => Rex.createReferencesPlugin({ links: "wiki" })).toThrow(/links/)
  })

  it("keep a link by name as it is while it still leads there", async () => {
    const { rename, text } = site(files, vault)
    await rename("n/a.md", "m/k/a.md")
    expect(text("m/k/a.md")).toBe("![](p.png)")
    await rename("att/p.png", "img/q r.png")
    expect(text("m/k/a.md")).toBe("![](q%20r.png)")
  })

  it.each([{}, vault])("with %j, have a wiki link name a file", async (options) => {
    const { getReferences, rename, text } = site(
      {
        "Leek.md": "---\npermalink: leek\n---\n",
        "a.md": "[[Leek]] [[Plan]] [[Old]]",
        "projects/Plan.md": "",
        ".trash/Plan.md": "",
        ".trash/Old.md": ""
      },
      options
    )
    expect(await getReferences("a.md")).toEqual(["Leek.md", "projects/Plan.md"])
    await rename("Leek.md", "Onion.md")
    expect(text("a.md")).toBe("[[Onion]] [[Plan]] [[Old]]")
  })

  it("follow the files and the cards of a canvas", async () => {
    const canvas = (file, name) =>
      `{\n\t"nodes":[\n\t\t{"id":"1","type":"file","file":"${file}","x":1.0},\n\t\t{"id":"2","type":"text","text":"A\\n[[${name}]]"},\n\t\t{"file":"gone.md"}\n\t]\n}`
    const { getBrokenReferences, rename, text } = site(
      { "d/b.canvas": canvas("n/a.md", "a"), "n/a.md": "", "bad.canvas": "{" },
      vault
    )
    expect(await getBrokenReferences()).toEqual([{ uri: "d/b.canvas", target: "gone.md", type: "embed", line: 5 }])
    expect(await rename("n/a.md", "m/c d.md")).toMatchObject({ updated: ["d/b.canvas"], remaining: [] })
    expect(text("d/b.canvas")).toBe(canvas("m/c d.md", "c d"))
  })
})

describe("what is a link", () => {
  it.each([
    ["p.md", "!!! note\n\n    See [b](b.md).", ["b.md"]],
    ["p.md", '??? tip "T"\n\n    === "Tab"\n\n        [b](b.md)\n\n            [code](c.md)', ["b.md"]],
    ["p.md", "[^n]: One\n\n    [b](b.md)", ["b.md"]],
    ["p.md", "%% [[x]] %% $[[1,2]]$ %%\n\n[y](y.md)\n\n%%\n\n$$\n[[3]] f[i](xy)\n$$", []],
    ["p.md", "`%%` [[x]] `%%` costs $5 [[y]] or $6", ["x", "y"]],
    ["p.md", "[s](src/) [t](src) [u](lib/)", ["lib/"]],
    [
      "p.mdx",
      'import A from "./a.mdx"\nimport B from "pkg"\n\n<Card\n  on={() => a > b}\n  href="/b/" title="/c/" />',
      ["./a.mdx", "/b/"]
    ],
    ["p.mdx", '{/* <A href="/a/" /> [b](b.md) */} `<A href="/c/" />`\n\n```js\nimport D from "./d.js"\n```', []]
  ])("in %s, %j has the broken links %j", async (path, text, wanted) => {
    expect(await site({ [path]: text, "src/x.txt": "" }).broken()).toEqual(wanted)
  })

  it("keeps a link between two shell variables", async () => {
    expect(await site({ "p.md": "$A/[b](b.md)/$B", "b.md": "" }).getBacklinks("b.md")).toEqual(["p.md"])
  })

  it("follows the attributes and imports of MDX", async () => {
    const page = (up) =>
      `import A from "${up}a.mdx"\nimport { C } from '${up}C'\n\n<I src={require("${up}p.png").default} to={"${up}a"} />\n<img srcset="${up}p.png 1x, /p.png 2x" />`
    const { rename, text } = site({ "p.mdx": page("./"), "a.mdx": "", "C/index.tsx": "", "p.png": "" })
    await rename("p.mdx", "d/p.mdx")
    expect(text("d/p.mdx")).toBe(page("../"))
  })

  it("encodes a space in an attribute that only may be a URL", async () => {
    const { rename, text } = site({ "a.md": "", "p.mdx": '<Card to="/a/" />' })
    await rename("a.md", "b c.md")
    expect(text("p.mdx")).toBe('<Card to="/b%20c/" />')
  })

  it("leaves a relative link between two pages that keep their addresses", async () => {
    const files = { "d/a.md": "---\npermalink: /docs/a/\n---\n[b](../b/)", "d/b.md": "---\npermalink: /docs/b/\n---\n" }
    const { rename } = site(files)
    expect(await rename("d/b.md", "e/c.md")).toMatchObject({ updated: [], remaining: [] })
  })

  it("follows the page that stands in for a missing translation", async () => {
    const { broken, rename, text } = site({ "en/a.mdx": "", "de/b.mdx": "[a](/de/a/#x) [c](/de/c/) [f](/fr/a/)" })
    expect(await broken()).toEqual(["/de/c/", "/fr/a/"])
    await rename("en/a.mdx", "en/d/e.mdx")
    expect(text("de/b.mdx")).toBe("[a](/de/d/e/#x) [c](/de/c/) [f](/fr/a/)")
  })

  it("rewrites a page whose frontmatter is malformed", async () => {
    const { rename, text } = site({ "a.md": "", "p.md": "---\nx: [open\n---\n[a](a.md)" })
    await rename("a.md", "b.md")
    expect(text("p.md")).toBe("---\nx: [open\n---\n[a](b.md)")
  })
})

describe("the rename of a folder", () => {
  const files = {
    "d/a.md": "[b](e/b.md) [t](../top.md)",
    "d/e/b.md": "![](/d/p.png)",
    "d/p.png": "x",
    "top.md": "[a](d/a.md) [e](d/e/) [[b]]",
    "dd/x.md": ""
  }

  it("moves all below it, and a dry run says the same and changes nothing", async () => {
    const { rename, texts } = site(files)
    const planned = await rename("d/", "x/y", { dryRun: true })
    expect(await texts()).toEqual(files)
    expect(await rename("d", "x/y")).toEqual(planned)
    expect(planned).toMatchObject({ uri: "x/y", moved: { length: 3 }, updated: ["top.md"], remaining: [] })
    expect(await texts()).toEqual({
      "dd/x.md": "",
      "top.md": "[a](x/y/a.md) [e](x/y/e/) [[b]]",
      "x/y/a.md": "[b](e/b.md) [t](../../top.md)",
      "x/y/e/b.md": "![](/x/y/p.png)",
      "x/y/p.png": "x"
    })
  })

  it("is all or nothing", async () => {
    const all = { ...files, "taken/p.png": "mine" }
    const guard = Rex.withAccessControl(({ action, uri }) => action !== "delete" || uri !== "d/p.png")
    const { rename, texts } = site(all, {}, [guard])
    await expect(rename("d", "z")).rejects.toMatchObject({ _tag: "ContentAccessError" })
    await expect(rename("d", "taken", { dryRun: true })).rejects.toMatchObject({ reason: "exists", uri: "taken/p.png" })
    await expect(rename("d", "top.md")).rejects.toMatchObject({ reason: "exists" })
    await expect(rename("d", "d/e/f")).rejects.toThrow(/into itself/)
    await expect(rename("none", "z")).rejects.toMatchObject({ _tag: "ContentNotFoundError" })
    expect(await texts()).toEqual(all)
  })
})

describe("remaining", () => {
  it("lists each line that still spells the old path, and no other", async () => {
    const stale = [
      '{{< card "guide/My Page" >}}',
      "`guide/my page.md`",
      "https://example.com/guide/my%20page/",
      '{% card "my page" %}'
    ]
    const fine = [
      "[a](guide/my%20page.md)",
      "This is my page.",
      "{{ my page }}",
      "other/my page.md",
      "guide/my pages.md",
      "guide/my page.png"
    ]
    const { rename } = site(
      {
        "guide/my page.md": "",
        "a.md": [...stale, ...fine].join("\n"),
        "nav.yml": "nav:\n  - guide/my page.md\n",
        "Menu.astro": '<a href="/guide/my%20page/">',
        "secret.md": "`guide/my page.md`"
      },
      {},
      [Rex.withAccessControl(({ uri }) => uri !== "secret.md")]
    )
    expect((await rename("guide/my page.md", "new.md")).remaining).toEqual([
      { uri: "Menu.astro", line: 1, text: '<a href="/guide/my%20page/">' },
      ...stale.map((text, index) => ({ uri: "a.md", line: index + 1, text })),
      { uri: "nav.yml", line: 2, text: "- guide/my page.md" }
    ])
  })

  it("has a folder's old path, and a link that led nowhere", async () => {
    const { rename } = site({ "old/a.md": "{{< x old/a >}}\nAn old word.", "b.md": "[g](old/gone.md)" })
    expect((await rename("old", "new")).remaining).toEqual([
      { uri: "b.md", line: 1, text: "[g](old/gone.md)" },
      { uri: "new/a.md", line: 1, text: "{{< x old/a >}}" }
    ])
  })

  it("reads only the pages that can mention the name", async () => {
    const read = new Set()
    const spy = (context, next) => {
      if (context.operation === "read") read.add(context.uri)
      return next()
    }
    const { getOrphans, rename } = site(
      { "leek.md": "", "a.md": "[[leek]]", "b.md": "`leek.md`", "c.md": "[[a]]" },
      {},
      [spy]
    )
    await getOrphans()
    read.clear()
    await rename("leek.md", "onion.md", { dryRun: true })
    expect([...read].sort()).toEqual(["a.md", "b.md", "leek.md"])
  })
})

it("checks anchors on request", async () => {
  const page =
    '# Two *words*\n\n## Two words\n\n## Fast (🦀)\n\nCrème `<T>`\n---\n\n## [A](a.md) {#own}\n\n<a id="x"></a> text ^b1\n\n```\n# code\n```'
  const good = ["two-words", "two-words-1", "two-words_1", "cr%C3%A8me-t", "creme-t", "own", "fast-crab", "x", "top"]
  const links = [...good, "code", "two-words-2"].map((anchor) => `[l](b.md#${anchor})`).join(" ")
  const { broken, getBrokenReferences } = site({
    "a.md": `${links} [[b#Two words]] [[b#^b1]] [[b#^b2]] [p](p.pdf#page=2) [h](#here) [n](#none)\n# Here`,
    "b.md": page,
    "p.pdf": ""
  })
  expect(await broken()).toEqual([])
  expect(await broken({ anchors: true })).toEqual(["b.md#code", "b.md#two-words-2", "b#^b2", "#none"])
  expect((await getBrokenReferences("a.md", { anchors: true }))[0]).toMatchObject({ line: 1, anchor: "code" })
})

it("lists the entries that nothing links to", async () => {
  const { getOrphans, store } = site({
    "a.md": "[[b]] [[a]]",
    "b.md": "![](i/p.png)",
    "i/p.png": "",
    "i/q.png": "",
    ".trash/c.md": ""
  })
  expect([await getOrphans(), await getOrphans("i/**")]).toEqual([["a.md", "i/q.png"], ["i/q.png"]])
  await store.write("b.md", { data: "[[a]]" })
  expect(await getOrphans()).toEqual(["i/p.png", "i/q.png"])
})

describe.each(["paths", "obsidian"])("any rename, with links as %s", (style) => {
  const pages = ["a.md", "b.mdx", "d/a.md", "d/index.md", "d/e/é b.md", "f/c.md", "f/g/a.md"]
  const images = ["p.png", "d/p.png", "f/q r.png"]
  const up = (source) => "../".repeat(source.split("/").length - 1) || "./"
  const bare = (path) => path.replace(/\.mdx?$/, "")
  const url = encodeURI
  // Each form gives what stands before a target, the target, and what follows it.
  const inBody = [
    (to, from) => ["[x](", url(up(from) + to), '#h "T")'],
    (to, from) => ["![x](<", up(from) + to, ">)"],
    (to) => ["[x](", url(`/${to}`), "?q)"],
    (to) => ["[x](", url(`/${bare(to)}`), ")"],
    (to) => ["[x](", url(`/${to.replace(/\.mdx?$/, ".html")}`), ")"],
    (to) => ["[x](", url(`@/${to}`), ")"],
    (to) => ["[x](", url(to.split("/").at(-1)), ")"],
    (to, from) => ["[r]: ", url(up(from) + to), ""],
    (to) => ["[[", bare(to), "#h|x]]"],
    (to) => ["![[", bare(to).split("/").at(-1), "]]"],
    (to, from) => ['<a href="', url(up(from) + to), '">x</a>'],
    (to) => ['<Card to="', url(`/${bare(to)}`), '" />'],
    (to, from) => ['import X from "', up(from) + to, '"'],
    (to, from) => ["!!! note\n\n    [x](", url(up(from) + to), ")"],
    (to) => ['[x]({{< relref "', `/${to}`, '" >}})'],
    (to) => ["[x]({% link ", to, " %})"],
    (to) => ["[x]({{ site.baseurl }}", url(`/${bare(to)}`), ")"]
  ]
  const inHead = [
    (to) => ['"[[', bare(to), '|x]]" # why'],
    (to, from) => ["\n  - '[x](", url(up(from) + to), ")'"],
    (to, from) => ["", up(from) + to, ""]
  ]
  const link = (forms) => fc.tuple(fc.constantFrom(...forms), fc.constantFrom(...pages, ...images, "gone.md"))
  const page = fc.tuple(fc.array(link(inHead), { maxLength: 2 }), fc.array(link(inBody), { maxLength: 4 }))
  const move = fc.oneof(
    fc.tuple(fc.constantFrom(...pages), fc.constantFrom("c.md", "d/c.md", "f/a.md", "f/index.md", "n/m/ü (1).md")),
    fc.tuple(fc.constantFrom(...images), fc.constantFrom("f/p.png", "q r.png", "n/s.png")),
    fc.tuple(fc.constantFrom("d", "d/e", "f", "f/g"), fc.constantFrom("n", "n/m o", "a"))
  )
  const literally = (text) => text.replace(/[^\w\s]/g, "\\$&")

  it("keeps where each link leads, and every other byte", { timeout: 60_000 }, async () => {
    let rewritten = 0
    const property = fc.asyncProperty(fc.tuple(...pages.map(() => page)), move, async (drawn, [from, to]) => {
      const moved = (uri) => (uri === from || uri.startsWith(`${from}/`) ? to + uri.slice(from.length) : uri)
      const parts = pages.map((path, at) => [
        ["---\n# head\n", "", ""],
        ...drawn[at][0].map(([form, target], key) =>
          form(target, path).map((part, n) => [`k${key}:  ${part}`, part, `${part}\n`][n])
        ),
        ["---\n`[x](a.md)`  \n\n", "", ""],
        ...drawn[at][1].map(([form, target]) => form(target, path).map((part, n) => (n === 2 ? `${part}\n\n` : part)))
      ])
      const { getReferences, rename, store } = linked(inMemory(), { links: style })
      const source = async (uri) => (await store.read(uri, { format: "source" })).data
      const write = (uri, data) => store.write(uri, { data }, { format: "source" })
      for (const path of images) await store.write(path, { data: new Uint8Array([1]) })
      // Where each link leads, asked of a page that has no other.
      const ends = async (path, links) => {
        const whole = links.flat().join("")
        const found = []
        const split = links.findLastIndex(([before]) => before.startsWith("---"))
        for (const [at, one] of links.entries()) {
          await write(path, at < split ? `---\n${at === 0 ? "" : one.join("")}---\n` : at === split ? "" : one.join(""))
          found.push(await getReferences(path))
        }
        await write(path, whole)
        return found
      }
      for (const [at, path] of pages.entries()) await write(path, parts[at].flat().join(""))
      const before = []
      for (const [at, path] of pages.entries()) before.push(await ends(path, parts[at]))
      await rename(from, to)

      for (const [at, path] of pages.entries()) {
        const pattern = parts[at].map(
          ([start, target, end]) => `${literally(start)}(${target && ".+"})${literally(end)}`
        )
        const text = await source(moved(path))
        expect(text).toMatch(new RegExp(`^${pattern.join("")}$`))
        const targets = new RegExp(`^${pattern.join("")}$`).exec(text).slice(1)
        const after = await ends(
          moved(path),
          parts[at].map(([start, , end], n) => [start, targets[n], end])
        )
        for (const [n, [, target]] of parts[at].entries()) {
          if (before[at][n].length > 0) expect([target, after[n]]).toEqual([target, before[at][n].map(moved)])
          if (target.includes("gone")) expect(targets[n]).toBe(target)
          if (target !== targets[n]) rewritten++
        }
      }
      await store.dispose()
    })
    await fc.assert(property, { numRuns: Number(process.env.LINK_RUNS ?? 12), seed: 14, endOnFailure: true })
    expect(rewritten).toBeGreaterThan(12)
  })
})
