import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as TestClock from "effect/TestClock"
import * as Member from "../../../src/adapters/composite/Member.js"
import * as FileSystemAdapter from "../../../src/adapters/filesystem/FileSystemAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { encoding, inspect, samples, writeAll } from "../../support/handWritten.js"

it.effect("hand-written files come back the same, and edits to them are minimal", () =>
  Effect.gen(function* () {
    const { seen, wanted } = yield* Effect.zipRight(writeAll, inspect)
    expect(seen).toEqual(wanted)
  }).pipe(Effect.provide(MemoryAdapter.layer()))
)

it.scopedLive(
  "a file in a folder's code page can be edited in memory, and goes back in that code page",
  ({ onTestFinished }) =>
    Effect.gen(function* () {
      const basePath = mkdtempSync(join(tmpdir(), "rex-memory-"))
      onTestFinished(() => rmSync(basePath, { recursive: true }))
      const [text] = samples["latin.md"]
      writeFileSync(join(basePath, "a.md"), text, "latin1")
      const folder = yield* Member.start(FileSystemAdapter.layer({ basePath, encoding }))
      const memory = yield* Member.start(MemoryAdapter.layer())
      const carry = (from, to) =>
        Effect.flatMap(from.read("a.md", { format: "source" }), ({ contentType, data, file, metadata }) =>
          to.write("a.md", { contentType, data, file, metadata }, {})
        )
      yield* carry(folder, memory)
      const { contentType, data, metadata } = yield* memory.read("a.md", {})
      yield* memory.write("a.md", { contentType, data: `${data}Brûlée`, metadata }, {})
      yield* carry(memory, folder)
      expect(readFileSync(join(basePath, "a.md"), "latin1")).toBe(`${text}Brûlée`)
    })
)

it.scoped("a U+FEFF after the frontmatter survives an edit of the fields beside the body's bytes", () =>
  Effect.gen(function* () {
    const memory = yield* Member.start(MemoryAdapter.layer())
    const content = { data: "\ufeffBody", contentType: "text/markdown", metadata: { n: 1 } }
    yield* memory.write("a.md", { ...content, source: "---\nn: 1\n---\n\ufeffBody" }, {})
    const { data } = yield* memory.read("a.md", { format: "bytes" })
    yield* memory.write("a.md", { ...content, data, metadata: { n: 2 } }, {})
    expect(Buffer.from((yield* memory.read("a.md", { format: "source" })).source).toString()).toBe(
      "---\nn: 2\n---\n\ufeffBody"
    )
  })
)

it.scoped("timestamps come from the Clock", () =>
  Effect.gen(function* () {
    const memory = yield* Member.start(MemoryAdapter.layer())
    for (const time of [1000, 2000]) {
      yield* TestClock.setTime(time)
      yield* memory.write("a.txt", { data: "", contentType: "text/plain", metadata: {} }, {})
    }
    expect(yield* memory.stat("a.txt", {})).toMatchObject({ createdAt: new Date(1000), updatedAt: new Date(2000) })
  })
)
