import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { describe, expect, it } from "vitest"
import * as Member from "../../../src/adapters/composite/Member.js"
import { ContentAdapterError } from "../../../src/model/ContentError.js"
import { toLayer } from "../../../src/promise/Adapter.js"
import { createFallbackAdapter, createMirrorAdapter, syncStores } from "../../../src/promise/composite.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { mapAdapter, plain, storeOver, tagged } from "../../support/backends.js"
import { filesIn, folderWith } from "../../support/stores.js"

const groups = {
  Fallback: (members, options) => createFallbackAdapter(members, options),
  "Fallback with writeAll": (members, options) => createFallbackAdapter(members, { ...options, writeAll: true }),
  Mirror: (members, options) => createMirrorAdapter(members, options),
  "Mirror with at-least-one": (members, options) =>
    createMirrorAdapter(members, { ...options, writeStrategy: "at-least-one" }),
  "Mirror that reads only the primary": (members, options) =>
    createMirrorAdapter(members, { ...options, writeStrategy: "at-least-one", readStrategy: "primary-only" })
}
type Kind = keyof typeof groups
const all = Object.keys(groups) as Array<Kind>
const toAll = all.slice(1)
const tolerant: Array<Kind> = ["Fallback", "Fallback with writeAll", "Mirror with at-least-one"]

/** A folder whose reads, or all of whose calls, can be made to fail. `before` runs ahead of each write and delete. */
const member = (files) => {
  const path = folderWith(files)
  const state: { down?: "reads" | "all"; before?: () => void } = {}
  const fail = () => {
    throw new ContentAdapterError({ message: `${path} is down`, retryable: true })
  }
  const change = () => (state.down === "all" ? fail() : state.before?.())
  const open = () =>
    createFileSystemAdapter({
      basePath: path,
      watch: false,
      beforeRead: () => state.down && fail(),
      beforeWrite: (_, content) => change() ?? content,
      beforeDelete: change
    })
  const records = () =>
    existsSync(join(path, ".rex/private/group")) ? readdirSync(join(path, ".rex/private/group")) : []
  return {
    path,
    state,
    open,
    records,
    files: () => filesIn(path),
    edit: (uri, text) => writeFileSync(join(path, uri), text)
  }
}

/** Two folders. Each `start` is a new process's view of them. */
const pair = (kind: Kind, files: object = { "a.md": "0" }, others = files) => {
  const [first, second] = [member(files), member(others)]
  const reports: Array<{ _tag: string }> = []
  const start = () =>
    storeOver(groups[kind]([first.open(), second.open()], { onPartialFailure: (it) => reports.push(it) }))
  return { first, second, reports, start, copies: (uri = "a.md") => [first.files()[uri], second.files()[uri]] }
}

const append = (store, text, uri = "a.md") => store.update(uri, ({ data }) => ({ data: data + text }))
const diverged = tagged("ContentConflictError", { context: { differing: [1] } })

describe("copies that have diverged", () => {
  it.each([false, true])("Fallback keeps an update on each side of an outage (restart: %s)", async (restarts) => {
    const { copies, first, reports, second, start } = pair("Fallback")
    let store = start()
    await append(store, "1")
    first.state.down = "all"
    await append(store, "2")
    first.state.down = undefined
    if (restarts) store = start()
    const changes = [() => append(store, "3"), () => store.write("a.md", plain("3")), () => store.delete("a.md")]
    for (const change of [...changes, () => store.move("a.md", "b.md")]) {
      await expect(change()).rejects.toMatchObject(diverged)
    }
    expect([first.files(), second.files()]).toEqual([{ "a.md": "01" }, { "a.md": "02" }])

    reports.length = 0
    expect((await store.read("a.md")).data).toBe("01")
    expect(reports).toMatchObject([diverged])

    await syncStores(second.open(), first.open(), { pattern: "a.md", overwrite: true })
    await append(store, "3")
    expect(copies()).toEqual(["023", "02"])
  })

  it.each(toAll)("%s refuses to replace or delete an edit made by hand in a secondary", async (kind) => {
    const { copies, second, start } = pair(kind)
    const store = start()
    await append(store, "1")
    second.edit("a.md", "---\n# mine\n---\n01")
    await expect(append(store, "2")).rejects.toMatchObject(diverged)
    await expect(store.delete("a.md")).rejects.toMatchObject(diverged)
    expect(copies()).toEqual(["01", "---\n# mine\n---\n01"])
  })

  it.each(toAll)("%s takes a primary that was edited by hand after its own last write as newer", async (kind) => {
    const { copies, first, start } = pair(kind)
    const store = start()
    await append(store, "1")
    first.edit("a.md", "by hand")
    await append(store, "2")
    expect(copies()).toEqual(["by hand2", "by hand2"])
  })

  it("Fallback deletes a hidden copy only if a write has replaced it", async () => {
    const { copies, second, start } = pair("Fallback", {}, { "a.md": "0", "b.md": "0" })
    await append(start(), "1")
    await append(start(), "1", "b.md")
    second.edit("b.md", "by hand")
    await start().delete("a.md")
    await expect(start().delete("b.md")).rejects.toMatchObject(diverged)
    expect([copies(), copies("b.md")]).toEqual([
      [undefined, undefined],
      ["01", "by hand"]
    ])
  })

  it.each(toAll)("%s spares an edit that lands between its comparison and its change", async (kind) => {
    for (const change of [(store) => append(store, "1"), (store) => store.delete("a.md")]) {
      const { second, start } = pair(kind)
      second.state.before = () => second.edit("a.md", "by hand")
      await Promise.allSettled([change(start())])
      expect(second.files()).toEqual({ "a.md": "by hand" })
    }
  })

  it("sets a diverged copy of the library's own records aside, and goes on", async () => {
    const { first, second } = pair("Mirror", { ".rex/private/x.txt": "first" }, { ".rex/private/x.txt": "second" })
    const mirror = toLayer(createMirrorAdapter([first.open(), second.open()], { onPartialFailure: () => {} }))
    const write = Effect.flatMap(Member.start(mirror), (it) => it.write(".rex/private/x.txt", plain("new"), {}))
    await Effect.runPromise(Effect.scoped(write))
    const texts = [first, second].map(({ path }) => readFileSync(join(path, ".rex/private/x.txt"), "utf8"))
    const conflicts = join(second.path, ".rex/private/group/conflicts")
    expect([...texts, readFileSync(join(conflicts, readdirSync(conflicts)[0], "x.txt"), "utf8")]).toEqual([
      "new",
      "new",
      "second"
    ])
  })
})

describe.each(tolerant)("%s, after the primary has missed changes", (kind) => {
  it("reads and edits the newer copy after a restart", async () => {
    const { first, start } = pair(kind)
    first.state.down = "all"
    await append(start(), "1")
    await append(start(), "2")
    first.state.down = undefined
    const store = start()
    expect([(await store.read("a.md")).data, (await store.query()).entries[0].size]).toEqual(["012", 3])
    await append(store, "3")
    expect(first.files()).toEqual({ "a.md": "0123" })
  })

  it("does not take an edit by hand in the primary for the copy that was replaced", async () => {
    const { copies, first, start } = pair(kind)
    first.state.down = "all"
    await append(start(), "1")
    first.state.down = undefined
    first.edit("a.md", "by hand")
    await expect(append(start(), "2")).rejects.toMatchObject(diverged)
    expect(copies()).toEqual(["by hand", "01"])
  })

  it("does not take the same text, written again, for the copy that was replaced", async () => {
    const { first, second, start } = pair(kind)
    first.state.down = "all"
    await append(start(), "1")
    ;[first.state.down, second.state.down] = [undefined, "all"]
    await start().write("a.md", { data: "0", contentType: "text/markdown", metadata: {} })
    second.state.down = undefined
    await expect(append(start(), "2")).rejects.toMatchObject(diverged)
    expect([first.files(), second.files()]).toEqual([{ "a.md": "0" }, { "a.md": "01" }])
  })

  it("does not replace a primary's entry with one that was created while it was down", async () => {
    const { copies, first, start } = pair(kind, { "a.md": "0" }, {})
    first.state.down = "all"
    await start().write("a.md", { data: "new" })
    first.state.down = undefined
    await expect(append(start(), "1")).rejects.toMatchObject(diverged)
    expect(copies()).toEqual(["0", "new"])
  })
})

describe("a record", () => {
  it("keeps a missed delete from coming back, and goes once all agree", async () => {
    const { copies, first, second, start } = pair("Mirror with at-least-one")
    first.state.down = "all"
    await start().delete("a.md")
    first.state.down = undefined
    const store = start()
    expect([await store.list(), await store.exists("a.md"), second.records().length]).toEqual([[], false, 1])
    await store.write("a.md", { data: "again" })
    expect([copies(), first.records(), second.records()]).toEqual([["again", "again"], [], []])
  })

  it("opens in version 1, and one of a newer version stops the change", async () => {
    const stored = readFileSync(new URL("../../fixtures/composite/group-record-v1.json", import.meta.url), "utf8")
    const path = ".rex/private/group/t7jf24-1g0irq7-1364k5l-19puy7b.json"
    const { start } = pair("Mirror", { "a.md": "0" }, { "a.md": "01", [path]: stored })
    expect((await start().read("a.md")).data).toBe("01")
    const newer = pair(
      "Mirror",
      { "a.md": "0" },
      { "a.md": "01", [path]: stored.replace('"version":1', '"version":2') }
    )
    await expect(newer.start().delete("a.md")).rejects.toThrow("format version 2")
  })

  it("of an outer group does not meet that of an inner one", async () => {
    const [a, b, c] = [0, 1, 2].map(() => member({ "a.md": "0" }))
    const options = { onPartialFailure: () => {} }
    const mirror = groups["Mirror with at-least-one"]
    const start = () => storeOver(mirror([a.open(), mirror([b.open(), c.open()], options)], options))
    a.state.down = b.state.down = "all"
    await append(start(), "1")
    a.state.down = b.state.down = undefined
    await append(start(), "2")
    expect([a, b, c].map(({ files }) => files()["a.md"])).toEqual(["012", "012", "012"])
  })
})

it.each(all)("%s gives the primary's error at once if only its reads are down", async (kind) => {
  const { copies, first, start } = pair(kind)
  first.state.down = "reads"
  let attempts = 0
  const update = start().update("a.md", () => ({ data: `${++attempts}` }))
  await expect(update).rejects.toThrow(`${first.path} is down`)
  expect(attempts).toBeLessThanOrEqual(1)
  expect(copies()).toEqual(["0", "0"])
})

describe("files", () => {
  const page = "\ufeff+++\n# Why\ntitle = 'A' # short\n+++\nA\n"
  const modeOf = (path, uri) => statSync(join(path, uri)).mode & 0o777

  it.each([{}, { format: "source" }])(
    "an edit of a read-only member's file is minimal, and has its mode (%o)",
    async (options) => {
      const [own, defaults] = [folderWith(), folderWith({ "a.md": page })]
      chmodSync(join(defaults, "a.md"), 0o600)
      const members = [{ basePath: own }, { basePath: defaults, readOnly: true }].map(createFileSystemAdapter)
      await storeOver(createFallbackAdapter(members)).update("a.md", ({ data }) => ({ data: `${data}B\n` }), options)
      expect([filesIn(own), modeOf(own, "a.md")]).toEqual([{ "a.md": `${page}B\n` }, 0o600])
      expect(existsSync(join(own, ".rex/private"))).toBe(false)
    }
  )

  it.each(toAll)("%s gives every member the same bytes and mode", async (kind) => {
    const { copies, first, second, start } = pair(
      kind,
      { "a.md": page, "b.md": page },
      { "b.md": "---\ntitle: A\n---\nA\n" }
    )
    chmodSync(join(first.path, "a.md"), 0o755)
    const store = start()
    await append(store, "B\n")
    await append(store, "B\n", "b.md")
    await store.move("a.md", "c.md")
    expect([...copies("b.md"), ...copies("c.md")]).toEqual(Array(4).fill(`${page}B\n`))
    expect([first, second].map(({ path }) => modeOf(path, "c.md"))).toEqual([0o755, 0o755])
  })

  it.each(all)("%s moves, replaces and deletes a malformed file", async (kind) => {
    const broken = "---\ntitle: Soup: good\n---\n"
    const { first, start } = pair(kind, { "a.md": broken, "b.md": broken, "c.md": broken })
    const store = start()
    await store.move("a.md", "d.md")
    await store.update("b.md", () => ({ data: "---\ntitle: Soup\n---\n" }), { format: "source" })
    await store.delete("c.md")
    expect(first.files()).toEqual({ "b.md": "---\ntitle: Soup\n---\n", "d.md": broken })
    expect(await store.list()).toEqual(["b.md", "d.md"])
  })

  const linked = (kind: Kind, index: number) => {
    const made = pair(kind, { "v2/a.md": "A" })
    symlinkSync("v2", join([made.first, made.second][index].path, "latest"))
    return made
  }

  it.each([...all.map((kind) => [kind, 0] as const), ...toAll.map((kind) => [kind, 1] as const)])(
    "%s refuses to move onto, or delete through, a linked name in member %i",
    async (kind, index) => {
      const { copies, start } = linked(kind, index)
      await expect(start().move("v2/a.md", "latest/a.md", { overwrite: true })).rejects.toThrow(/one file|differs/)
      const deleted = start().delete("latest", { recursive: true })
      // A secondary's names are not listed where only the primary is read.
      if (index === 1 && kind.includes("only")) await deleted
      else await expect(deleted).rejects.toThrow("linked folder")
      expect(copies("v2/a.md")).toEqual(["A", "A"])
    }
  )

  it("a member that keeps no files takes none from the others, and the group does not claim them", async () => {
    const path = folderWith({ "a.md": page })
    chmodSync(join(path, "a.md"), 0o600)
    const mixed = createMirrorAdapter([createFileSystemAdapter({ basePath: path }), mapAdapter().adapter])
    const store = storeOver(mixed)
    await store.move("a.md", "b.md")
    await append(store, "B\n", "b.md")
    expect([filesIn(path), modeOf(path, "b.md")]).toEqual([{ "b.md": `${page}B\n` }, 0o600])
    const whole = createMirrorAdapter([createMemoryAdapter(), createMemoryAdapter()])
    expect([mixed, whole].map(({ description }) => description.capabilities.files)).toEqual([false, true])
  })

  it("a member whose hook changes what it stores has not diverged", async () => {
    const stamping = createMemoryAdapter({ beforeWrite: (_, it) => ({ ...it, metadata: { copy: true } }) })
    const members = [createMemoryAdapter(), stamping]
    const [store, other] = [0, 1].map(() => storeOver(createMirrorAdapter(members)))
    await store.write("a.md", { data: "0" })
    await append(other, "1")
    expect(await stamping.read("a.md")).toMatchObject({ data: "01", metadata: { copy: true } })
  })

  it("files that are too large to hold are compared as streams", async () => {
    const paths = [
      folderWith({ "a.bin": "0".repeat(5000), "b.bin": "0".repeat(5000) }),
      folderWith({ "a.bin": "0".repeat(5000), "b.bin": "1".repeat(5000) })
    ]
    const store = storeOver(
      createMirrorAdapter(paths.map((basePath) => createFileSystemAdapter({ basePath, limits: { entryBytes: 1000 } })))
    )
    await store.delete("a.bin")
    await expect(store.delete("b.bin")).rejects.toMatchObject(diverged)
    expect(paths.map((path) => Object.keys(filesIn(path)))).toEqual([["b.bin"], ["b.bin"]])
  })
})

it("a sync with delete is refused if a member's folder is missing, and so is one into a member", async () => {
  const path = folderWith()
  const [missing, there] = [join(folderWith(), "unmounted"), path].map((basePath) =>
    createFileSystemAdapter({ basePath })
  )
  const group = createFallbackAdapter([missing, there])
  const target = createMemoryAdapter({ initialContent: { a: "a" } })
  await expect(syncStores(group, target, { delete: true })).rejects.toThrow(/does not exist/)
  expect(await target.list()).toEqual(["a"])
  await expect(syncStores(group, createFileSystemAdapter({ basePath: join(path, "inside") }))).rejects.toThrow(
    /overlap/
  )
})
