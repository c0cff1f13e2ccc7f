import { describe, expect, test } from "vitest"
import * as Buffering from "../../../src/formats/Buffering.js"
import { ContentAccessError } from "../../../src/model/ContentError.js"
import { withVersioning } from "../../../src/promise/index.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { plainAdapter, rejection, storeOver } from "../../support/stores.js"
import { clean, clientOf, clientOver, serverOver, synced, textsOf } from "./support.js"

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

  test("holds back a new entry at its source while its target is refused", async () => {
    const { adapter, gate, remote, store } = await gated({ "today.md": "first" }, { local: makeLocal() })
    await store.move("today.md", "shut/monday.md")
    await store.write("today.md", { data: "second" })
    expect(await adapter.sync()).toMatchObject({ pending: 1, failed: [{ uri: "shut/monday.md" }] })
    expect(await textsOf(remote)).toEqual({ "today.md": "first" })
    gate.isShut = false
    await adapter.retry()
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await textsOf(remote)).toEqual({ "today.md": "second", "shut/monday.md": "first" })
  })

  test("that is discarded after its source was written again leaves a conflict of the two texts", async () => {
    const { adapter, remote, store } = await gated({ "today.md": "first" }, { local: makeLocal() })
    await store.move("today.md", "monday.md")
    await store.write("today.md", { data: "second" })
    await adapter.discard("monday.md")
    const conflict = { uri: "today.md", local: { data: "second" }, remote: { data: "first" } }
    expect((await adapter.sync()).conflicts).toMatchObject([conflict])
    expect(await textsOf(remote)).toEqual({ "today.md": "first" })
  })

  test("that is discarded gives its source's unsent edits back, or is refused if the name is taken", async () => {
    const { adapter, remote, store } = await gated({ "today.md": "old" }, { local: makeLocal() })
    await store.write("today.md", { data: "first" })
    await store.move("today.md", "monday.md")
    await store.write("today.md", { data: "second" })
    expect((await rejection(adapter.discard("monday.md"))).message).toMatch(/moved from "today.md"/)
    await store.delete("today.md")
    await adapter.discard("monday.md")
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await textsOf(remote)).toEqual({ "today.md": "first" })
  })

  test("against an edit of its source is a conflict", async () => {
    const { adapter, remote, store } = await gated({ "a.md": "a" }, { local: makeLocal() })
    await store.move("a.md", "b.md")
    await remote.write("a.md", { data: "theirs" })
    expect((await adapter.sync()).conflicts).toMatchObject([{ uri: "a.md", local: null }])
    expect(await textsOf(remote)).toEqual({ "a.md": "theirs", "b.md": "a" })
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

test("a move takes the entry's history along on the remote", async () => {
  const server = await serverOver(storeOver(createMemoryAdapter(), withVersioning()))
  const { adapter, store } = clientOf(server)
  for (const uri of ["a.md", "b.md"]) await server.store.write(uri, { data: "first" }, { versionId: "one" })
  await adapter.sync()
  await store.write("b.md", { data: "second" })
  await store.move("a.md", "x.md")
  await store.move("b.md", "y.md")
  expect(await adapter.sync()).toMatchObject(clean)
  for (const uri of ["x.md", "y.md"]) expect((await server.store.read(uri, { version: "one" })).data).toBe("first")
})

test.each([false, true])("a move whose reply is lost is made once (edited: %s)", async (isEdited) => {
  const { adapter, server, store } = await synced({ "a.md": "a" })
  await store.move("a.md", "b.md")
  await store.write("a.md", { data: "new" })
  if (isEdited) await store.write("b.md", { data: "edited" })
  server.fault = () => "lose"
  await rejection(adapter.sync())
  server.up()
  expect(await adapter.sync()).toMatchObject(clean)
  expect(await textsOf(server.store)).toEqual({ "a.md": "new", "b.md": isEdited ? "edited" : "a" })
})

test.each(["drop", "lose"] as const)("a move back keeps the entry after a request that met a %s", async (fault) => {
  const { adapter, server, store } = await synced({ "a.md": "a" })
  await store.move("a.md", "b.md")
  server.fault = () => fault
  await rejection(adapter.sync())
  server.up()
  expect((await rejection(adapter.discard("a.md"))).message).toMatch(/may have landed/)
  await store.move("b.md", "a.md")
  expect(await adapter.sync()).toMatchObject(clean)
  expect(await textsOf(server.store)).toEqual({ "a.md": "a" })
})

test.each([
  ["with transactions", (options) => createMemoryAdapter(options)],
  ["without transactions", (options) => plainAdapter({ exclusive: true, ...options })]
])("a swap leaves both texts on a remote %s, whichever write is refused", async (_, makeRemote) => {
  for (const refused of ["a.md", "b.md"]) {
    let shut: string | undefined
    const beforeWrite = (uri, content) => {
      if (uri === shut) throw new ContentAccessError({ message: "Not there." })
      return content
    }
    const remote = makeRemote({ beforeWrite })
    for (const name of "ab") await remote.write(`${name}.md`, { data: name })
    const { adapter, store } = clientOver(remote)
    await adapter.sync()
    for (const [from, to] of ["at", "ba", "tb"]) await store.move(`${from}.md`, `${to}.md`)
    shut = refused
    expect((await adapter.sync()).failed).toMatchObject([{ uri: refused }])
    expect(new Set(Object.values(await textsOf(remote)))).toEqual(new Set("ab"))
    shut = undefined
    await adapter.retry()
    expect(await adapter.sync()).toMatchObject(clean)
    for (const side of [remote, store]) expect(await textsOf(side)).toEqual({ "a.md": "b", "b.md": "a" })
  }
})
