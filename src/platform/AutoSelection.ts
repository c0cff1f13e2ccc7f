/**
 * How the Auto adapter chooses: files, IndexedDB, localStorage, then memory. Only an absent feature makes it step down.
 * If the chosen storage fails, that is the user's to see, because another storage would hide their content.
 */

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import * as LocalStorageOptions from "../adapters/browser/localstorage/LocalStorageOptions.js"
import { ContentAdapter } from "../adapters/ContentAdapter.js"
import * as CommonOptions from "../adapters/common/CommonOptions.js"
import * as MemoryOptions from "../adapters/memory/MemoryOptions.js"
import * as Callback from "../internal/Callback.js"
import { load } from "../internal/Load.js"
import * as Options from "../internal/Options.js"
import type { Description } from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as Environment from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import * as Features from "../registry/Features.js"
import * as Detect from "./Detect.js"

/** An adapter as a Layer. */
export type AdapterLayer = Layer.Layer<ContentAdapter, ContentError>

/** One of the library's adapter modules. */
export interface Builtin {
  readonly describe: (options: CommonOptions.CommonOptions) => Description
  readonly layer: (options: CommonOptions.CommonOptions) => AdapterLayer
}

const storages = ["files", "indexedDB", "localStorage"] as const

/** What `logging` may be. A factory is given what the options have, so its type follows theirs, and is boolean by default. */
export type Logging = CommonOptions.CommonOptions["logging"]

type Common<L> = Omit<CommonOptions.CommonOptions, "logging"> & { readonly logging?: L | undefined }

/** An adapter, or a function that makes one from the common options. It is called only if it is chosen. */
export type Candidate<A, L> = A | ((options: Common<L>) => A)

/** The Auto adapter's options. The common ones go to the adapter that is chosen. */
export interface AutoOptions<A = AdapterLayer, L = boolean> extends Common<L> {
  /**
   * Your own adapter for a kind of runtime, or in place of the built-in one for a storage feature. A list is in order
   * of preference, and takes the place of all the built-in storages.
   */
  readonly adapters?:
    | ReadonlyArray<Candidate<A, NoInfer<L>>>
    | { readonly [Name in Environment.Kind | (typeof storages)[number]]?: Candidate<A, NoInfer<L>> | undefined }
    | undefined
  /** What to use in place of memory when the environment has no storage. */
  readonly fallbackAdapter?: Candidate<A, NoInfer<L>> | undefined
  /** A function that describes the environment, in place of detection. False rules out no adapter that you list. */
  readonly detectEnvironment?: boolean | (() => Environment.Sketch) | undefined
}

/** The rules for the options, given the rule for an adapter. */
export const rules = (adapter: Options.Rule): Options.Rules<AutoOptions> => {
  const candidate = Options.either(adapter, Options.callback)
  const names = [...Environment.kinds, ...storages]
  return {
    ...CommonOptions.rules,
    adapters: {
      ...Options.either(
        Options.listOf(candidate),
        Options.nested(Object.fromEntries(names.map((name) => [name, candidate])))
      ),
      expected: `a list of adapters, or an object with adapters under any of the names ${names.join(", ")}`
    },
    fallbackAdapter: candidate,
    detectEnvironment: Options.either(Options.boolean, Options.callback)
  }
}

/** What was chosen: the user's adapter, or a built-in one. */
type Chosen<A> = { readonly own: A } | { readonly layer: AdapterLayer; readonly description: Description }

const called = <A>(name: string, call: () => A): Either.Either<A, ContentError> =>
  Either.try({ try: call, catch: (thrown) => Callback.failure(name, thrown) })

/** The adapter that a platform has for each storage feature. */
export type Storages = { readonly [Name in (typeof storages)[number]]?: Builtin }

/** A storage that few pages ever step down to, so its code loads only if it is chosen. */
const lazily = (describe: Builtin["describe"], name: "localStorage" | "memory"): Builtin => ({
  describe,
  layer: (options) =>
    Layer.unwrapEffect(
      Effect.map(
        load("storage", () => import("../adapters/lazy.js")),
        (layers) => layers[name](options)
      )
    )
})

const webStorage = (): Builtin => lazily(LocalStorageOptions.describe, "localStorage")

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
    lazily(MemoryOptions.describe, "memory"),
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

/** Whether a failure says that a storage is absent here. */
const isAbsent = (error: ContentError): boolean =>
  error._tag === "UnsupportedOperationError" && Environment.featureNames.some((name) => name === error.capability)

type Choice<A> = Either.Either<Chosen<A>, ContentError>

/**
 * Takes a listed adapter if its description `fits`, and otherwise the `next` choice. Each API has its own, because a
 * Layer has no description until it has started.
 */
type Prefer<A> = (adapter: A, fits: (description: Description) => boolean, next: () => Choice<A>) => Choice<A>

/** Chooses for the environment that `detect` gives, unless the options name another. */
export const choose = <A, L extends Logging>(
  { adapters = {}, detectEnvironment = true, fallbackAdapter, ...common }: AutoOptions<A, L>,
  detect: () => Environment.Service,
  builtins: Storages,
  prefer: Prefer<A>
): Choice<A> => {
  const [shared] = Object.entries(common).find(([, value]) => value !== undefined) ?? []
  if (shared && [fallbackAdapter, ...Object.values(adapters)].some((each) => typeof each === "object")) {
    const message = `"${shared}" cannot reach an adapter that is made already. Give (options) => adapter in its place.`
    return Either.left(Failure.badArgument(message))
  }
  const make = (candidate: Candidate<A, L>): Either.Either<A, ContentError> =>
    typeof candidate === "function"
      ? called("An adapter's factory", () => (candidate as (options: Common<L>) => A)(common))
      : Either.right(candidate)
  const ownOr = (own: Candidate<A, L> | undefined, environment: Environment.Service): Choice<A> => {
    if (own !== undefined) return Either.map(make(own), (adapter) => ({ own: adapter }))
    const builtin = best(environment, builtins)
    return Either.right({ layer: builtin.layer(common), description: builtin.describe(common) })
  }
  const fallback = (): Choice<A> => ownOr(fallbackAdapter, Environment.make({ kind: "edge" }))

  const fromList = (list: ReadonlyArray<Candidate<A, L>>, environment?: Environment.Service): Choice<A> => {
    const [first, ...rest] = list
    if (first === undefined) return fallback()
    const made = make(first)
    const next = (): Choice<A> => fromList(rest, environment)
    if (Either.isLeft(made)) return environment && isAbsent(made.left) ? next() : Either.left(made.left)
    if (environment === undefined) return Either.right({ own: made.right })
    return prefer(made.right, ({ schemes }) => schemes.every((scheme) => Features.works(scheme, environment)), next)
  }

  if (detectEnvironment === false) {
    if (Array.isArray(adapters)) return fromList(adapters)
    return Object.values(adapters).every((each) => each === undefined)
      ? fallback()
      : Either.left(Failure.badArgument('Without "detectEnvironment", give "adapters" as a list.'))
  }
  const describe = detectEnvironment === true ? detect : detectEnvironment
  return Either.flatMap(
    called("detectEnvironment", () => Environment.make(describe())),
    (environment) => {
      if (Array.isArray(adapters)) return fromList(adapters, environment)
      const named = adapters as Exclude<typeof adapters, ReadonlyArray<unknown>>
      const storage = storages.find((name) => environment.features[name] && (named[name] ?? builtins[name]))
      return ownOr(named[environment.kind] ?? (storage === undefined ? fallbackAdapter : named[storage]), environment)
    }
  )
}

const toLayer = (choice: Choice<AdapterLayer>): AdapterLayer =>
  Either.match(choice, { onLeft: Layer.fail, onRight: (chosen) => ("own" in chosen ? chosen.own : chosen.layer) })

/** Starts the Layer to learn what it needs. One that does not fit is released before the next starts. */
const preferLayer: Prefer<AdapterLayer> = (adapter, fits, next) => {
  const checked = Layer.tap(adapter, (context) => {
    const { description } = Context.get(context, ContentAdapter)
    return fits(description) ? Effect.void : Effect.fail("unfit" as const)
  })
  return Either.right({
    own: Layer.catchAll(checked, (error) =>
      error === "unfit" || isAbsent(error) ? toLayer(next()) : Layer.fail(error)
    )
  })
}

/** An option that is a Layer. */
export const layerRule: Options.Rule = { expected: "a Layer", test: Layer.isLayer }

/** The chosen adapter, for the `Environment` that the program provides or else the real one. */
export const layer = <L extends Logging>(options: AutoOptions<AdapterLayer, L>, builtins: Storages): AdapterLayer =>
  Layer.unwrapEffect(
    Effect.map(Detect.current, (environment) =>
      toLayer(
        Either.flatMap(Options.check("AutoAdapter", options, rules(layerRule)), () =>
          choose(options, () => environment, builtins, preferLayer)
        )
      )
    )
  )

/** Stores that would be apart in IndexedDB get key prefixes of their own, or they would replace each other's entries. */
const withOwnPrefix = (builtin: Builtin, options: IndexedDBAdapter.IndexedDBOptions): Builtin => {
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
): [AutoOptions<never, Logging>, Storages] => [
  Object.fromEntries(Object.entries(options).filter(([name]) => name in CommonOptions.rules)),
  {
    ...portable(),
    localStorage: withOwnPrefix(webStorage(), options),
    [feature]: { describe: () => usual.describe(options), layer: () => usual.layer(options) }
  }
]
