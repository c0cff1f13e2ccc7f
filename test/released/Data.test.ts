import { spawnSync } from "node:child_process"
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { gunzipSync } from "node:zlib"
import { describe, expect, onTestFinished, test } from "vitest"
import { startPostgres } from "../support/postgres.js"
import { startS3 } from "../support/s3.js"
import {
  contentOf,
  contentsOf,
  entriesLast,
  handWritten,
  historyLasts,
  queueLasts,
  samples,
  writeSamples
} from "./scenarios.js"
import { newFolder, releases, today } from "./versions.js"

const files = (Rex, basePath, options = {}) => Rex.createFileSystemAdapter({ basePath, durable: false, ...options })

const storeOver = (Rex, adapter) => {
  const store = Rex.createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  return store
}

const withHistory = (Rex, adapter, options = {}) => {
  const history = Rex.createVersioningPlugin(options)
  return { history, store: Rex.pipe(storeOver(Rex, adapter), Rex.withPlugins(history)) }
}

describe.each(releases)("what $name has stored opens today, and can be edited", (release) => {
  /** One way to open something, with the release and with today's package. */
  const both = (open) => [release, today].map((version) => async () => open(await version.load("promise"), version))
  const stores = (adapter) => both(async (Rex, version) => ({ store: storeOver(Rex, await adapter(Rex, version)) }))

  test("files and sidecars", async () => {
    const folder = newFolder()
    await entriesLast(...stores((Rex) => files(Rex, folder)))
    expect(existsSync(join(folder, ".rex/meta"))).toBe(true)
  })

  test.each([1, 2, 3, 4])("the journal of a transaction that died after %i renames", async (count) => {
    const [folder, project] = [newFolder(), release.newProject()]
    const [before, after] = stores((Rex) => files(Rex, folder))
    const old = await before()
    await writeSamples(old.store)
    await old.store.dispose()
    const soup = readFileSync(join(folder, "posts/soup.md"), "utf8")
    cpSync(join(import.meta.dirname, "crash.js"), join(project, "crash.js"))
    const { signal } = spawnSync(process.execPath, ["crash.js", folder, String(count)], { cwd: project })
    const journal = join(folder, ".rex/local/journal.json")
    expect([signal, existsSync(journal)]).toEqual(["SIGKILL", true])

    const { store } = await after()
    expect(await contentsOf(store)).toEqual(samples)
    await store.write("empty.txt", { data: "Edited.\n" })
    expect([existsSync(journal), existsSync(join(folder, "new"))]).toEqual([false, false])
    expect(readFileSync(join(folder, "posts/soup.md"), "utf8")).toBe(soup)
    expect(await contentsOf(store)).toEqual({ ...samples, "empty.txt": { ...samples["empty.txt"], data: "Edited.\n" } })
  })

  test("the saved index", async () => {
    const [folder, indexPath] = [newFolder(), join(newFolder(), "index")]
    const [before, after] = stores((Rex) => files(Rex, folder, { indexPath }))
    const metadataIn = async (store) =>
      Object.fromEntries((await store.query()).entries.map(({ metadata, uri }) => [uri, metadata]))
    const expected = Object.fromEntries(Object.entries(samples).map(([uri, { metadata }]) => [uri, metadata]))
    const writer = await before()
    await writeSamples(writer.store)
    writeFileSync(join(folder, "bread.md"), handWritten)
    await writer.store.dispose()
    // A file is indexed only once it is old enough for its time stamp to be trusted.
    const saved = async () => {
      const { store } = await before()
      await store.query()
      await store.dispose()
      return existsSync(indexPath) ? readFileSync(indexPath, "utf8") : ""
    }
    await expect.poll(saved, { interval: 200 }).toContain("Bread")

    writeFileSync(join(folder, "bread.md"), handWritten.replace("Bread", "Toast"))
    const { store } = await after()
    expect(await metadataIn(store)).toEqual({ ...expected, "bread.md": { title: "Toast", servings: 4 } })
    await store.update("bread.md", ({ metadata }) => ({ metadata: { ...metadata, title: "Rolls" } }))
    await store.dispose()
    expect(await metadataIn((await after()).store)).toEqual({
      ...expected,
      "bread.md": { title: "Rolls", servings: 4 }
    })
    expect(readFileSync(join(folder, "bread.md"), "utf8")).toBe(handWritten.replace("Bread", "Rolls"))
  })

  test("the envelope", async () => {
    const [Old, Rex] = [await release.load("promise"), await today.load("promise")]
    for (const { metadata } of Object.values(samples)) {
      const opened = await Rex.deserializeMetadata(await Old.serializeMetadata(metadata))
      expect(opened).toEqual(metadata)
      const edited = { ...opened, edited: true }
      expect(await Rex.deserializeMetadata(await Rex.serializeMetadata(edited))).toEqual({ ...metadata, edited: true })
    }
  })

  test("history beside the content", async () => {
    const folder = newFolder()
    await historyLasts(...both((Rex) => withHistory(Rex, files(Rex, folder))))
  })

  test("history in a storage of its own", async () => {
    const [folder, storage] = [newFolder(), newFolder()]
    await historyLasts(
      ...both((Rex) => withHistory(Rex, files(Rex, folder), { storage: files(Rex, storage), namespace: "site" }))
    )
  })

  test("a version that is too large for its record", async () => {
    const folder = newFolder()
    const [before, after] = both((Rex) => withHistory(Rex, files(Rex, folder)))
    const data = Buffer.alloc(5 * 1024 * 1024, "\xff\x00large", "latin1")
    const old = await before()
    await old.store.writeStream("film.bin", new Blob([data]).stream())
    await old.store.delete("film.bin")
    await old.store.dispose()
    expect(readdirSync(join(folder, ".rex/private/history/versions")).join()).toContain(".bin")
    await (await after()).history.restore("film.bin", "1")
    expect(readFileSync(join(folder, "film.bin")).equals(data)).toBe(true)
  })

  test("the offline queue", async () => {
    const [local, remote] = [newFolder(), newFolder()]
    await queueLasts(
      ...both((Rex) => {
        const offline = Rex.createOfflineAdapter({
          local: files(Rex, local),
          remote: files(Rex, remote),
          autoSync: false
        })
        return { offline, store: storeOver(Rex, offline), remote: storeOver(Rex, files(Rex, remote)) }
      })
    )
  })

  test("compressed entries", async () => {
    const folder = newFolder()
    await entriesLast(
      ...stores((Rex) =>
        Rex.createTransformAdapter(files(Rex, folder), {
          write: Rex.compressContent,
          read: Rex.decompressContent,
          uri: (uri) => `${uri}.gz`
        })
      )
    )
    expect(gunzipSync(readFileSync(join(folder, "data/list.json.gz"))).toString()).toBe(samples["data/list.json"].data)
  })

  test("cached entries", async () => {
    const cache = newFolder()
    // Each source starts empty, so whatever today's store reads is the release's copy.
    const [before, after] = stores((Rex) =>
      Rex.createCacheAdapter(Rex.createMemoryAdapter(), files(Rex, cache), { maxAge: 3_600_000 })
    )
    const old = await before()
    await writeSamples(old.store)
    await contentsOf(old.store)
    await old.store.dispose()
    const { store } = await after()
    for (const [uri, content] of Object.entries(samples)) expect(contentOf(await store.read(uri))).toEqual(content)
    await store.write("posts/soup.md", { data: "Edited.\n" })
    expect((await store.read("posts/soup.md")).data).toBe("Edited.\n")
  })

  test("PostgreSQL's tables, with history in them", async () => {
    const { stop, url } = await startPostgres()
    onTestFinished(stop)
    const adapter = async (version, table) => (await version.load("postgres")).createPostgresAdapter({ url, table })
    await entriesLast(...stores((_, version) => adapter(version, "rex_content")))
    await historyLasts(...both(async (Rex, version) => withHistory(Rex, await adapter(version, "versioned"))))
  })

  test("S3's objects", async () => {
    const { options, stop } = await startS3()
    onTestFinished(stop)
    const adapter = async (version, prefix) => (await version.load("s3")).createS3Adapter({ ...options, prefix })
    await entriesLast(...stores((_, version) => adapter(version, "plain")), { canMove: false })
  })
})
