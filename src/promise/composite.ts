/**
 * Adapters made of other adapters, and `syncStores`, for the Promise API. A part stays usable on its own.
 */
import * as Effect from "effect/Effect"
import * as CacheAdapter from "../adapters/composite/CacheAdapter.js"
import * as Compression from "../adapters/composite/Compression.js"
import * as FallbackAdapter from "../adapters/composite/FallbackAdapter.js"
import * as MirrorAdapter from "../adapters/composite/MirrorAdapter.js"
import type { Packable, PacksFiles } from "../adapters/composite/Packing.js"
import * as TransformAdapter from "../adapters/composite/TransformAdapter.js"
import * as ValidationAdapter from "../adapters/composite/ValidationAdapter.js"
import type { ContentSchema } from "../formats/Validator.js"
import * as Options from "../internal/Options.js"
import type { Description } from "../model/Capabilities.js"
import type { Content } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Sync from "../store/Sync.js"
import * as Adapter from "./Adapter.js"
import * as Resource from "./Resource.js"
import * as Store from "./Store.js"

export type { CacheOptions } from "../adapters/composite/CacheAdapter.js"
export type { FallbackOptions } from "../adapters/composite/FallbackAdapter.js"
export type { MirrorOptions } from "../adapters/composite/MirrorAdapter.js"
export {
  hasEvents,
  isDisposable,
  isWatchableAdapter,
  selectAdapter,
  supportsExists
} from "../adapters/composite/Selection.js"
export type { TransformOptions } from "../adapters/composite/TransformAdapter.js"
export type { SyncOptions, SyncProgress, SyncReport } from "../store/Sync.js"

/** The descriptions of a factory's adapters. It throws unless there are some, and all are adapters. */
const parts = (factory: string, adapters: ReadonlyArray<Adapter.Adapter>): ReadonlyArray<Description> => {
  if (Options.listOf(Adapter.rule).test(adapters) && adapters.length > 0) return adapters.map((it) => it.description)
  throw Failure.badArgument(`${factory} takes a list of one or more adapters, each ${Adapter.rule.expected}.`)
}

const part = (factory: string, name: string, adapter: Adapter.Adapter): Description => {
  if (Adapter.isAdapter(adapter)) return adapter.description
  throw Failure.badArgument(`The ${name} of ${factory} must be ${Adapter.rule.expected}.`)
}

/** Adapters that are tried in order. */
export const createFallbackAdapter = (
  adapters: ReadonlyArray<Adapter.Adapter>,
  options: FallbackAdapter.FallbackOptions = {}
): Adapter.Adapter => {
  const describe = FallbackAdapter.describe.bind(undefined, parts("createFallbackAdapter", adapters))
  const layer = (copy: typeof options) => FallbackAdapter.layer(adapters.map(Adapter.toLayer), copy)
  return Adapter.create("createFallbackAdapter", { rules: FallbackAdapter.rules, describe, layer }, options)
}

/** Adapters that keep the same content. */
export const createMirrorAdapter = (
  adapters: ReadonlyArray<Adapter.Adapter>,
  options: MirrorAdapter.MirrorOptions = {}
): Adapter.Adapter => {
  const describe = MirrorAdapter.describe.bind(undefined, parts("createMirrorAdapter", adapters))
  const layer = (copy: typeof options) => MirrorAdapter.layer(adapters.map(Adapter.toLayer), copy)
  return Adapter.create("createMirrorAdapter", { rules: MirrorAdapter.rules, describe, layer }, options)
}

/** One adapter as the cache of another. */
export const createCacheAdapter = (
  source: Adapter.Adapter,
  cache: Adapter.Adapter,
  options: CacheAdapter.CacheOptions = {}
): Adapter.Adapter => {
  part("createCacheAdapter", "cache", cache)
  const describe = CacheAdapter.describe.bind(undefined, part("createCacheAdapter", "source", source))
  const layer = (copy: typeof options) => CacheAdapter.layer(Adapter.toLayer(source), Adapter.toLayer(cache), copy)
  return Adapter.create("createCacheAdapter", { rules: CacheAdapter.rules, describe, layer }, options)
}

/** An adapter whose content is changed on the way in and out, or kept under other names. */
export const createTransformAdapter = (
  base: Adapter.Adapter,
  options: TransformAdapter.TransformOptions
): Adapter.Adapter => {
  const describe = TransformAdapter.describe.bind(undefined, part("createTransformAdapter", "base", base))
  const layer = (copy: typeof options) => TransformAdapter.layer(Adapter.toLayer(base), copy)
  return Adapter.create("createTransformAdapter", { rules: TransformAdapter.rules, describe, layer }, options)
}

/** An adapter that takes only content that fits a schema. */
export const createValidationAdapter = (base: Adapter.Adapter, schema: ContentSchema): Adapter.Adapter => {
  Options.assert("createValidationAdapter", { schema }, ValidationAdapter.rules)
  const description = ValidationAdapter.describe(part("createValidationAdapter", "base", base), schema)
  return Adapter.fromLayer(ValidationAdapter.layer(Adapter.toLayer(base), schema), description)
}

const run = <A>(effect: Effect.Effect<A, ContentError>, options?: Resource.RunOptions): Promise<A> =>
  Resource.make("call", Effect.void).run(() => effect, options)

/** The content as `application/gzip`. It remembers its own type. */
export const compressContent: ((content: Packable, bounds?: Compression.Bounds) => Promise<Content<Uint8Array>>) &
  PacksFiles = /* @__PURE__ */ Object.assign(
  (content: Packable, bounds?: Compression.Bounds) => run(Compression.compressContent(content, bounds)),
  { packsFiles: true }
)

/** Undoes `compressContent`. Other content passes as it is. */
export const decompressContent: ((content: Content, bounds?: Compression.Bounds) => Promise<Packable>) & PacksFiles =
  /* @__PURE__ */ Object.assign(
    (content: Content, bounds?: Compression.Bounds) => run(Compression.decompressContent(content, bounds)),
    { packsFiles: true }
  )

const lease = (side: Store.Store | Adapter.Adapter) => {
  if (Store.isStore(side)) return Store.toEffect(side)
  if (Adapter.isAdapter(side)) return Adapter.resource(side).lease
  return Effect.fail(Failure.badArgument("syncStores takes two stores or adapters."))
}

/** Copies what the target lacks. It reports, and leaves alone, what differs or is extra, unless told otherwise. */
export const syncStores = (
  from: Store.Store | Adapter.Adapter,
  to: Store.Store | Adapter.Adapter,
  { signal, timeout, ...options }: Sync.SyncOptions & Resource.RunOptions = {}
): Promise<Sync.SyncReport> =>
  run(
    Effect.scoped(
      Effect.gen(function* () {
        return yield* Sync.syncStores(yield* lease(from), yield* lease(to), options)
      })
    ),
    { signal, timeout }
  )
