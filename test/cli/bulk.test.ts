import * as Fs from "node:fs"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { expect, test } from "vitest"
import { closing, indexed, onDisk } from "../plugins/support.js"
import { rex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

/** Files get a row only once they are older than a tick of the clock. */
const settle = () => sleep(60)

const json = async (folder, words, env = {}) => {
  const { err, out } = await rex(folder, [...words, "--json"], { env })
  expect(err).not.toMatch(/worker|not saved/)
  return JSON.parse(out)
}

/** The library reads each entry through the store, and saves nothing. */
const library = (folder) => {
  const features = indexed(onDisk(folder))
  closing(features.store)
  return features
}

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le")

test("unusual files are searched, checked and rewritten as the store reads them", async () => {
  const links = {
    "plain.md": (name) => `[a](${name}.md) broth`,
    "marked.md": (name) => `\ufeff---\ntitle: Broth\n---\n[a](${name}.md)`,
    "wide.md": (name) => utf16(`[a](${name}.md) broth`),
    "large.md": (name) => `broth ${"x ".repeat(500_000)}\n\n[a](${name}.md)`,
    "field.md": (name) => `---\nup: "[[${name}]]"\n---\n`,
    "board.canvas": (name) => `{"nodes":[{"file":"${name}.md"}]}`
  }
  const disguised = {
    "encoded.md": "[a](%6Ceek.md)",
    "reference.md": "[a](l&#101;ek.md)",
    "escaped.md": '---\nup: "[[\\x6ceek]]"\n---\n',
    "escaped.canvas": '{"nodes":[{"file":"\\u006ceek.md"}]}',
    "upper.md": "[[LEE\u212a]]"
  }
  const named = (name) => Object.fromEntries(Object.entries(links).map(([path, text]) => [path, text(name)]))
  const folder = folderWith({
    ...named("leek"),
    ...disguised,
    "leek.md": "---\naliases: [/pot/]\n---\n",
    "alias.md": "[a](/pot/) [b](gone.md)",
    "malformed.md": "---\na: [\n---\nbroth [a](gone.md)",
    "latin.txt": Buffer.from("caf\xe9 broth", "latin1"),
    "photo.png": "\x01",
    ".rex/meta/photo.png.json": '{"rex":1,"value":{"metadata":{"title":"Broth"}}}'
  })
  const { getBacklinks, getBrokenReferences, search } = library(folder)
  const hits = await json(folder, ["search", "broth"])
  expect([hits.length, hits]).toEqual([6, await search("broth")])
  const { backlinks } = await json(folder, ["links", "leek.md"])
  expect([backlinks.length, backlinks]).toEqual([12, await getBacklinks("leek.md")])

  const [alone, { checked, faults }] = [await json(folder, ["check"]), await json(folder, ["check", "--links"])]
  const isLink = ({ message }) => message.startsWith("The link")
  expect({ checked, faults: faults.filter((fault) => !isLink(fault)) }).toEqual(alone)
  expect(alone.faults.map(({ uri }) => uri)).toEqual(["latin.txt", "malformed.md"])
  expect(faults.filter(isLink).map(({ uri }) => uri)).toEqual((await getBrokenReferences()).map(({ uri }) => uri))

  await json(folder, ["mv", "leek.md", "onion.md", "--update-links"])
  for (const [path, data] of Object.entries(named("onion"))) {
    expect([path, Fs.readFileSync(join(folder, path)).equals(Buffer.from(data))]).toEqual([path, true])
  }
  for (const path of Object.keys(disguised)) expect(filesIn(folder)[path]).toContain("onion")
})

test("a site that is large enough for threads", async () => {
  const page = (at) => [`${at % 30}/${at}.md`, `---\ntitle: Page ${at}\n---\n${"leek ".repeat(at % 7)}[a](/7/${at}.md)`]
  const folder = folderWith(Object.fromEntries(Array.from({ length: 3000 }, (_, at) => page(at))))
  const hits = await json(folder, ["search", "leek", "--limit", "3000"])
  expect([hits.length, hits[0].snippet]).toEqual([3000 - 429, "leek leek leek leek leek leek a"])
  expect(await json(folder, ["check", "--links"])).toMatchObject({ checked: 3000, faults: { length: 2900 } })
})

test("the saved indexes are never stale, and do no harm when they are damaged", async () => {
  const folder = folderWith({ "a.md": "leek [b](b.md)", "b.md": "bean", "c.txt": "---\nup: ./gone.md\n---\n" })
  const env = { XDG_CACHE_HOME: folderWith() }
  const state = () =>
    Promise.all([
      json(folder, ["search", "leek"], env).then((hits) => hits.map(({ uri }) => uri)),
      json(folder, ["links", "--broken"], env).then((links) => links.map(({ target }) => target))
    ])
  const cache = join(env.XDG_CACHE_HOME, "rex-content")
  const saved = () => Fs.readdirSync(cache).flatMap((name) => (/search$|links$/.test(name) ? join(cache, name) : []))
  const inodes = () => saved().map((path) => Fs.statSync(path).ino)

  await settle()
  expect(await state()).toEqual([["a.md"], []])
  expect(Fs.readdirSync(folder)).toEqual(["a.md", "b.md", "c.txt"])
  if (process.platform !== "win32")
    expect(saved().map((path) => Fs.statSync(path).mode & 0o777)).toEqual([0o600, 0o600])
  const before = inodes()
  expect([await state(), inodes()]).toEqual([[["a.md"], []], before])

  // The same size and the same time.
  const { atime, mtime } = Fs.statSync(join(folder, "a.md"))
  Fs.writeFileSync(join(folder, "a.md"), "kale [b](x.md)")
  Fs.utimesSync(join(folder, "a.md"), atime, mtime)
  expect(await state()).toEqual([[], ["x.md"]])

  Fs.renameSync(join(folder, "b.md"), join(folder, "leek.md"))
  Fs.mkdirSync(join(folder, ".rex"))
  Fs.writeFileSync(join(folder, ".rex/config.json"), '{ "rex": 1, "formats": { "*.txt": "frontmatter" } }')
  await settle()
  const expected = [["leek.md"], ["x.md", "./gone.md"]]
  expect(await state()).toEqual(expected)

  for (const path of saved()) {
    Fs.writeFileSync(path, Fs.readFileSync(path, "latin1").replace("kale", "leek").replace("x.md", "y.md"), "latin1")
  }
  expect(await state()).toEqual(expected)
  for (const path of saved()) Fs.truncateSync(path, 21)
  expect(await state()).toEqual(expected)

  for (const path of saved()) {
    Fs.rmSync(path)
    Fs.mkdirSync(path)
  }
  expect(await rex(folder, ["search", "bean"], { env })).toMatchObject({
    code: 0,
    out: expect.stringContaining("leek.md"),
    err: expect.stringContaining("The search index was not saved.")
  })
})
