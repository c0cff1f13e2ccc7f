import * as Fs from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { SystemError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Member from "../../../src/adapters/composite/Member.js"
import * as FileSystemAdapter from "../../../src/adapters/filesystem/FileSystemAdapter.js"
import { ContentStore, PlatformFileSystemAdapter, syncStores } from "../../../src/index.js"
import { encoding, inspect, writeAll } from "../../support/handWritten.js"
import { describeLaws } from "../../support/laws.js"

const newFolder = () => Fs.mkdtempSync(join(tmpdir(), "rex-platform-"))

/** The adapter on Node's file system, with some of its calls replaced. */
const layer = (options, replace = (_fs: FileSystem) => ({})) => {
  const replaced = Layer.effect(
    FileSystem,
    Effect.map(FileSystem, (fs) => ({ ...fs, ...replace(fs) }))
  )
  return Layer.provide(PlatformFileSystemAdapter.layer({ durable: false, ...options }), [
    Layer.provide(replaced, NodeFileSystem.layer),
    NodePath.layer
  ])
}

const onDisk = (options) => () => {
  const basePath = newFolder()
  const reopen = () => layer({ basePath, ...options })
  return { adapter: reopen(), reopen, cleanup: () => Fs.rmSync(basePath, { recursive: true }) }
}

describeLaws("PlatformFileSystem", {
  create: onDisk({}),
  skipped: ["racingWriters", "racingDeletes", "transactions", "move"],
  views: ["prefixed"],
  sources: false,
  runs: 2
})

describeLaws("an exclusive PlatformFileSystem", {
  create: onDisk({ exclusive: true }),
  skipped: ["transactions"],
  views: ["direct"],
  runs: 2
})

/** A test in a fresh folder, which has `content` as the adapter's root. */
const inFolder = (name: string, test) =>
  it.scopedLive(name, ({ onTestFinished }) => {
    const outer = newFolder()
    onTestFinished(() => Fs.rmSync(outer, { recursive: true }))
    const at = (relative: string) => join(outer, "content", relative)
    const put = (relative: string, data: string, mode = 0o644) => {
      Fs.mkdirSync(dirname(at(relative)), { recursive: true })
      Fs.writeFileSync(at(relative), data, { mode })
    }
    const get = (relative: string) => Fs.readFileSync(at(relative), "utf8")
    return Effect.gen(() => test({ at, basePath: at(""), get, put }))
  })

const text = (data: string, metadata = {}) => ({ data, contentType: "text/plain", metadata })
const tagOf = Effect.match({ onFailure: ({ _tag }) => _tag, onSuccess: () => "ok" })
const tree = (folder: string) =>
  Object.fromEntries(
    Fs.readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((name) => Fs.statSync(join(folder, name)).isFile() && !name.startsWith(".rex/local"))
      .map((name) => [name, [Fs.readFileSync(join(folder, name), "latin1"), Fs.statSync(join(folder, name)).mode]])
  )

inFolder("hand-written files come back the same, and edits to them are minimal", function* ({ basePath }) {
  const adapter = layer({ basePath, encoding, durable: true })
  const { seen, wanted } = yield* Effect.provide(Effect.zipRight(writeAll, inspect), adapter)
  expect(seen).toEqual(wanted)
})

inFolder("it writes the files that the folder adapter writes, and each reads the other's", function* ({ at }) {
  const kinds = [layer, FileSystemAdapter.layer]
  const entries = {
    "a.txt": text("a", { on: new Date(0) }),
    "b.json/c": { ...text("c"), contentType: "text/csv" },
    [`${"long".repeat(63)}.md`]: { ...text("# Long", { n: 1 }), contentType: "text/html" },
    ".rex/private/history.txt": text("old", { n: 2 })
  }
  for (const [index, kind] of kinds.entries()) {
    const writer = yield* Member.start(kind({ basePath: at(`${index}`) }))
    const reader = yield* Member.start(kinds[1 - index]({ basePath: at(`${index}`) }))
    for (const [uri, content] of Object.entries(entries)) {
      const { revision } = yield* writer.write(uri, content, {})
      expect(yield* reader.read(uri, {})).toMatchObject({ ...content, revision })
    }
  }
  expect(tree(at("0"))).toEqual(tree(at("1")))
})

inFolder("it follows no link, and leaves .git alone", function* ({ at, basePath, get, put }) {
  put("../outside/secret.txt", "secret")
  put(".git/config", "git")
  put("a.txt", "a")
  Fs.symlinkSync("../outside", at("out"))
  Fs.symlinkSync("../outside/new.txt", at("dangling.txt"))
  const adapter = yield* Member.start(layer({ basePath }))
  const calls = [
    adapter.read("out/secret.txt", {}),
    adapter.delete("out/secret.txt", {}),
    adapter.delete(".git/config", {}),
    ...["out/secret.txt", "out/deep/new.txt", "dangling.txt", ".git/config"].map((uri) =>
      adapter.write(uri, text("x"), {})
    )
  ]
  expect(yield* Effect.forEach(calls, tagOf)).toEqual(calls.map(() => "ContentAccessError"))
  expect([yield* adapter.list("", {}), yield* adapter.exists(".git/config", {})]).toEqual([["a.txt"], false])
  Fs.symlinkSync("../outside", at(".rex"))
  expect(yield* tagOf(adapter.write("a.txt", text("x", { n: 1 }), {}))).toBe("ContentAccessError")
  expect([Fs.readdirSync(at("../outside")), get("../outside/secret.txt"), get("a.txt")]).toEqual([
    ["secret.txt"],
    "secret",
    "a"
  ])
})

inFolder("a write that fails at any call leaves the old entry and no temporary file", function* ({ basePath }) {
  yield* (yield* Member.start(layer({ basePath }))).write("a.txt", text("old", { n: 1 }), {})
  const before = tree(basePath)
  for (const method of ["writeFile", "open", "rename"]) {
    for (const failing of [1, 2]) {
      let count = 0
      const full = new SystemError({ module: "FileSystem", method, reason: "Unknown", cause: { code: "ENOSPC" } })
      const replace = (fs) => ({
        [method]: (...args) => Effect.suspend(() => (++count === failing ? Effect.fail(full) : fs[method](...args)))
      })
      const adapter = yield* Member.start(layer({ basePath, durable: true }, replace))
      expect(yield* tagOf(adapter.write("a.txt", text("new", { n: 2 }), {}))).toBe("ContentLimitError")
      expect(tree(basePath)).toEqual(before)
    }
  }
})

inFolder(
  "modes stay, a sidecar is as private as its file, and protected files are refused",
  function* ({ at, basePath, get, put }) {
    put("private.txt", "old", 0o600)
    put("protected.txt", "old", 0o444)
    put("newer.txt", "old")
    put(".rex/meta/newer.txt.json", '{"rex":2}')
    const adapter = yield* Member.start(layer({ basePath }))
    const outcomes = yield* Effect.forEach(["private.txt", "protected.txt", "newer.txt"], (uri) =>
      Effect.map(tagOf(adapter.write(uri, text("new", { n: 1 }), {})), (tag) => `${tag} ${get(uri)}`)
    )
    expect(outcomes).toEqual(["ok new", "ContentAccessError old", "ContentFormatError old"])
    expect(["private.txt", ".rex/meta/private.txt.json"].map((name) => Fs.statSync(at(name)).mode & 0o777)).toEqual([
      0o600, 0o600
    ])
  }
)

inFolder(
  "a name keeps its Unicode form, and one that only differs in case replaces nothing",
  function* ({ at, basePath, get, put }) {
    put("cafe\u0301.txt", "old")
    put("a.txt", "kept")
    const ignoringCase = (fs) => ({ stat: (path) => fs.stat(path === at("A.txt") ? at("a.txt") : path) })
    const adapter = yield* Member.start(layer({ basePath }, ignoringCase))
    yield* adapter.write("caf\u00e9.txt", text("new"), {})
    expect([yield* tagOf(adapter.write("A.txt", text("x"), {})), yield* adapter.delete("A.txt", {})]).toEqual([
      "ContentConflictError",
      false
    ])
    expect([Fs.readdirSync(basePath).sort(), get("cafe\u0301.txt")]).toEqual([["a.txt", "cafe\u0301.txt"], "new"])
  }
)

inFolder("a folder that has vanished is an error, and not an empty store", function* ({ basePath, put }) {
  const adapter = yield* Member.start(layer({ basePath }))
  expect(yield* adapter.list("", {})).toEqual([])
  put("a.txt", "a")
  expect(yield* adapter.list("", {})).toEqual(["a.txt"])
  Fs.rmSync(basePath, { recursive: true })
  expect(yield* tagOf(adapter.list("", {}))).toBe("ContentAdapterError")
})

inFolder("what the config ignores is not content, as for the folder adapter", function* ({ basePath, get, put }) {
  put(".rex/config.json", JSON.stringify({ rex: 1, ignore: ["_*/**", "**/*.bak", "out"] }))
  const ignored = ["_site/a.txt", "deep/a.bak", "out/deep/a.txt"]
  for (const uri of [...ignored, "_index.txt", "deep/a.txt"]) put(uri, "kept")
  for (const kind of [layer, FileSystemAdapter.layer]) {
    const adapter = yield* Member.start(kind({ basePath }))
    expect((yield* adapter.list("", {})).toSorted()).toEqual(["_index.txt", "deep/a.txt"])
    expect([yield* adapter.list("_site", {}), yield* adapter.list("out/deep", {})]).toEqual([[], []])
    for (const uri of ignored) {
      const calls = [adapter.read(uri, {}), adapter.write(uri, text("x"), {}), adapter.delete(uri, {})]
      expect([...(yield* Effect.forEach(calls, tagOf)), get(uri)]).toEqual([
        ...["ContentNotFoundError", "ContentAccessError", "ContentAccessError"],
        "kept"
      ])
    }
  }
})

inFolder("a sync between two folders is refused if one lies inside the other", function* ({ at, basePath, get, put }) {
  put("drafts/a.txt", "a")
  const storeOn = (adapter) =>
    Effect.flatMap(Layer.build(Layer.provide(ContentStore.layer(), adapter)), (context) =>
      Effect.provide(ContentStore.ContentStore, context)
    )
  const sync = (from, to) =>
    Effect.flatMap(Effect.all([storeOn(from), storeOn(to)]), (stores) => tagOf(syncStores(...stores, { delete: true })))
  for (const outer of [layer, FileSystemAdapter.layer]) {
    expect(yield* sync(layer({ basePath: at("drafts") }), outer({ basePath }))).not.toBe("ok")
    expect(yield* sync(outer({ basePath }), layer({ basePath: at("not/yet") }))).not.toBe("ok")
  }
  expect([Object.keys(tree(basePath)), get("drafts/a.txt")]).toEqual([["drafts/a.txt"], "a"])
  // A file system that is on no device has paths of its own.
  const virtual = (fs) => ({ stat: (path) => Effect.map(fs.stat(path), (info) => ({ ...info, dev: 0 })) })
  expect(yield* sync(layer({ basePath }), layer({ basePath }, virtual))).toBe("ok")
})
