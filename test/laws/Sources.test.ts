/**
 * Files keep their bytes and modes wherever features meet. Every result is read from the disk with node:fs.
 */
import { chmodSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import * as fc from "fast-check"
import { describe, expect, it, onTestFinished } from "vitest"
import * as Rex from "../../src/promise.js"
import * as SourceSamples from "../../src/testing/SourceSamples.js"
import { serve } from "../support/http.js"
import { seed } from "../support/laws.js"
import { folderWith } from "../support/stores.js"

const random = fc
  .sample(SourceSamples.file(), { seed: seed(), numRuns: 4 })
  .map((sample, index) => ({ ...sample, name: `${index}-${sample.name}` }))
const samples = [...SourceSamples.files(), ...random].map((sample, index) => ({
  ...sample,
  mode: [0o600, 0o755, 0o644][index % 3]
}))
/** A private file with metadata, which a folder keeps in a sidecar. */
const secret = { name: "secret.bin", bytes: Uint8Array.of(1, 2, 3), mode: 0o600, hasSidecar: true }
const everything = [...samples, secret]

const sidecarOf = (root, path) => join(root, ".rex/meta", `${path}.json`)

const plant = (root, files, folder = "") => {
  for (const { bytes, hasSidecar, mode, name } of files) {
    const put = (path, data) => {
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, data)
      chmodSync(path, mode)
    }
    put(join(root, folder, name), bytes)
    if (hasSidecar) put(sidecarOf(root, join(folder, name)), '{ "rex": 1, "value": { "metadata": { "pin": 1234 } } }')
  }
  return root
}

/** How the files in a folder differ from the samples. A file with no `mode` may have any. */
const differences = (root, files, folder = "") =>
  files.flatMap(({ bytes, hasSidecar, mode, name }) => {
    const [path, sidecar] = [join(root, folder, name), sidecarOf(root, join(folder, name))]
    if (!existsSync(path)) return [`${join(folder, name)}: missing`]
    const found = statSync(path).mode & 0o777
    return [
      !readFileSync(path).equals(bytes) && "other bytes",
      mode !== undefined && found !== mode && `mode ${found.toString(8)}, not ${mode.toString(8)}`,
      hasSidecar && !(existsSync(sidecar) && readFileSync(sidecar, "utf8").includes("1234")) && "no metadata",
      existsSync(sidecar) && (statSync(sidecar).mode & 0o077 & ~found) !== 0 && "a sidecar more open than the file"
    ].flatMap((fault) => (fault ? [`${join(folder, name)}: ${fault}`] : []))
  })

const inFolder = (basePath, options = {}) =>
  Rex.createFileSystemAdapter({ basePath, durable: false, watch: false, ...options })
const inMemory = () => Rex.createMemoryAdapter()

const storeOver = (adapter, middleware = []) => {
  const store = Rex.createContentStore({ adapter, middleware })
  onTestFinished(() => store.dispose())
  return store
}

/** Wrappers of an adapter. `offline` collects the adapters whose queues must be sent. */
const adapters = {
  Cache: (inner) => Rex.createCacheAdapter(inner, inMemory()),
  Fallback: (inner) => Rex.createFallbackAdapter([inner, inMemory()]),
  Mirror: (inner) => Rex.createMirrorAdapter([inner, inMemory()]),
  compression: (inner) =>
    Rex.createTransformAdapter(inner, { write: Rex.compressContent, read: Rex.decompressContent }),
  Validation: (inner) => Rex.createValidationAdapter(inner, { type: "object" }),
  hooks: (inner) =>
    Rex.createTransformAdapter(inner, {
      afterRead: (_uri, content) => content,
      beforeWrite: (_uri, content) => content,
      afterWrite: () => {}
    }),
  basePath: (inner) => Rex.createTransformAdapter(inner, { basePath: "site" }),
  "caseSensitive false": (inner) => Rex.createTransformAdapter(inner, { caseSensitive: false }),
  Offline: (remote, offline) => {
    offline.unshift(Rex.createOfflineAdapter({ remote, local: inMemory(), autoSync: false }))
    return offline[0]
  }
}

const behindHttp = async (store) =>
  Rex.createHttpAdapter({ baseUrl: (await serve(store, { readOnly: false })).url, protocol: "rex" })

const middleware = { withCaching: Rex.withCaching, withVersioning: Rex.withVersioning }

/** A store with these wrappers, the innermost first. Middleware and the registry below Http are on the server. */
const stackOf = async (bottom, names) => {
  const offline = []
  let adapter = bottom
  let pipeline = []
  for (const name of names) {
    if (name === "Http") [adapter, pipeline] = [await behindHttp(storeOver(adapter, pipeline)), []]
    else if (name in middleware) pipeline.unshift(middleware[name]())
    else if (name in adapters) adapter = adapters[name](adapter, offline)
  }
  const store = storeOver(adapter, pipeline)
  const registry = names.includes("registry") ? Rex.createContentRegistry({ stores: { site: store } }) : undefined
  onTestFinished(() => registry?.dispose())
  const settle = async () => {
    for (const each of offline) await each.sync()
  }
  for (const each of offline.toReversed()) await each.sync()
  return { store, door: registry ?? store, settle }
}

const wrappers = [...Object.keys(adapters), "Http", ...Object.keys(middleware), "registry"]

/** The order matters only between adapters, and between Http and anything that a server can have. */
const isOrdered = (inner, outer) =>
  inner in adapters || inner === "Http" || (inner in middleware && !(outer in adapters))
const pairs = wrappers.flatMap((inner) =>
  wrappers.filter((outer) => outer !== inner && isOrdered(inner, outer)).map((outer) => [inner, outer])
)

/** Runs a call for each file, and gives what was refused. */
const refusals = async (files, call) => {
  const refused = []
  for (const file of files) await call(file).catch((error) => refused.push(`${file.name}: ${error._tag ?? error}`))
  return refused
}

const sync = async (from, to, options = {}) =>
  (await Rex.syncStores(from, to, options)).failed.map(({ error, uri }) => `${uri}: sync gave ${error._tag}`)

/** Takes the files from a folder into a stack, and through a copy, moves and an update there, to a new folder. */
const travel = async (bottom, names, files) => {
  const { door, settle, store } = await stackOf(bottom, names)
  const faults = await sync(storeOver(inFolder(plant(folderWith(), files, "synced"))), store)
  await settle()
  const change = async ({ name, updated }) => {
    await door.copy(`synced/${name}`, `copied/${name}`)
    await door.move(`copied/${name}`, `copied/${name}.bak`)
    await door.move(`copied/${name}.bak`, `changed/${name}`)
    if (updated) await door.update(`changed/${name}`, ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
  }
  faults.push(...(await refusals(files, change)))
  await settle()

  // A second stack has no copies of its own, so what it gives is what reached the bottom.
  const end = folderWith()
  faults.push(...(await sync((await stackOf(bottom, names)).store, storeOver(inFolder(end)))))
  const changed = files.map((file) => ({ ...file, bytes: file.updated ?? file.bytes }))
  return [...faults, ...differences(end, files, "synced"), ...differences(end, changed, "changed")]
}

describe("files keep their bytes and modes on the way through", () => {
  // A stack takes its turn of the samples, which keeps this quick. SEED changes the turns.
  const oneIn = (count, turn) => everything.filter((_, index) => (index + turn) % count === 0)

  it.each(
    [[], ...wrappers.map((name) => [name])].map((names, index) => [names.join("") || "no wrapper", names, index])
  )("%s, over a folder and over Memory", async (_, names, index) => {
    // Memory gets every sample here, and a folder does in the moves and copies further down.
    const files = names.length === 0 ? everything : oneIn(4, index + Math.abs(seed()))
    expect(await travel(inFolder(folderWith()), names, files)).toEqual([])
    expect(await travel(inMemory(), names, everything)).toEqual([])
  })

  it.each(pairs.map(([inner, outer], index) => [outer, inner, index + Math.abs(seed())]))(
    "%s over %s",
    async (outer, inner, turn) => {
      const files = oneIn(9, turn)
      expect(await travel(turn % 2 === 0 ? inMemory() : inFolder(folderWith()), [inner, outer], files)).toEqual([])
    }
  )
})

describe("files that were written by hand keep their bytes and modes", () => {
  it.each(wrappers.filter((name) => name !== "compression"))("in a move and a copy through %s", async (name) => {
    const base = name === "basePath" ? "site" : ""
    const root = plant(folderWith(), everything, join(base, "a"))
    const { door, settle } = await stackOf(inFolder(root), [name])
    const refused = await refusals(everything, async ({ name }) => {
      await door.move(`a/${name}`, `moved/${name}`)
      await door.copy(`moved/${name}`, `copied/${name}`)
    })
    await settle()
    const found = ["moved", "copied"].flatMap((folder) => differences(root, everything, join(base, folder)))
    expect([...refused, ...found]).toEqual([])
  })

  it("in a move with an afterWrite hook on the folder", async () => {
    const root = plant(folderWith(), everything)
    const store = storeOver(inFolder(root, { afterWrite: () => {} }))
    const refused = await refusals(everything, ({ name }) => store.move(name, `moved/${name}`))
    expect([...refused, ...differences(root, everything, "moved")]).toEqual([])
  })

  it("in moves between the stores of a registry", async () => {
    const end = folderWith()
    const [a, b, c] = [inFolder(plant(folderWith(), everything)), inMemory(), inFolder(end)].map((it) => storeOver(it))
    const registry = Rex.createContentRegistry({ stores: { a, b, c } })
    onTestFinished(() => registry.dispose())
    const refused = await refusals(everything, async ({ name }) => {
      await registry.move(`a:${name}`, `b:${name}`)
      await registry.move(`b:${name}`, `c:${name}`)
    })
    expect([...refused, ...differences(end, everything)]).toEqual([])
  })

  it("in an update of a file that only a read-only member of a Fallback has", async () => {
    const files = samples.filter(({ updated }) => updated)
    const root = folderWith()
    const defaults = inFolder(plant(folderWith(), files), { readOnly: true })
    const store = storeOver(Rex.createFallbackAdapter([inFolder(root), defaults]))
    for (const { name } of files) await store.update(name, ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
    const updated = files.map(({ name, updated }) => ({ name, bytes: updated }))
    expect(differences(root, updated)).toEqual([])
  })

  it("in a sync over files that differ only in how they are written", async () => {
    const root = folderWith({ "only-a-comment.md": "A\n", "empty-frontmatter.md": "Body\n" })
    writeFileSync(join(root, "bom.md"), samples.find(({ name }) => name === "yaml.md").bytes)
    const failed = await sync(storeOver(inFolder(plant(folderWith(), samples))), storeOver(inFolder(root)), {
      overwrite: true
    })
    const inAnyMode = samples.map(({ bytes, name }) => ({ bytes, name }))
    expect([...failed, ...differences(root, inAnyMode)]).toEqual([])
  })

  it.each([
    ["beside the content", {}],
    ["in memory", { storage: "memory" }]
  ])("in a delete and a restore from history %s", async (_, options) => {
    const root = plant(folderWith(), everything)
    const history = Rex.createVersioningPlugin(options)
    const store = Rex.pipe(storeOver(inFolder(root)), Rex.withPlugins(history))
    onTestFinished(() => store.dispose())
    const refused = await refusals(everything, async ({ name }) => {
      await store.delete(name)
      expect(existsSync(join(root, name))).toBe(false)
      await history.restore(name, (await history.getVersions(name))[0].id)
    })
    expect([...refused, ...differences(root, everything)]).toEqual([])
  })

  it("and a new sidecar is no more open than its file", async () => {
    const root = plant(folderWith(), [{ ...secret, hasSidecar: false }])
    await storeOver(inFolder(root)).update(secret.name, () => ({ metadata: { pin: 1234 } }))
    expect(differences(root, [secret])).toEqual([])
  })
})
