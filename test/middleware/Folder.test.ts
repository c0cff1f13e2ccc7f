import { execFileSync } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as Schema from "effect/Schema"
import { expect, it, onTestFinished } from "vitest"
import { z } from "zod"
import { withAccessControl, withCaching, withTransformation, withValidation } from "../../src/middleware/shared.js"
import * as MetadataSchema from "../../src/model/MetadataSchema.js"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import { failure, large, open, streamOf, textOf } from "./harness.js"

const folder = (middleware, files: Record<string, string> = {}) => {
  const basePath = mkdtempSync(join(tmpdir(), "rex-middleware-"))
  onTestFinished(() => rmSync(basePath, { recursive: true, force: true }))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(basePath, name), text)
  return {
    ...open(middleware, createFileSystemAdapter({ basePath })),
    file: (name: string) => readFileSync(join(basePath, name), "utf8"),
    elsewhere: (script: string) => execFileSync(process.execPath, ["-e", script], { cwd: basePath })
  }
}

it("has the cache follow a folder that a second process changes", async () => {
  const { elsewhere, reads, store } = folder([withCaching({ maxAge: "1 hour" })], { "a.md": "one" })
  const read = async () => (await store.read("a.md", { failIfNotFound: false }))?.data
  const isCached = async () => {
    const before = reads()
    await read()
    return reads() === before
  }
  await expect.poll(isCached).toBe(true)
  elsewhere('fs.writeFileSync("a.md", "two")')
  await expect.poll(read).toBe("two")
  elsewhere('fs.writeFileSync("next", "six"); fs.renameSync("next", "a.md")')
  await expect.poll(read).toBe("six")
  await expect.poll(isCached).toBe(true)
  elsewhere('fs.unlinkSync("a.md")')
  await expect.poll(read).toBe(undefined)
})

it("guards a large file that the adapter could rename or stream by itself", async () => {
  const middleware = [
    withAccessControl(({ uri }) => uri !== "secret.txt"),
    withValidation({ data: { maxLength: 9 } }, { pattern: "short.txt" }),
    withTransformation({ pattern: "a.txt", read: ({ data }) => ({ data: `${data}!` }) })
  ]
  const { store } = folder(middleware, { "a.txt": large, "b.txt": large })
  for (const [uri, code] of Object.entries({ "secret.txt": "ACCESS_DENIED", "short.txt": "VALIDATION_ERROR" })) {
    expect((await failure(store.move("b.txt", uri))).code).toBe(code)
    expect((await failure(store.copy("b.txt", uri))).code).toBe(code)
    expect((await failure(store.writeStream(uri, streamOf(large)))).code).toBe(code)
  }
  expect(await store.list()).toEqual(["a.txt", "b.txt"])
  expect((await textOf(store.readStream("a.txt"))).slice(-2)).toBe("x!")
})

it("does not show a broken file's source past a transformation, and keeps a sound one's comments", async () => {
  const redact = withTransformation({ read: ({ data, metadata: { key: _, ...metadata } }) => ({ data, metadata }) })
  const { store } = folder([redact], {
    "a.md": "---\nkey: 1\nn: 2 # two\n---\n",
    "b.md": "---\nkey: 1\nt: a: b\n---\n"
  })
  expect((await store.read("a.md", { format: "source" })).data).toBe("---\nn: 2 # two\n---\n")
  for (const format of ["source", "bytes"])
    expect((await failure(store.read("b.md", { format }))).code).toBe("FORMAT_ERROR")
})

it.each([
  Schema.Struct({
    title: Schema.String,
    date: MetadataSchema.Timestamp,
    draft: Schema.optionalWith(Schema.Boolean, { default: () => false })
  }),
  z.object({ title: z.string(), date: z.coerce.date(), draft: z.boolean().default(false) })
])("has a collection change one line of a file (%#)", async (schema) => {
  const text = '---\n# check\ntitle: Old # why\ndate: "2031-01-01"\nlegacyId: 9\nrev: 2.50\n---\nend'
  const { file, store } = folder([], { "a.md": text, "b.md": "---\ntitle: a: b\n---\n" })
  const posts = store.collection({ pattern: "*.md", schema })
  await posts.update("a.md", ({ metadata }) => ({ metadata: { ...metadata, title: "New" } }))
  expect(file("a.md")).toBe(text.replace("Old", "New"))
  expect(await posts.all()).toMatchObject({ total: 1, errors: [{ uri: "b.md", line: 2 }] })
})
