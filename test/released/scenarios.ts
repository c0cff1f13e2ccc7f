// What one version stores and another opens. The same scenarios run on Node and in a page.
import { expect } from "vitest"

const date = new Date("2031-01-02T03:04:05.678Z")

/** Entries with all that a format must keep exact. */
export const samples = {
  "posts/soup.md": {
    data: "Crème 🍲\r\n\r\nSimmer.\n",
    contentType: "text/markdown",
    metadata: { title: "Soup: a guide", date, tags: ["leeks", "1.10"], author: { name: "Kim" }, rank: 2, draft: true }
  },
  "data/list.json": { data: '{ "a": [1.0,  2] }\n', contentType: "application/json", metadata: { rank: 1 } },
  "images/all bytes.bin": {
    data: Uint8Array.from({ length: 256 }, (_, byte) => byte),
    contentType: "image/x-sample",
    metadata: { taken: date, $date: "no tag", nested: { $bytes: "nor this", none: null } }
  },
  // Long enough for gzip to pay, and with more metadata than an S3 header holds.
  "naïve/long.txt": { data: "Again.\n".repeat(500), contentType: "text/plain", metadata: { note: "n".repeat(3000) } },
  "empty.txt": { data: "", contentType: "text/plain", metadata: {} }
}

/** A file with all that only its source form keeps. */
export const handWritten = '---\r\n# Check this.\r\ntitle:   "Bread"\r\nservings: 4.0 # generous\r\n---\r\nKnead.\r\n'

const plain = (data) => (typeof data === "string" ? data : Uint8Array.from(data))

export const contentOf = ({ contentType, data, metadata }) => ({ contentType, data: plain(data), metadata })

/** Every entry of a store, by URI. */
export const contentsOf = async (store) => {
  const contents = {}
  for (const uri of await store.list()) contents[uri] = contentOf(await store.read(uri))
  return contents
}

/** Every entry's data, by URI. */
export const textsOf = async (store) =>
  Object.fromEntries(Object.entries<{ data: unknown }>(await contentsOf(store)).map(([uri, { data }]) => [uri, data]))

/** What a store says of its entries beside their content. Programs keep revisions, so those must last too. */
const factsOf = async (store) => {
  const facts = {}
  for (const uri of await store.list()) {
    const { createdAt, revision, size, updatedAt } = await store.stat(uri)
    const { data } = await store.read(uri, { format: "source" })
    facts[uri] = { createdAt, revision, size, updatedAt, source: plain(data) }
  }
  return facts
}

export const writeSamples = async (store) => {
  for (const [uri, content] of Object.entries(samples)) await store.write(uri, content)
}

/** `before` and `after` each open `{ store }` over the same storage. */
export const entriesLast = async (before, after, { canMove = true } = {}) => {
  const old = await before()
  await writeSamples(old.store)
  const facts = await factsOf(old.store)
  await old.store.dispose()

  const { store } = await after()
  expect(await contentsOf(store)).toEqual(samples)
  expect(await factsOf(store)).toEqual(facts)
  const { entries, errors } = await store.query({ metadata: { rank: { $gte: 1 } }, sortBy: "metadata.rank" })
  expect([entries.map(({ uri }) => uri), errors]).toEqual([["data/list.json", "posts/soup.md"], []])

  const edited = {}
  for (const [uri, content] of Object.entries(samples)) {
    edited[uri] = { ...content, metadata: { ...content.metadata, edited: true } }
    await store.write(uri, edited[uri], { ifRevision: facts[uri].revision })
  }
  const stale = store.write("empty.txt", { data: "stale" }, { ifRevision: facts["empty.txt"].revision })
  await expect(stale).rejects.toThrow(expect.objectContaining({ _tag: "ContentConflictError" }))
  await store.move("images/all bytes.bin", "moved.bin", { atomic: canMove })
  await store.delete("empty.txt")
  await store.dispose()

  const again = await after()
  const { "images/all bytes.bin": moved, "empty.txt": _, ...rest } = edited as typeof samples
  expect(await contentsOf(again.store)).toEqual({ ...rest, "moved.bin": moved })
  expect((await again.store.query({ metadata: { edited: true } })).total).toBe(4)
  await again.store.dispose()
}

/** `before` and `after` each open `{ store, history }` over the same storage. */
export const historyLasts = async (before, after) => {
  const old = await before()
  await writeSamples(old.store)
  await old.store.write("bread.md", { data: handWritten }, { format: "source", versionId: "first" })
  const { data: source } = await old.store.read("bread.md", { format: "source" })
  await old.store.write("bread.md", { data: "Bake.\n", metadata: { title: "Loaf" } })
  await old.store.move("bread.md", "loaf.md")
  for (const uri of Object.keys(samples)) await old.store.delete(uri, { softDelete: true })
  const versions = await old.history.getVersions("loaf.md")
  const deleted = await old.history.getDeleted()
  expect([versions.at(-1).id, deleted.length]).toEqual(["first", 5])
  await old.store.dispose()

  const { history, store } = await after()
  expect(await history.getVersions("loaf.md")).toMatchObject(versions)
  expect(await history.getDeleted()).toMatchObject(deleted)
  for (const [uri, content] of Object.entries(samples)) {
    expect(contentOf(await history.getVersion(uri, "1"))).toEqual(content)
    await history.restore(uri, "1")
    expect(contentOf(await store.read(uri))).toEqual(content)
  }
  expect((await history.diff("loaf.md", "first")).patch).toContain("+Bake.")
  await history.restore("loaf.md", "first")
  expect((await store.read("loaf.md", { format: "source" })).data).toBe(source)
  expect((await history.getVersions("loaf.md")).slice(1)).toMatchObject(versions)
  await store.dispose()
}

/** `before` and `after` each open `{ store, offline, remote }`, where `offline` syncs only when it is told to. */
export const queueLasts = async (before, after) => {
  const old = await before()
  for (const name of ["kept", "edited", "moved", "deleted", "conflict"])
    await old.remote.write(`${name}.md`, { data: `${name}\n`, metadata: { title: name } })
  await old.remote.write("merged.md", { data: "one\ntwo\nthree\nfour\n" })
  await old.remote.write("bread.md", { data: handWritten }, { format: "source" })
  const { data: source } = await old.remote.read("bread.md", { format: "source" })
  await old.offline.sync()
  await old.store.write("conflict.md", { data: "ours\n", metadata: { title: "conflict" } })
  await old.remote.write("conflict.md", { data: "theirs\n", metadata: { title: "conflict" } })
  await old.offline.sync()
  await writeSamples(old.store)
  await old.store.write("edited.md", { data: "edited here\n", metadata: { title: "Edited", date } })
  await old.store.write("merged.md", { data: "ONE\ntwo\nthree\nfour\n" })
  await old.remote.write("merged.md", { data: "one\ntwo\nthree\nFOUR\n" })
  await old.store.move("moved.md", "arrived.md")
  await old.store.move("bread.md", "loaf.md")
  await old.store.delete("deleted.md")
  const local = await contentsOf(old.store)
  const { pending } = await old.offline.status()
  expect(pending).toBe(12)
  await old.store.dispose()
  await old.remote.dispose()

  const { offline, remote, store } = await after()
  const conflict = {
    uri: "conflict.md",
    local: { data: "ours\n" },
    remote: { data: "theirs\n" },
    base: { data: "conflict\n" }
  }
  expect(await offline.status()).toMatchObject({ ready: true, pending, failed: [], conflicts: [conflict] })
  expect(await contentsOf(store)).toEqual(local)
  expect(await offline.sync()).toMatchObject({ pending: 0, failed: [], conflicts: [conflict] })
  const page = (data, metadata = {}) => ({ contentType: "text/markdown", data, metadata })
  expect(await contentsOf(remote)).toEqual({
    ...samples,
    "kept.md": page("kept\n", { title: "kept" }),
    "edited.md": page("edited here\n", { title: "Edited", date }),
    "merged.md": page("ONE\ntwo\nthree\nFOUR\n"),
    "arrived.md": page("moved\n", { title: "moved" }),
    "loaf.md": page("Knead.\r\n", { title: "Bread", servings: 4 }),
    "conflict.md": page("theirs\n", { title: "conflict" })
  })
  expect((await remote.read("loaf.md", { format: "source" })).data).toBe(source)

  await offline.resolve("conflict.md", { data: "both\n" })
  await store.write("kept.md", { data: "edited today\n" })
  expect(await offline.sync()).toMatchObject({ pending: 0, failed: [], conflicts: [] })
  expect(await textsOf(remote)).toMatchObject({ "conflict.md": "both\n", "kept.md": "edited today\n" })
  expect(await contentsOf(store)).toEqual(await contentsOf(remote))
  await store.dispose()
  await remote.dispose()
}
