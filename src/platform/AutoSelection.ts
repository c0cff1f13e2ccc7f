/**
 * How the Auto adapter chooses: files, IndexedDB, localStorage, then memory. Only an absent feature makes it step down.
 * If the chosen storage fails, that is the user's to see, because another storage would hide their content.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import * as LocalStorageOptions from "../adapters/browser/localstorage/LocalStorageOptions.js"
import type { ContentAdapter } from "../adapters/ContentAdapter.js"
import * as CommonOptions from "../adapters/common/CommonOptions.js"
import * as MemoryOptions from "../adapters/memory/MemoryOptions.js"
import * as Callback from "../internal/Callback.js"
import { load } from "../internal/Load.js"
import * as Options from "../internal/Options.js"
import type { Description } from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as Environment from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import * as Detect from "./Detect.js"

/** An adapter as a Layer. */
export type AdapterLayer = Layer.Layer<ContentAdapter, ContentError>

/** One of the library's adapter modules. */
export interface Builtin {
  readonly describe: (options: CommonOptions.CommonOptions) => Description
  readonly layer: (options: CommonOptions.CommonOptions) => AdapterLayer
}

const storages = ["files", "indexedDB", "localStorage"] as const

/** An adapter, or a function that makes one from the common options. It is called only if it is chosen. */
export type Candidate<A> = A | ((options: CommonOptions.CommonOptions) => A)

/** The Auto adapter's options. The common ones go to the adapter that is chosen. */
export interface AutoOptions<A = AdapterLayer> extends CommonOptions.CommonOptions {
  /** Your own adapter for a kind of runtime, or in place of the built-in one for a storage feature. */
  readonly adapters?:
    | { readonly [Name in Environment.Kind | (typeof storages)[number]]?: Candidate<A> | undefined }
    | undefined
  /** What to use in place of memory when the environment has no storage. */
  readonly fallbackAdapter?: Candidate<A> | undefined
  /** Says what the environment is, in place of detection. */
  readonly detectEnvironment?: (() => Environment.Sketch) | undefined
}

/** The rules for the options, given the rule for an adapter. */
export const rules = (adapter: Options.Rule): Options.Rules<AutoOptions> => {
  const candidate = Options.either(adapter, Options.callback)
  const names = [...Environment.kinds, ...storages]
  return {
    ...CommonOptions.rules,
    adapters: {
      ...Options.nested(Object.fromEntries(names.map((name) => [name, candidate]))),
      expected: `an object with adapters under any of the names ${names.join(", ")}`
    },
    fallbackAdapter: candidate,
    detectEnvironment: Options.callback
  }
}

/** What was chosen: the user's adapter, or a built-in one. */
export type Chosen<A> = { readonly own: A } | { readonly layer: AdapterLayer; readonly description: Description }

const called = <A>(name: string, call: () => A): Either.Either<A, ContentError> =>
  Either.try({ try: call, catch: (thrown) => Callback.failure(name, thrown) })

/** The adapter that a platform has for each storage feature. */
export type Storages = { readonly [Name in (typeof storages)[number]]?: Builtin }

/** A storage that few pages ever step down to, so its code loads only if it is chosen. */
const lastResort = (describe: Builtin["describe"], module: () => Promise<Builtin>): Builtin => ({
  describe,
  layer: (options) => Layer.unwrapEffect(Effect.map(load("storage", module), ({ layer }) => layer(options)))
})

const webStorage = (): Builtin =>
  lastResort(LocalStorageOptions.describe, () => import("../adapters/browser/localstorage/lazy.js"))

/** The storages that need no Node. */
export const portable = (): Storages => ({
  indexedDB: { describe: IndexedDBAdapter.describe, layer: IndexedDBAdapter.layer },
  localStorage: webStorage()
})

const warned = (builtin: Builtin, warning: string): Builtin => ({
  describe: builtin.describe,
  layer: (options) => Layer.tap(builtin.layer(options), () => Effect.logWarning(warning))
})

const inMemory = ({ features }: Environment.Service): Builtin =>
  warned(
    lastResort(MemoryOptions.describe, () => import("../adapters/memory/lazy.js")),
    `No storage is available, so content is kept in memory and will be lost. ${
      features.files ? 'To use files, import from "rex-content/node".' : "Choose an adapter yourself."
    }`
  )

const inLocalStorage = "IndexedDB is not available, so content is kept in localStorage: a few MiB, and no update()."

/** The best built-in adapter that the environment allows. */
export const best = (environment: Environment.Service, builtins: Storages): Builtin => {
  const storage = storages.find((name) => environment.features[name] && builtins[name])
  const builtin = (storage && builtins[storage]) ?? inMemory(environment)
  return storage === "localStorage" ? warned(builtin, inLocalStorage) : builtin
}

/** Chooses for the environment that `detect` gives, unless the options name another. */
export const choose = <A>(
  { adapters = {}, detectEnvironment, fallbackAdapter, ...common }: AutoOptions<A>,
  detect: () => Environment.Service,
  builtins: Storages
): Either.Either<Chosen<A>, ContentError> =>
  Either.gen(function* () {
    const [shared] = Object.entries(common).find(([, value]) => value !== undefined) ?? []
    if (shared && [fallbackAdapter, ...Object.values(adapters)].some((each) => typeof each === "object")) {
      const message = `"${shared}" cannot reach an adapter that is made already. Give (options) => adapter in its place.`
      return yield* Either.left(Failure.badArgument(message))
    }
    const environment = yield* called("detectEnvironment", () => Environment.make((detectEnvironment ?? detect)()))
    const storage = storages.find((name) => environment.features[name] && (adapters[name] ?? builtins[name]))
    const own = adapters[environment.kind] ?? (storage === undefined ? fallbackAdapter : adapters[storage])
    if (own !== undefined) {
      const make = own as (options: CommonOptions.CommonOptions) => A
      return { own: typeof own === "function" ? yield* called("An adapter's factory", () => make(common)) : own }
    }
    const builtin = best(environment, builtins)
    return { layer: builtin.layer(common), description: builtin.describe(common) }
  })

/** An option that is a Layer. */
export const layerRule: Options.Rule = { expected: "a Layer", test: Layer.isLayer }

/** The chosen adapter, for the `Environment` that the program provides or else the real one. */
export const layer = (options: AutoOptions, builtins: Storages): AdapterLayer =>
  Layer.unwrapEffect(
    Effect.gen(function* () {
      yield* Options.check("AutoAdapter", options, rules(layerRule))
      const environment = yield* Detect.current
      const chosen = yield* choose(options, () => environment, builtins)
      return "own" in chosen ? chosen.own : chosen.layer
    })
  )

/** Stores that would be apart in IndexedDB get key prefixes of their own, or they would replace each other's entries. */
const apart = (builtin: Builtin, options: IndexedDBAdapter.IndexedDBOptions): Builtin => {
  const { dbName = "rex-content", databaseName = dbName, storeName = "content" } = options
  const name = [databaseName, storeName].map(encodeURIComponent).join("/")
  const prefixed = (common: CommonOptions.CommonOptions): LocalStorageOptions.LocalStorageOptions =>
    name === "rex-content/content" ? common : { ...common, keyPrefix: `rex:${name}` }
  return { describe: builtin.describe, layer: (common) => builtin.layer(prefixed(common)) }
}

/** What to choose from when `usual` takes all the options, and a lesser storage only the common ones. */
export const preferring = (
  feature: keyof Storages,
  usual: Builtin,
  options: CommonOptions.CommonOptions
): [AutoOptions<never>, Storages] => [
  Object.fromEntries(Object.entries(options).filter(([name]) => name in CommonOptions.rules)),
  {
    ...portable(),
    localStorage: apart(webStorage(), options),
    [feature]: { describe: () => usual.describe(options), layer: () => usual.layer(options) }
  }
]
