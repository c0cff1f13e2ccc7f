import { describe, expect, test } from "vitest"
import { ContentAccessError, ContentAdapterError } from "../../../src/model/ContentError.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { filesIn, folderWith, rejection, storeOver } from "../../support/stores.js"
import { clean, clientOf, clientOver, post, serverOver, serverWith, synced } from "./support.js"

describe("the queue", () => {
  test("takes edits before the server has ever answered, keeps them over a restart, and sends them in order", async () => {
    const server = await serverWith({ "taken.md": "theirs" })
    server.down()
    const first = clientOf(server)
    const bytes = Uint8Array.of(0x00, 0xc3, 0x28, 0xff)
    const marked = Uint8Array.of(0xff, 0xfe, 0x41, 0x00)
    await first.store.write("z.md", { data: "z", metadata: { on: new Date(5) } })
    await first.store.write("a.bin", { data: bytes })
    await first.store.write("m.txt", { data: marked })
    await first.store.write("taken.md", { data: "ours" })
    expect(await rejection(first.adapter.sync())).toMatchObject({ _tag: "ContentAdapterError", retryable: true })
    expect(await first.adapter.status()).toMatchObject({ online: false, pending: 4, error: { retryable: true } })
    await first.adapter.dispose()

    const arrived: Array<string> = []
    await server.store.onChange(({ uri }) => arrived.push(uri)).ready
    server.up()
    const status = await clientOf(server, { local: first.local }).store.syncOfflineChanges()
    expect(status).toMatchObject({ online: true, pending: 0, conflicts: [{ uri: "taken.md", base: null }] })
    await expect.poll(() => arrived).toEqual(["z.md", "a.bin", "m.txt"])
    expect((await server.store.read("z.md")).metadata).toEqual({ on: new Date(5) })
    expect((await server.store.read("a.bin")).data).toEqual(bytes)
    expect((await server.store.read("m.txt", { format: "bytes" })).data).toEqual(marked)
  })

  test("sends many edits of an entry as one, and nothing for one that came and went", async () => {
    const { adapter, server, store } = await synced({ "a.md": "0" })
    for (const data of ["1", "2", "3"]) await store.write("a.md", { data })
    await store.write("b.md", { data: "b" })
    await store.delete("b.md")
    const { revision } = await store.stat("a.md")
    expect(await adapter.sync()).toMatchObject(clean)
    expect(server.calls).toEqual(["write", "scan", "read"])
    expect(await store.read("a.md")).toMatchObject({ data: "3", revision })
  })

  test("a move of an edited entry is one transaction", async () => {
    const { adapter, server, store } = await synced({ "a.md": "0" })
    await store.write("a.md", { data: "1" })
    await store.move("a.md", "b.md")
    await adapter.sync()
    expect(server.calls).toEqual(["read", "transaction", "scan", "read"])
    expect(await server.store.list()).toEqual(["b.md"])
  })

  test.each([503, 401])("an edit stays queued through a %i", async (status) => {
    const { adapter, server, store } = await synced()
    await store.write("a.md", { data: "a" })
    server.fault = (call) => call === "write" && status
    expect((await rejection(adapter.sync())).context.status).toBe(status)
    expect(await adapter.status()).toMatchObject({ ...clean, pending: 1 })
    server.up()
    expect(await adapter.sync()).toMatchObject({ ...clean, error: undefined })
    expect((await server.store.read("a.md")).data).toBe("a")
  })
})

describe("an entry that always gets a retryable error", () => {
  const stuck = (options = {}) => {
    const gate = { isShut: true }
    const beforeWrite = (uri, content) => {
      if (uri.startsWith("stuck") && gate.isShut) throw new ContentAdapterError({ retryable: true, message: "Down." })
      return content
    }
    const remote = createMemoryAdapter({ beforeWrite })
    return { gate, remote, ...clientOver(remote, options) }
  }

  test("holds up no other entry and no pull, and shows in the status", async () => {
    const { adapter, gate, local, remote, store } = stuck()
    for (const name of ["stuck", "later"]) await store.write(`${name}.md`, { data: name })
    await remote.write("theirs.md", { data: "theirs" })
    expect(await rejection(adapter.sync())).toMatchObject({ retryable: true, uri: "stuck.md" })
    expect([await remote.list(), await local.exists("theirs.md")]).toEqual([["later.md", "theirs.md"], true])
    const retrying = [{ uri: "stuck.md", content: { data: "stuck" }, error: { message: "Down." } }]
    expect(await adapter.status()).toMatchObject({ ...clean, online: true, pending: 1, retrying })
    gate.isShut = false
    expect(await adapter.sync()).toMatchObject({ ...clean, retrying: [], error: undefined })
  })

  test("does not make later edits wait for its backoff, however many are like it", async () => {
    const { adapter, remote, store } = stuck({ autoSync: true, retryDelay: "1 hour" })
    await store.transaction(
      Array.from({ length: 25 }, (_, at) => ({ type: "write", uri: `stuck${at}.md`, content: { data: "x" } }))
    )
    await expect.poll(async () => (await adapter.status()).retrying?.length).toBe(25)
    await store.write("later.md", { data: "later" })
    await expect.poll(() => remote.list()).toEqual(["later.md"])
  })
})

describe("a lost reply", () => {
  const lost = async (change) => {
    const all = await synced({ "a.md": post() })
    await change(all.store)
    all.server.fault = (call) => ["write", "delete"].includes(call) && "lose"
    await rejection(all.adapter.sync())
    all.server.up()
    return all
  }

  test("applies once", async () => {
    const { adapter, server } = await lost((store) => store.write("a.md", { data: "new" }))
    const landed = await server.store.read("a.md")
    expect(landed.data).toBe("new")
    expect(await adapter.sync()).toMatchObject(clean)
    expect((await server.store.stat("a.md")).revision).toBe(landed.revision)
  })

  test("raises no conflict when edits of both sides have followed, even of the same line", async () => {
    const { adapter, server, store } = await lost((store) => store.write("a.md", { data: "ONE\ntwo\nTHREE\n" }))
    await store.write("a.md", { data: "ONE\ntwo\nthree again\n" })
    await server.store.write("a.md", { data: "theirs\ntwo\nTHREE\n" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect((await server.store.read("a.md")).data).toBe("theirs\ntwo\nthree again\n")
  })

  test("does not bring back what someone has deleted since", async () => {
    const { adapter, server, store } = await lost((store) => store.write("new.md", { data: "new" }))
    await server.store.delete("new.md")
    expect(await adapter.sync()).toMatchObject(clean)
    expect([await store.list(), await server.store.list()]).toEqual([["a.md"], ["a.md"]])
  })

  test("is recognised by its content on a remote that remembers no keys", async () => {
    let isLost = true
    const afterWrite = () => {
      if (isLost) throw new Error("The write has landed, and then this fails.")
    }
    const remote = createMemoryAdapter({ initialContent: { "a.md": post() }, afterWrite })
    const { adapter, store } = clientOver(remote)
    await store.write("a.md", post("one\ntwo\nthree\nfour\n", { title: "T", n: 2 }))
    expect((await adapter.sync()).failed).toHaveLength(1)
    isLost = false
    await store.write("a.md", post("one\ntwo\nthree\nfour\n", { title: "T", n: 1 }))
    await remote.write("a.md", { data: "one\ntwo\nthree\nfour\nfive\n" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await remote.read("a.md")).toMatchObject(post("one\ntwo\nthree\nfour\nfive\n"))
  })
})

describe("edits on both sides", () => {
  const clashing = async (options = {}) => {
    const all = await synced({ "a.md": post() }, options)
    await all.store.write("a.md", { data: "ours\ntwo\nthree\n" })
    await all.server.store.write("a.md", { data: "theirs\ntwo\nthree\n" })
    return { ...all, status: await all.adapter.sync() }
  }

  test("merge where they touch different fields and lines", async () => {
    const { adapter, server, store } = await synced({ "a.md": post() })
    await store.write("a.md", post("ONE\ntwo\nthree\n", { title: "Ours", n: 1 }))
    await server.store.write("a.md", post("one\nTWO\nthree\n", { title: "T", n: 2 }))
    expect(await adapter.sync()).toMatchObject(clean)
    for (const side of [store, server.store]) {
      expect(await side.read("a.md")).toMatchObject(post("ONE\nTWO\nthree\n", { title: "Ours", n: 2 }))
    }
  })

  test("keep both sides where they overlap, and a resolution merges with what came after", async () => {
    const { adapter, server, status, store } = await clashing()
    const side = (first) => ({ ...post(`${first}\ntwo\nthree\n`), contentType: "text/markdown" })
    expect(status.conflicts).toEqual([
      { uri: "a.md", local: side("ours"), remote: side("theirs"), base: side("one"), overlaps: ["data"] }
    ])
    await store.write("a.md", { data: "ours again\ntwo\nthree\n" })
    await server.store.write("a.md", { data: "theirs\ntwo\nlater\n" })
    expect((await adapter.sync()).conflicts).toMatchObject([{ local: side("ours again"), remote: side("theirs") }])
    await adapter.resolve("a.md", { data: "both\ntwo\nthree\n" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(await server.store.read("a.md")).toMatchObject(post("both\ntwo\nlater\n"))
  })

  test("an edit against a delete is a conflict either way round, and null deletes", async () => {
    const { adapter, server, store } = await synced({ "a.md": "a", "b.md": "b", "c.md": "c" })
    await Promise.all([store.write("a.md", { data: "ours" }), server.store.delete("a.md")])
    await Promise.all([store.delete("b.md"), server.store.write("b.md", { data: "theirs" })])
    await Promise.all([store.delete("c.md"), server.store.delete("c.md")])
    expect((await adapter.sync()).conflicts).toMatchObject([
      { uri: "a.md", local: { data: "ours" }, remote: null },
      { uri: "b.md", local: null, remote: { data: "theirs" } }
    ])
    await adapter.resolve("a.md", { data: "ours" })
    await adapter.resolve("b.md", null)
    expect(await adapter.sync()).toMatchObject(clean)
    expect([await store.list(), await server.store.list()]).toEqual([["a.md"], ["a.md"]])
  })

  test("a resolution that leaves the metadata out keeps the fields that either side has changed", async () => {
    const { adapter, server, store } = await synced({ "a.md": post("base", { title: "T", n: 1, old: 1, o: { a: 1 } }) })
    await store.write("a.md", post("ours", { title: "Ours", n: 1, old: 1, o: { a: 2 } }))
    await server.store.write("a.md", post("theirs", { title: "Theirs", n: 2, o: { a: 1, b: 1 } }))
    await adapter.sync()
    await adapter.resolve("a.md", { data: "both" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect((await server.store.read("a.md")).metadata).toEqual({ title: "Ours", n: 2, o: { a: 2, b: 1 } })
  })

  test("onConflict hears of a conflict that its own answer runs into", async () => {
    const remote = createMemoryAdapter({ initialContent: { "a.md": "base" } })
    const heard: Array<unknown> = []
    const onConflict = async (conflict) => {
      if (heard.push(conflict.remote.data) === 1) await remote.write("a.md", { data: "theirs again" })
      return conflict.local
    }
    const { adapter, store } = clientOver(remote, { onConflict })
    await store.write("a.md", { data: "ours" })
    await remote.write("a.md", { data: "theirs" })
    expect([await adapter.sync(), heard]).toMatchObject([clean, ["theirs", "theirs again"]])
  })

  test("onConflict may resolve", async () => {
    const { server, status } = await clashing({ onConflict: async ({ local }) => local })
    expect(status).toMatchObject(clean)
    expect((await server.store.read("a.md")).data).toBe("ours\ntwo\nthree\n")
  })

  test.each([
    ["gives nothing", () => undefined],
    ["throws", () => Promise.reject(new Error("No."))],
    ["gives no content", () => "local"]
  ])("the conflict stays, and is put to it once, if onConflict %s", async (_, answer) => {
    let calls = 0
    const { adapter } = await clashing({ onConflict: () => ++calls && answer() })
    expect([(await adapter.sync()).conflicts.length, calls]).toEqual([1, 1])
  })

  test("discard takes the remote side, and bad calls change nothing", async () => {
    const { adapter, store } = await clashing()
    expect(await rejection(adapter.resolve("a.md", { data: "x", metadata: { f: () => 1 } }))).toMatchObject({
      _tag: "ContentValidationError"
    })
    for (const call of [adapter.resolve("b.md", null), adapter.discard("b.md"), adapter.retry("a.md")].map(rejection)) {
      expect(await call).toMatchObject({ reason: "argument" })
    }
    await adapter.discard("a.md")
    expect(await adapter.status()).toMatchObject(clean)
    expect((await store.read("a.md")).data).toBe("theirs\ntwo\nthree\n")
  })
})

describe("a refusal for good", () => {
  const refused = async () => {
    const gate = { isShut: true }
    const beforeWrite = (uri, content) => {
      if (uri === "b.md" && gate.isShut) throw new ContentAccessError({ message: "Not b." })
      return content
    }
    const server = await serverOver(storeOver(createMemoryAdapter({ initialContent: { "b.md": "old" }, beforeWrite })))
    const client = clientOf(server)
    for (const name of "abc") await client.store.write(`${name}.md`, { data: name })
    return { gate, server, ...client, status: await client.adapter.sync() }
  }

  test("shows as failed with its content, lets the rest land, and can be retried", async () => {
    const { adapter, gate, server, status } = await refused()
    expect(status).toMatchObject({ pending: 0, failed: [{ uri: "b.md", content: { data: "b" } }] })
    expect(status.failed[0]?.error).toBeInstanceOf(ContentAccessError)
    expect(await server.store.list()).toEqual(["a.md", "b.md", "c.md"])
    gate.isShut = false
    expect((await adapter.sync()).failed).toHaveLength(1)
    await adapter.retry()
    expect(await adapter.sync()).toMatchObject(clean)
    expect((await server.store.read("b.md")).data).toBe("b")
  })

  test("is queued again by the next edit, and can be discarded with the server down", async () => {
    const { adapter, server, store } = await refused()
    await store.write("b.md", { data: "again" })
    expect(await adapter.status()).toMatchObject({ ...clean, pending: 1 })
    server.down()
    await adapter.discard("b.md")
    expect(await adapter.status()).toMatchObject(clean)
    expect((await store.read("b.md")).data).toBe("old")
  })
})

test("hand-written frontmatter survives edits of fields and of the source", async () => {
  const file = "---\n# check\nrev: 2.50 # why\nn: 1\n---\nbody\n"
  const folder = folderWith({ "a.md": file, "b.md": file })
  const server = await serverOver(storeOver(createFileSystemAdapter({ basePath: folder, durable: false })))
  const { adapter, store } = clientOf(server)
  await adapter.sync()
  server.down()
  await store.update("a.md", (entry) => ({ ...entry, metadata: { ...entry.metadata, n: 2 } }))
  expect((await store.read("a.md", { format: "source" })).data).toBe(file.replace("n: 1", "n: 2"))
  await store.write("b.md", { data: file.replace("# check", "# checked") }, { format: "source" })
  await server.store.write("b.md", { data: file.replace("# why", "# because") }, { format: "source" })
  server.up()
  expect(await adapter.sync()).toMatchObject(clean)
  const both = file.replace("# check", "# checked").replace("# why", "# because")
  expect(filesIn(folder)).toEqual({ "a.md": file.replace("n: 1", "n: 2"), "b.md": both })
  expect((await store.read("b.md", { format: "source" })).data).toBe(both)
})
