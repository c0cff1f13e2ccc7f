import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Config, ConfigProvider, Effect, Layer, Logger } from "effect"
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest"
import { BrowserContent } from "../../src/browser.js"
import {
  ContentRegistry,
  ContentStore,
  EdgeContent,
  Environment,
  MemoryAdapter,
  AutoAdapter as PortableAuto
} from "../../src/index.js"
import { AutoAdapter, NodeContent } from "../../src/node.js"
import * as browser from "../../src/promise.browser.js"
import * as edge from "../../src/promise.edge.js"
import * as rex from "../../src/promise.js"
import { createContentHandler } from "../../src/server.js"

const folder = () => {
  const made = mkdtempSync(join(tmpdir(), "rex-platform-"))
  onTestFinished(() => rmSync(made, { recursive: true }))
  return made
}

/** Writes an entry through a Layer, and tells which adapter took it (or the error's tag) and what was logged. */
const use = async (layer: Layer.Layer<ContentStore.ContentStore, { _tag: string }>, settings = {}) => {
  const logged: Array<string> = []
  const outcome = await ContentStore.ContentStore.pipe(
    Effect.tap((store) => store.write("a.txt", { data: "x" })),
    Effect.provide(layer),
    Effect.match({ onSuccess: (store) => store.adapter.description.name, onFailure: (error) => error._tag }),
    Effect.withConfigProvider(ConfigProvider.fromJson(settings)),
    Effect.provide(
      Logger.replace(
        Logger.defaultLogger,
        Logger.make(({ message }) => logged.push(`${message}`))
      )
    ),
    Effect.runPromise
  )
  return [outcome, ...logged]
}
const inMemory = ["Memory", expect.stringContaining("kept in memory")]

afterEach(() => vi.unstubAllGlobals())

describe("detection", () => {
  test("finds Node, and changes no global", () => {
    const before = Reflect.ownKeys(globalThis)
    expect(rex.detectEnvironment()).toMatchObject({
      ...{ isNode: true, isBrowser: false, meta: { kind: "node", version: process.versions.node } },
      capabilities: {
        files: true,
        indexedDB: false,
        localStorage: false,
        serviceWorker: false,
        fetch: true,
        workers: true
      }
    })
    expect([rex.hasFileSystemAccess(), rex.detectEnvironment().hasFeature("constructor" as never)]).toEqual([
      true,
      false
    ])
    expect(Reflect.ownKeys(globalThis).filter((key) => typeof key === "string" && !before.includes(key))).toEqual([])
  })

  test.each([
    ["Deno", { version: { deno: "2.1.0" } }, { isDeno: true, version: "2.1.0" }],
    ["Bun", { version: "1.2.0" }, { isBun: true, version: "1.2.0" }],
    ["EdgeRuntime", "edge-runtime", { isEdge: true, features: { files: false } }],
    ["navigator", { product: "ReactNative" }, { isReactNative: true }]
  ])("a runtime with the global %s is not taken for Node", (name, value, expected) => {
    vi.stubGlobal(name, value)
    expect(rex.detectEnvironment()).toMatchObject({ isNode: false, ...expected })
  })
})

describe("platform Layers", () => {
  test("NodeContent stores in a folder, behind its middleware", async () => {
    const basePath = folder()
    const middleware = Effect.tap(() => Effect.log("passed"))
    expect(await use(NodeContent.layer({ basePath, durable: false, middleware }))).toContain("passed")
    expect(readFileSync(join(basePath, "a.txt"), "utf8")).toBe("x")
  })

  test("a provided Environment decides, and degrading warns once", async () => {
    const basePath = join(folder(), "unused")
    expect(await use(Layer.provide(NodeContent.layer({ basePath }), Environment.layer({ kind: "node" })))).toEqual(
      inMemory
    )
    expect(existsSync(basePath)).toBe(false)
  })

  test("stores with different databases stay apart when they step down to localStorage", async () => {
    const map = new Map<string, string>()
    vi.stubGlobal("localStorage", {
      key: () => null,
      getItem: (key: string) => map.get(key) ?? null,
      setItem: (key: string, value: string) => map.set(key, value),
      removeItem: (key: string) => map.delete(key)
    })
    const environment = Environment.layer({ kind: "browser", features: { localStorage: true } })
    for (const options of [{}, { databaseName: "one" }, { dbName: "two" }, { storeName: "a/b" }]) {
      expect(await use(Layer.provide(BrowserContent.layer(options), environment))).toContain("LocalStorage")
    }
    const prefixes = ["rex:", "rex:one/content", "rex:two/content", "rex:rex-content/a%2Fb"]
    expect([...map.keys()]).toEqual(prefixes.map((prefix) => `${prefix}\u001fa.txt`))
  })

  test("an adapter of one's own replaces the platform's, and options that would miss it are refused", async () => {
    const adapter = MemoryAdapter.layer()
    expect(await use(EdgeContent.layer({ adapter }))).toEqual(["Memory"])
    expect(await use(EdgeContent.layer({ adapter, readOnly: true }))).toEqual(["ContentOperationError"])
    expect(await use(EdgeContent.layer({ headers: {} }))).toEqual(["ContentOperationError"])
    expect(await use(NodeContent.layer({ bsaePath: "" } as never))).toEqual(["ContentOperationError"])
  })

  test("a registry discovers the store's own folder, and no other host's", async () => {
    const program = Effect.gen(function* () {
      const registry = yield* ContentRegistry.ContentRegistry
      yield* (yield* ContentStore.ContentStore).write("a.txt", { data: "x" })
      yield* registry.write("memory:a.txt", { data: "y" })
      const uris = ["a.txt", "file:a.txt", "memory:a.txt", "file://nas/a.txt", "https:a.txt", "indexeddb:a.txt"]
      const read = (uri: string) =>
        Effect.match(registry.read(uri), { onSuccess: ({ data }) => data, onFailure: ({ _tag }) => _tag })
      return yield* Effect.all(uris.map(read))
    })
    const layer = Layer.provideMerge(
      ContentRegistry.layer({ autoDiscover: true }),
      NodeContent.layer({ basePath: folder() })
    )
    const refused = ["InvalidUriError", "InvalidUriError", "UnsupportedSchemeError"]
    expect(await Effect.runPromise(Effect.provide(program, layer))).toEqual(["x", "x", "y", ...refused])
  })

  test("layerConfig reads the default settings, or the given ones", async () => {
    const root = folder()
    const layer = NodeContent.layerConfig()
    expect(await use(layer, { REX_BASE_PATH: root, REX_READ_ONLY: "true" })).toEqual(["ContentAccessError"])
    expect(await use(layer, { REX_BASE_PATH: root, REX_READ_ONLY: "perhaps" })).toEqual(["ConfigError"])
    expect(await use(NodeContent.layerConfig({ basePath: Config.string("DIR") }), { DIR: root })).toEqual([
      "FileSystem"
    ])
    expect(existsSync(join(root, "a.txt"))).toBe(true)
  })

  test("EdgeContent uses the configured server and token, or else memory", async () => {
    const handler = createContentHandler(rex.createContentStore({ adapter: rex.createMemoryAdapter() }), {
      token: "secret"
    })
    vi.stubGlobal("fetch", (input: string, init: RequestInit) => handler(new Request(input, init)))
    const layer = EdgeContent.layerConfig()
    expect(await use(layer, { REX_BASE_URL: "http://127.0.0.1/", REX_TOKEN: "secret" })).toEqual(["Http"])
    expect(await use(layer, { REX_BASE_URL: "http://127.0.0.1/" })).toEqual(["ContentAccessError"])
    expect(await use(layer)).toEqual(inMemory)
  })
})

describe("the Auto adapter", () => {
  const over = (adapter: ReturnType<typeof AutoAdapter.layer>) => use(Layer.provide(ContentStore.layer(), adapter))

  test("takes files on Node, and says where to find them from the root entry", async () => {
    expect(await over(AutoAdapter.layer({ basePath: folder() }))).toEqual(["FileSystem"])
    expect(await over(PortableAuto.layer())).toEqual(["Memory", expect.stringContaining("rex-content/node")])
  })

  test("does not step down when the chosen storage fails", async () => {
    const detectEnvironment = () => ({ kind: "browser", features: { indexedDB: true } }) as const
    const adapter = AutoAdapter.layer({ detectEnvironment, fallbackAdapter: MemoryAdapter.layer() })
    expect(await over(adapter)).toEqual(["UnsupportedOperationError"])
  })

  test("prefers an adapter for the runtime, then for the feature, then the fallback", () => {
    const [node, files, fallbackAdapter] = [1, 2, 3].map(() => rex.createMemoryAdapter())
    const unused = () => expect.unreachable()
    expect(rex.createAutoAdapter({ adapters: { node, files, browser: unused } })).toBe(node)
    expect(rex.createAutoAdapter({ adapters: { files, indexedDB: unused }, fallbackAdapter })).toBe(files)
    expect(rex.createAutoAdapter({ fallbackAdapter, detectEnvironment: () => ({ kind: "edge" }) })).toBe(
      fallbackAdapter
    )
  })

  test("hands common options to a factory, and refuses them beside a finished adapter", () => {
    const adapter = rex.createAutoAdapter({ readOnly: true, adapters: { node: rex.createMemoryAdapter } })
    expect(adapter.hasCapability("write")).toBe(false)
    expect(() => rex.createAutoAdapter({ readOnly: true, fallbackAdapter: adapter })).toThrow('"readOnly" cannot reach')
  })
})

describe("the Promise entries", () => {
  test("export the same names on every platform", () => {
    expect(Object.keys(browser).sort()).toEqual(Object.keys(rex).sort())
    expect(Object.keys(edge).sort()).toEqual(Object.keys(rex).sort())
  })

  test("default to the platform's adapter", () => {
    expect(rex.createContentStore().adapter.description.name).toBe("FileSystem")
    expect(edge.createContentStore().adapter.description.name).toBe("Memory")
  })

  test("fail with a typed error where a storage is missing", async () => {
    expect(() => browser.createFileSystemAdapter()).toThrow(rex.UnsupportedOperationError)
    for (const create of [rex.createIndexedDBAdapter, rex.createServiceWorkerAdapter]) {
      await expect(create().list()).rejects.toThrow(rex.UnsupportedOperationError)
    }
  })

  test("refuse options that would have no effect", async () => {
    expect(() => rex.createIndexedDBAdapter({ version: 0 })).toThrow('"version"')
    await expect(rex.createIndexedDBAdapter({ dbName: "a", databaseName: "b" }).list()).rejects.toThrow("only one")
    await expect(rex.createLocalStorageAdapter({ prefix: "a", keyPrefix: "b" }).list()).rejects.toThrow("only one")
    await expect(rex.createServiceWorkerAdapter({ cacheStrategy: "cache-first" }).list()).rejects.toThrow('"baseUrl"')
  })

  test("persistenceKey warns once where there is no Web Storage", async () => {
    vi.stubGlobal("localStorage", undefined)
    const layer = Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ persistenceKey: "notes" }))
    expect(await use(layer)).toEqual(["Memory", expect.stringContaining("will not be saved")])
  })
})
