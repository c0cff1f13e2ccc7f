import { describe, expect, test } from "vitest"
import * as Buffering from "../../../src/formats/Buffering.js"
import { ContentAccessError } from "../../../src/model/ContentError.js"
import { createMemoryAdapter } from "../../../src/promise/Adapter.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { filesIn, folderWith, plainAdapter, rejection } from "../../support/stores.js"
import { clean, clientOver } from "./support.js"

/** A client whose remote refuses whatever is written under `shut/`, until the gate opens. */
const gated = async (initialContent, options) => {
  const gate = { isShut: true }
  const beforeWrite = (uri, content) => {
    if (uri.startsWith("shut/") && gate.isShut) throw new ContentAccessError({ message: "Not there." })
    return content
  }
  const remote = createMemoryAdapter({ initialContent, beforeWrite })
  const client = clientOver(remote, options)
  await client.adapter.sync()
  return { ...client, gate, remote }
}

describe.each([
  ["with transactions", () => createMemoryAdapter()],
  ["without transactions", () => plainAdapter({ exclusive: true })]
])("a move, on a local adapter %s", (_, makeLocal) => {
  const refused = async (options = {}) => {
    const all = await gated({ "a.md": "a", "other.md": "o" }, { local: makeLocal(), ...options })
    await all.store.move("a.md", "b.md")
    await all.store.write("b.md", { data: "edited" })
    await all.store.move("b.md", "shut/c.md")
    await all.store.delete("other.md")
    return { ...all, status: await all.adapter.sync() }
  }

  test("leaves its source on the remote until its last target has landed", async () => {
    const { adapter, gate, remote, status, store } = await refused()
    expect(status.failed).toMatchObject([{ uri: "shut/c.md" }])
    expect([await remote.list(), await store.list()]).toEqual([["a.md"], ["shut/c.md"]])
    gate.isShut = false
    await adapter.retry()
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await remote.list()).toEqual(["shut/c.md"])
  })

  test("is undone when its target is discarded", async () => {
    const { adapter, remote, store } = await refused()
    await adapter.discard("shut/c.md")
    expect(await adapter.sync()).toMatchObject(clean)
    expect([await remote.list(), await store.list()]).toEqual([["a.md"], ["a.md"]])
  })

  test("starts no rounds while it waits", async () => {
    const { adapter } = await refused({ autoSync: true })
    await new Promise((resolve) => setTimeout(resolve, 50))
    const seen: Array<unknown> = []
    await adapter.onStatus((status) => seen.push(status)).ready
    await new Promise((resolve) => setTimeout(resolve, 50))
    expect(seen.slice(-2)).toMatchObject([{ syncing: false }])
  })

  test("waits for a target that is in conflict", async () => {
    const { adapter, remote, store } = await gated({ "a.md": "a" }, { local: makeLocal() })
    await store.move("a.md", "b.md")
    await remote.write("b.md", { data: "theirs" })
    expect(await adapter.sync()).toMatchObject({ pending: 1, conflicts: [{ uri: "b.md" }] })
    expect(await remote.list()).toEqual(["a.md", "b.md"])
    await adapter.resolve("b.md", { data: "both" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await remote.list()).toEqual(["b.md"])
  })

  test("there and back, and a swap, wait for nothing", async () => {
    const { adapter, remote, store } = await gated({ "a.md": "a", "b.md": "b" }, { local: makeLocal() })
    for (const [from, to] of ["at", "ta", "at", "ba", "tb"]) await store.move(`${from}.md`, `${to}.md`)
    expect(await adapter.sync()).toMatchObject(clean)
    expect([await remote.list(), (await remote.read("a.md")).data]).toEqual([["a.md", "b.md"], "b"])
  })

  test("of a large entry that has no copy waits too", async () => {
    const big = { data: new Uint8Array(Buffering.threshold + 1) }
    const { adapter, remote, store } = await gated({ "a.bin": big }, { local: makeLocal(), maxPullSize: 10 })
    await store.move("a.bin", "shut/a.bin")
    await adapter.sync()
    expect(await remote.list()).toEqual(["a.bin"])
  })
})

test.each(["move", "copy"])("a %s refuses a file whose frontmatter is malformed, and no other", async (how) => {
  const files = { "broken.md": "---\na: b: c\n---\nx\n", "plain.md": "x\n" }
  const folder = folderWith(files)
  const { adapter, store } = clientOver(createFileSystemAdapter({ basePath: folder }))
  await adapter.sync()
  expect((await rejection(store[how]("broken.md", "b.md")))._tag).toBe("ContentFormatError")
  await store.write("plain.md", { data: new TextEncoder().encode("y\n") }, { format: "source" })
  await store[how]("plain.md", "p.md")
  expect(await adapter.sync()).toMatchObject(clean)
  const kept = how === "copy" ? { "plain.md": "y\n" } : {}
  expect(filesIn(folder)).toEqual({ "broken.md": files["broken.md"], "p.md": "y\n", ...kept })
})
