import { chmodSync, existsSync, readFileSync, readlinkSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, indexed, inMemory, onDisk, versioned } from "./support.js"

const site = (files, middleware = []) => {
  const root = folder(files)
  const all = indexed(onDisk(root, middleware))
  closing(all.store)
  return { ...all, root, text: (path, encoding = "utf8") => readFileSync(join(root, path), encoding) }
}

describe("references", () => {
  it.each([
    ["d/index.md", "[x](../)"],
    ["Crème brûlée.md", "[x](/cr%C3%A8me%20br%C3%BBl%C3%A9e/)"],
    ["日本.md", "[x](/%E6%97%A5%E6%9C%AC.md)"],
    ["a_b.md", "[x](/a\\_b.html)"]
  ])("finds a backlink to %s", async (target, link) => {
    expect(await indexed(inMemory({ [target]: "", "d/e/page.md": link })).getBacklinks(target)).toEqual(["d/e/page.md"])
  })

  it("resolves every form, and reports the broken ones with their lines", async () => {
    const page = [
      "---",
      "references:",
      "  - { uri: data.json, type: dependency }",
      "  - { uri: gone.md, type: link }",
      "---",
      "[a](b.md#x) [b](/Top/) ![c](../my%20cat.png) [[Deep Note|x]] [d](sub/)",
      "[e](https://example.com/a.md) [f](#here) [g](mailto:a@example.com) `[h](no.md)` [i](/)",
      "![j](lost.png)"
    ]
    const { getReferences, getBacklinks, getBrokenReferences } = site({
      "d/a.md": page.join("\n"),
      "d/b.md": "",
      "top.md": "",
      "my cat.png": "",
      "x/y/deep note.md": "",
      "d/sub/_index.md": "",
      "data.json": "1"
    })
    const targets = ["data.json", "d/b.md", "top.md", "my cat.png", "x/y/deep note.md", "d/sub/_index.md"]
    expect(await getReferences("d/a.md")).toEqual(targets)
    for (const target of [...targets, "gone.md"]) expect(await getBacklinks(target)).toEqual(["d/a.md"])
    expect(await getBrokenReferences()).toEqual([
      { uri: "d/a.md", target: "gone.md", type: "link", line: 4 },
      { uri: "d/a.md", target: "lost.png", type: "embed", line: 8 }
    ])
    expect(await getBrokenReferences("x/**")).toEqual([])
    await expect(getReferences("none.md")).rejects.toMatchObject({ _tag: "ContentNotFoundError" })
  })
})

describe("the links of static sites", () => {
  it.each([
    ["d/b.md", "", "[x](../b/)", "d/e/c.md", "[x](../e/c/)"],
    ["_docs/b.md", "", "[x](/docs/b/#top)", "_docs/c.md", "[x](/docs/c/#top)"],
    ["_docs/b.md", "", "[x](/docs/b.html)", "c.md", "[x](/c.html)"],
    ["_posts/2031-01-02-b.md", "", "[x](/news/2031/01/02/b/)", "_posts/2031-02-03-c.md", "[x](/news/2031/02/03/c/)"],
    ["b.md", "permalink: /about/", "[x](/about/)", "c.md", "[x](/about/)"],
    ["b.md", "redirect_from: [/old/index.html]", "[x](/old/)", "c.md", "[x](/old/)"],
    ["b.md", "aliases: [/old]", "[x](/old/index.html)", "c.md", "[x](/old/index.html)"],
    ["d/b.md", "slug: nice", "[x](/d/nice/)", "e/b.md", "[x](/e/nice/)"]
  ])("finds %s with %j behind %s, and follows it", async (from, front, link, to, after) => {
    const { getBacklinks, getBrokenReferences, rename, text } = site({ [from]: `---\n${front}\n---\n`, "d/a.md": link })
    expect([await getBacklinks(from), await getBrokenReferences()]).toEqual([["d/a.md"], []])
    await rename(from, to)
    expect([text("d/a.md"), await getBacklinks(to)]).toEqual([after, ["d/a.md"]])
  })

  it("leaves templates and the code in them alone", async () => {
    const page = [
      '[a]({{< other "a.md" >}}) [b]({{site.repository}}/b) [term](g)',
      "{{< code-toggle config=x />}} [[gone]]",
      "{{< code-toggle >}}\n[[menus.main]]\n{{< /code-toggle >}}",
      "{% highlight md %}[c](c.md){% endhighlight %}"
    ]
    const broken = await site({ "page.md": page.join("\n\n") }).getBrokenReferences()
    expect(broken.map(({ target }) => target)).toEqual(["gone"])
  })
})

describe("rename", () => {
  it.each([0o600, 0o755])("keeps the file's mode %i", async (mode) => {
    const { rename, root } = site({ "a.md": "[b](b.md)", "b.md": "[a](a.md)" })
    chmodSync(join(root, "a.md"), mode)
    await rename("a.md", "d/a.md")
    expect(statSync(join(root, "d/a.md")).mode & 0o777).toBe(mode)
  })

  it.each([
    ['[x](old.md#top "T")', "d/new one.md", '[x](d/new%20one.md#top "T")'],
    ["[x](<./old.md>)", "d/new one.md", "[x](<./d/new one.md>)"],
    ["[x](/old/?q#a) [y](old) [z](old.html)", "d/new.md", "[x](/d/new/?q#a) [y](d/new) [z](d/new.html)"],
    ["[x](/old/)", "d/index.md", "[x](/d/)"],
    ["[x](old.md)", "50% (é)#1.md", "[x](50%25%20%28é%29%231.md)"],
    ["[x][r]\n\n[r]: @/old.md", "d/new.md", "[x][r]\n\n[r]: @/d/new.md"],
    ['[[old#h|label]] <a href="old.md">', "d/new.md", '[[new#h|label]] <a href="d/new.md">'],
    ["`[x](old.md)` old.md [y](old.md)", "a:b.md", "`[x](old.md)` old.md [y](./a:b.md)"]
  ])("keeps the spelling of %j", async (before, to, after) => {
    const { store, rename } = indexed(inMemory({ "old.md": "", "page.md": before }))
    expect(await rename("old.md", to)).toMatchObject({ uri: to, updated: ["page.md"] })
    expect((await store.read("page.md")).data).toBe(after)
  })

  it("changes nothing but the targets", async () => {
    const own = (up) =>
      `\ufeff---\r\n# why\r\nrev: 2.50\r\n---\r\n[b](${up}b.md) [gone](gone.md) [out](../${up}x.png) [root](/b.md) [self](#x) [term](g)`
    const other = (uri) =>
      `---\nreferences: # keep\n  - { uri: '${uri}', type: link }\n---\n*  [é](${encodeURI(uri)})  \n`
    const { rename, text, store } = site({
      "é.md": own(""),
      "b.md": other("é.md"),
      "wide.md": Buffer.from("\ufeff[[é]]", "utf16le")
    })
    expect((await rename("é.md", "d/ü.md")).updated).toEqual(["b.md", "wide.md"])
    expect([text("d/ü.md"), text("b.md"), text("wide.md", "utf16le")]).toEqual([
      own("../"),
      other("d/ü.md"),
      "\ufeff[[ü]]"
    ])
    expect(await store.exists("é.md")).toBe(false)
  })

  it("moves a binary entry with its metadata and its history", async () => {
    const content = { data: new Uint8Array([0, 0xff]), metadata: { alt: "x" } }
    const { store: inner, history } = versioned(onDisk(folder({ "a.md": "![x](a.png)" })))
    const { store, rename } = indexed(inner)
    await closing(store).write("a.png", content)
    await rename("a.png", "img/b.png")
    const { data, metadata } = await store.read("img/b.png")
    expect([{ data: new Uint8Array(data), metadata }, (await store.read("a.md")).data]).toEqual([
      content,
      "![x](img/b.png)"
    ])
    expect([(await history.getVersions("a.png")).length, (await history.getVersions("img/b.png")).length]).toEqual([
      0, 1
    ])
  })

  it("is all or nothing", async () => {
    const files = { "a.md": "a", "b.md": "[a](a.md)", "locked.md": "[[a]]" }
    const { rename, text, store } = site(files, [
      Rex.withAccessControl(({ action, uri }) => action !== "write" || uri !== "locked.md")
    ])
    await expect(rename("a.md", "c.md")).rejects.toMatchObject({ _tag: "ContentAccessError", uri: "locked.md" })
    await expect(rename("a.md", "b.md")).rejects.toMatchObject({ reason: "exists" })
    await expect(rename("a.md", "x|y.md")).rejects.toThrow(/"locked.md" cannot be written/)
    expect(Object.fromEntries((await store.list()).map((uri) => [uri, text(uri)]))).toEqual(files)
  })

  it("keeps an edit that lands while it runs", async () => {
    const edits = ["edited [a](a.md)"]
    const interfere = (context, next) => {
      if (context.operation === "transaction")
        for (const edit of edits.splice(0)) writeFileSync(join(root, "b.md"), edit)
      return next()
    }
    const { rename, text, root } = site({ "a.md": "", "b.md": "[a](a.md)" }, [interfere])
    await rename("a.md", "c.md")
    expect(text("b.md")).toBe("edited [a](c.md)")
  })

  it("leaves every link meaning what it meant", { timeout: 60_000 }, async () => {
    const name = fc.constantFrom("a.md", "b.md", "d/a.md", "d/index.md", "d.md", "e/f/a.md", "e/é b.md", "index.md")
    const link = fc.constantFrom(
      "[[a]]",
      "[[d/a]]",
      "[[B]]",
      "[x](a.md)",
      "[x](../a)",
      "[x](/d/)",
      "[x](d)",
      "[x](./)",
      "[x](/e/%C3%A9%20b.md#x)",
      "[x](f/a.html)"
    )
    const body = fc.array(link, { maxLength: 5 }).map((links) => links.join(" "))
    await fc.assert(
      fc.asyncProperty(fc.dictionary(name, body, { minKeys: 3 }), name, async (files, to) => {
        fc.pre(!(to in files))
        const [from] = Object.keys(files)
        const moved = (uri) => (uri === from ? to : uri)
        const store = inMemory(files)
        const { getReferences } = indexed(store)
        const before = await Promise.all(Object.keys(files).map((uri) => getReferences(uri)))
        await indexed(store).rename(from, to)
        for (const [index, uri] of Object.keys(files).entries()) {
          const wanted = before[index].map(moved)
          expect(await getReferences(moved(uri))).toEqual(expect.arrayContaining(wanted))
        }
      }),
      { numRuns: 50 }
    )
  })
})

describe.each([
  ["store", (base, plugins) => Rex.pipe(base, Rex.withPlugins(...plugins))],
  ["registry", (base, plugins) => Rex.createContentRegistry({ stores: { base }, plugins })]
])("call order in a %s", (_, install) => {
  const start = async (files) => {
    const [links, history] = [Rex.createReferencesPlugin(), Rex.createVersioningPlugin()]
    const slowReads = async ({ operation }, next) => {
      if (operation === "read") await new Promise((resolve) => setTimeout(resolve, 5))
      return next()
    }
    const store = closing(install(inMemory(files, [slowReads]), [links, history]))
    await store.list()
    const texts = async () =>
      Promise.all((await store.list()).map(async (uri) => `${uri} ${(await store.read(uri)).data}`))
    return { store, links, history, texts }
  }

  it("renames the entry that was there at the call", async () => {
    const { store, links, texts } = await start({ "a.md": "old", "l.md": "[a](a.md)" })
    await Promise.all([links.rename("a.md", "b.md"), store.write("a.md", { data: "new" })])
    expect(await texts()).toEqual(["a.md new", "b.md old", "l.md [a](b.md)"])
  })

  it("does not deadlock with a later transaction on the entry and on a page that links to it", async () => {
    const { store, links, texts } = await start({ "a.md": "old", "l.md": "[a](a.md)" })
    const steps = ["a.md", "l.md"].map((uri) => ({ type: "write", uri, content: { data: "new [a](a.md)" } }))
    await Promise.all([links.rename("a.md", "b.md"), store.transaction(steps)])
    expect(await texts()).toContain("l.md new [a](b.md)")
  })

  it("does not restore over a later write", async () => {
    const { store, history, texts } = await start({ "a.md": "1" })
    await store.write("a.md", { data: "2" })
    await Promise.all([history.restore("a.md", "1"), store.write("a.md", { data: "3" })])
    expect(await texts()).toEqual(["a.md 3"])
  })
})

it("stamps the pages whose links a rename rewrites, and not the entry that only moves", async () => {
  const { store, rename, text } = site({ "a.md": "A", "l.md": "[a](a.md)" }, [Rex.withTimestamps()])
  await rename("a.md", "b.md")
  expect([text("b.md"), await store.getMetadata("l.md")]).toMatchObject(["A", { updatedAt: expect.any(Date) }])
})

describe.each([
  ["a store", (store, plugins) => Rex.pipe(store, Rex.withPlugins(...plugins))],
  [
    "a registry",
    (site, plugins) =>
      Rex.createContentRegistry({
        stores: { site, media: inMemory() },
        routing: { rules: [{ contentType: "image/*", storeId: "media" }] },
        plugins
      })
  ]
])("a rename on %s", (_, install) => {
  const setUp = (files, middleware = []) => {
    const root = folder(files)
    const [history, links] = [Rex.createVersioningPlugin(), Rex.createReferencesPlugin()]
    const store = closing(install(onDisk(root, middleware), [history, links]))
    return { root, store, history, rename: links.rename, text: (path) => readFileSync(join(root, path), "utf8") }
  }

  it("keeps the mode and the history of a page whose own links change, and does not stamp it", async () => {
    const files = { "a.md": "first", "l.md": "[a](a.md)" }
    const { root, store, history, rename, text } = setUp(files, [Rex.withTimestamps()])
    await store.write("a.md", { data: "+++\n# why\nn = 1\n+++\n[l](l.md)" }, { format: "source" })
    chmodSync(join(root, "a.md"), 0o600)
    const [before, versions] = [text("a.md"), await history.getVersions("a.md")]
    await rename("a.md", "d/b.md")
    expect([text("d/b.md"), existsSync(join(root, "a.md"))]).toEqual([before.replace("(l.md)", "(../l.md)"), false])
    expect(statSync(join(root, "d/b.md")).mode & 0o777).toBe(0o600)
    expect(text("l.md")).toMatch(/updatedAt.*\[a\]\(d\/b\.md\)$/s)
    const ids = (list) => list.map(({ id }) => id)
    expect(versions).toHaveLength(2)
    expect(ids(await history.getVersions("d/b.md"))).toEqual(expect.arrayContaining(ids(versions)))
    expect(await history.getVersions("a.md")).toEqual([])
  })

  it.each([
    ["without", []],
    ["with", [Rex.withTimestamps()]]
  ])("rewrites a page that has a symbolic link as an alias, %s timestamps", async (_, middleware) => {
    const { root, rename, text } = setUp({ "a.md": "A", "l.md": "[a](a.md)" }, middleware)
    symlinkSync("l.md", join(root, "alias.md"))
    await rename("a.md", "b.md")
    expect([text("b.md"), readlinkSync(join(root, "alias.md"))]).toEqual(["A", "l.md"])
    expect(text("l.md")).toMatch(/\[a\]\(b\.md\)$/)
  })

  it("moves a page with malformed frontmatter, and keeps its links working", async () => {
    const { rename, text } = setUp({ "a.md": "---\nx: [open\n---\n[l](l.md)", "l.md": "[a](a.md)" })
    await rename("a.md", "d/a.md")
    expect([text("d/a.md"), text("l.md")]).toEqual(["---\nx: [open\n---\n[l](../l.md)", "[a](d/a.md)"])
  })
})

it("rewrites a page in the code page that came with it from another store", async () => {
  const page = (target) => Buffer.from(`---\ntitle: caf\xe9 # why\n---\nth\xe9 [a](${target})\n`, "latin1")
  const root = folder({ "l.md": page("a.md") })
  const adapter = Rex.createFileSystemAdapter({ basePath: root, durable: false, encoding: "windows-1252" })
  const stores = { main: inMemory({ "a.md": "A" }), old: Rex.createContentStore({ adapter }) }
  const links = Rex.createReferencesPlugin()
  const registry = closing(Rex.createContentRegistry({ stores, plugins: [links] }))
  await registry.move("old:l.md", "l.md")
  await links.rename("a.md", "b.md")
  await registry.move("l.md", "old:l.md")
  expect(readFileSync(join(root, "l.md"))).toEqual(page("b.md"))
})
