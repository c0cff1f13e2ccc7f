import * as Fs from "node:fs"
import * as Os from "node:os"
import * as Path from "node:path"
import { Effect, Either, Option } from "effect"
import { describe, expect, it, onTestFinished } from "vitest"
import * as Config from "../../src/adapters/common/Config.js"
import * as FileSystemAdapter from "../../src/adapters/filesystem/FileSystemAdapter.js"
import * as ContentStore from "../../src/store/ContentStore.js"

const folder = (files) => {
  const root = Fs.mkdtempSync(Path.join(Os.tmpdir(), "rex-config-"))
  onTestFinished(() => Fs.rmSync(root, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    Fs.mkdirSync(Path.dirname(Path.join(root, name)), { recursive: true })
    Fs.writeFileSync(Path.join(root, name), String(text))
  }
  return root
}

const open = (options) =>
  Effect.gen(function* () {
    const store = yield* ContentStore.make()
    return { uris: yield* store.list(), config: Option.getOrUndefined(store.service(Config.Config)) }
  }).pipe(Effect.provide(FileSystemAdapter.layer(options)), Effect.scoped)

describe("a folder's config", () => {
  const settings = {
    rex: 1,
    formats: { "data/**/*.yml": "data" },
    ignore: [".trash/**"],
    links: "obsidian",
    collections: { posts: { pattern: "posts/**", schema: { type: "object", required: ["title"] } } }
  }

  it("is read from text, or from bytes with a byte-order mark", () => {
    const text = `\ufeff${JSON.stringify(settings)}`
    for (const source of [text, Buffer.from(text), Buffer.from(text, "utf16le")]) {
      expect(Either.getOrThrow(Config.parse(source))).toEqual(settings)
    }
  })

  it.each([
    ["", 1, "expected an object"],
    ["{}", 1, 'lacks the key "rex"'],
    ['{"rex":1,\n}', 2, "expected a key"],
    ['{"rex":1,\n"ignor":[]}', 2, 'no key "ignor"'],
    ['{"rex":1,"ignore":[\n"a",\n"!b"]}', 3, "no leading"],
    ['{"rex":1,"formats":{\n"*.yml":"yaml"}}', 2, 'the format of "*.yml" must be'],
    ['{"rex":1,"formats":{\n"../*":"data"}}', 2, ".."],
    ['{"rex":1,\n"links":"wiki"}', 2, '"obsidian" or "paths"'],
    ['{"rex":1,"collections":{\n"a":{}}}', 2, 'lacks the key "pattern"'],
    ['{"future":true,\n"rex":2}', 2, "newer ReX"]
  ])("reports the mistake in %j with its line", (text, line, problem) => {
    expect(Either.getOrThrow(Either.flip(Config.parse(text)))).toMatchObject({
      _tag: "ContentFormatError",
      line,
      message: expect.stringContaining(problem)
    })
  })

  it("is offered by the store and applied, unless the code says otherwise", async () => {
    const basePath = folder({ ".rex/config.json": JSON.stringify(settings), "a.md": "", ".trash/b.md": "" })
    expect(await Effect.runPromise(open({ basePath }))).toEqual({ uris: ["a.md"], config: settings })
    expect((await Effect.runPromise(open({ basePath, ignore: "a.md" }))).uris).toEqual([".trash/b.md"])
  })

  it("may be absent, and keeps the folder from opening if it is newer", async () => {
    expect(await Effect.runPromise(open({ basePath: folder({}) }))).toEqual({ uris: [], config: undefined })
    const basePath = folder({ ".rex/config.json": '{"rex":2}' })
    expect(await Effect.runPromise(Effect.flip(open({ basePath })))).toMatchObject({ formatVersion: 2 })
  })
})
