import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, inMemory, onDisk } from "../plugins/support.js"

const create = (options) => closing(Rex.createContentRegistry(options))
const modeOf = (...path) => statSync(join(...path)).mode & 0o777
const bytesOf = (...path) => readFileSync(join(...path))
const namesIn = (root) => readdirSync(root).filter((name) => name !== ".rex")

const files = Object.entries({
  TOML: '+++\n# why\ntitle = "A"   # aligned\n+++\nbody\n',
  "YAML with comments": "---\r\n# why\r\nn: 1.50\r\ntags: [a,   b]\r\n---\r\nbody",
  "a byte-order mark": "\ufeff---\ntitle: 'é'\n---\nbody\n",
  "UTF-16": Buffer.from("\ufeff---\ntitle: é # why\n---\nbody\n", "utf16le"),
  "malformed frontmatter": "---\ntitle: [open\n---\nbody\n",
  "bytes that are no text": Buffer.from("---\ntitle: caf\xe9\n---\nbody\n", "latin1")
}).map(([name, data]) => [name, Buffer.from(data)])

describe.each(files)("a private file with %s", (_, bytes) => {
  const setUp = () => {
    const [one, two] = [folder({ "a.md": bytes }), folder()]
    chmodSync(join(one, "a.md"), 0o600)
    return { one, two, registry: create({ stores: { one: onDisk(one), two: onDisk(two), ram: inMemory() } }) }
  }

  it.each(["move", "copy"])("keeps its bytes and its mode in a %s", async (kind) => {
    const { one, two, registry } = setUp()
    await registry[kind]("one:a.md", "two:b.md")
    expect([bytesOf(two, "b.md"), modeOf(two, "b.md")]).toEqual([bytes, 0o600])
    expect(namesIn(one)).toEqual(kind === "move" ? [] : ["a.md"])
  })

  it.each(["two:a.txt", "ram:a.txt", "ram:a.md"])("comes back from %s as it was", async (stop) => {
    const { one, two, registry } = setUp()
    await registry.copy("one:a.md", stop)
    await registry.copy(stop, "one:copied.md")
    await registry.move("one:a.md", stop, { overwrite: true })
    if (stop === "two:a.txt") expect(modeOf(two, "a.txt")).toBe(0o600)
    await registry.move(stop, "one:moved.md")
    expect([namesIn(one), namesIn(two)]).toEqual([["copied.md", "moved.md"], []])
    for (const name of namesIn(one)) expect([bytesOf(one, name), modeOf(one, name)]).toEqual([bytes, 0o600])
  })
})

it.each(["a.md", "a.txt"])("keeps a file in a code page on its way through %s in memory", async (stop) => {
  const bytes = Buffer.from("---\ntitle: caf\xe9 # why\n---\nth\xe9\n", "latin1")
  const root = folder({ "a.md": bytes })
  const adapter = Rex.createFileSystemAdapter({ basePath: root, durable: false, encoding: "windows-1252" })
  const registry = create({ stores: { old: Rex.createContentStore({ adapter }), ram: inMemory() } })
  await registry.move("old:a.md", `ram:${stop}`)
  await registry.move(`ram:${stop}`, "old:b.md")
  expect(bytesOf(root, "b.md")).toEqual(bytes)
})

describe("two stores over one folder", () => {
  const source = "---\n# why\ntitle: A\n---\nbody"
  const setUp = (middleware = []) => {
    const root = folder({ "d/a.md": source, "d/a.png": "png" })
    symlinkSync("d", join(root, "alias"))
    for (const name of ["link.md", "link.txt"]) symlinkSync("d/a.md", join(root, name))
    symlinkSync("d/a.png", join(root, "link.bin"))
    return { root, registry: create({ stores: { one: onDisk(root), twin: onDisk(root, middleware) } }) }
  }

  it("move a file to a free name", async () => {
    const { root, registry } = setUp()
    await registry.move("one:d/a.md", "twin:b.md")
    expect([String(bytesOf(root, "b.md")), existsSync(join(root, "d/a.md"))]).toEqual([source, false])
  })

  it.each([
    ["move", "d/a.md", "d/a.md"],
    ["move", "d/a.md", "alias/a.md"],
    ["move", "alias/a.md", "d/a.md"],
    ["move", "d/a.md", "link.md"],
    ["move", "d/a.md", "link.txt"],
    ["copy", "d/a.md", "link.txt"],
    ["move", "d/a.png", "link.bin"]
  ])("refuse to %s %s onto %s, which is the same file", async (kind, from, to) => {
    for (const middleware of [[], [Rex.withTimestamps()]]) {
      const { root, registry } = setUp(middleware)
      const refused = registry[kind](`one:${from}`, `twin:${to}`, { overwrite: true })
      await expect(refused).rejects.toMatchObject({ _tag: "ContentConflictError", reason: "name" })
      expect(["d/a.md", "d/a.png"].map((name) => String(bytesOf(root, name)))).toEqual([source, "png"])
    }
  })

  it("replace another file of the same size", async () => {
    const { root, registry } = setUp()
    writeFileSync(join(root, "b.png"), "old")
    await registry.move("one:d/a.png", "twin:b.png", { overwrite: true })
    expect([String(bytesOf(root, "b.png")), existsSync(join(root, "d/a.png"))]).toEqual(["png", false])
  })
})

it("keeps the mode of a malformed file that a write in source form takes to another store", async () => {
  const [main, notes] = [folder({ "a.md": "---\n[\n---\n" }), folder()]
  chmodSync(join(main, "a.md"), 0o600)
  const registry = create({
    stores: { main: onDisk(main), notes: onDisk(notes) },
    routing: { rules: [{ contentType: "text/plain", storeId: "notes" }] }
  })
  await registry.write("a.md", { data: "plain", contentType: "text/plain" }, { format: "source" })
  expect([namesIn(main), String(bytesOf(notes, "a.md")), modeOf(notes, "a.md")]).toEqual([[], "plain", 0o600])
})

describe("a write whose new type belongs in another store", () => {
  const page = "---\r\n# why\r\ntitle:   'A'  # short\r\nn: 1\r\n---\r\nbody\r\n"
  const contentType = "text/x-note"
  const text = (edited) => ({ data: edited, contentType })
  const setUp = (name, source) => {
    const [main, notes] = [folder({ [name]: source }), folder()]
    chmodSync(join(main, name), 0o600)
    const registry = create({
      stores: { main: onDisk(main), notes: onDisk(notes) },
      routing: { rules: [{ contentType, storeId: "notes" }] }
    })
    return { main, notes, registry }
  }
  const [withTwo, inSource] = [page.replace("n: 1", "n: 2"), { format: "source" }]

  it.each([
    ["a new body", "a.md", page, (to) => to.write("a.md", text("new\r\n")), page.replace("body", "new")],
    [
      "a merged field",
      "a.md",
      page,
      (to) => to.write("a.md", { ...text("body\r\n"), metadata: { n: 2 } }, { mergeMetadata: true }),
      withTwo
    ],
    ["an update of the type alone", "a.md", page, (to) => to.update("a.md", () => ({ contentType })), page],
    ["an update of the source", "a.md", page, (to) => to.update("a.md", () => text(withTwo), inSource), withTwo],
    [
      "edited source beside its old fields",
      "a.md",
      page,
      (to) => to.write("a.md", { ...text(withTwo), metadata: { title: "A", n: 1 } }, inSource),
      withTwo
    ],
    ["a JSON value", "a.json", '{ "n":   1 }', (to) => to.write("a.json", text({ n: 2 })), '{ "n":   2 }']
  ])("keeps the file's layout and mode through %s", async (_, name, source, change, expected) => {
    const { main, notes, registry } = setUp(name, source)
    await change(registry)
    expect([namesIn(main), String(bytesOf(notes, name)), modeOf(notes, name)]).toEqual([[], expected, 0o600])
  })

  it.each([
    ["that keeps malformed fields", "---\ntitle: [\n---\nbody", {}, "ContentFormatError"],
    ["that merges fields into source", page, { ...inSource, mergeMetadata: true }, "ContentOperationError"]
  ])("refuses one %s", async (_, source, options, _tag) => {
    const { main, notes, registry } = setUp("a.md", source)
    await expect(registry.write("a.md", text(withTwo), options)).rejects.toMatchObject({ _tag })
    expect([String(bytesOf(main, "a.md")), namesIn(notes)]).toEqual([source, []])
  })
})
