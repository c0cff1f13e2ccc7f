/**
 * Content in any `KeyValueStore` of `@effect/platform`: one envelope for each entry.
 *
 * A store may limit the length of its keys or ignore their case, so a key has the hash of a path. A store cannot list its
 * keys, so the paths are also kept in 16 indexes, by the first digit of that hash.
 */
import { KeyValueStore } from "@effect/platform/KeyValueStore"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Envelope from "../../formats/Envelope.js"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Options from "../../internal/Options.js"
import * as Sha256 from "../../internal/Sha256.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints, Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as WebStorage from "../browser/WebStorage.js"
import * as ContentAdapter from "../ContentAdapter.js"
import type { Driver, Traits } from "../Driver.js"
import * as Client from "./Client.js"
import { type KeyValueStoreOptions, rules } from "./KeyValueStoreOptions.js"
import * as PathIndex from "./PathIndex.js"
import * as PerKey from "./PerKey.js"
import * as Records from "./Records.js"

export { type KeyValueStoreOptions, rules }

const traits = ({ exclusive, persistent }: KeyValueStoreOptions): Traits => ({
  name: "KeyValueStore",
  capabilities: [
    "files",
    ...(exclusive ? (["conditionalWrites", "conditionalDeletes"] as const) : []),
    ...(persistent ? (["persistence"] as const) : [])
  ]
})

/** What the adapter can do with these options. */
export const describe = (options: KeyValueStoreOptions = {}): Description =>
  ContentAdapter.describe(traits(options), options)

// Two services may stand for one storage, and nothing shows that. So all adapters in a process share their locks.
const locks = /* @__PURE__ */ KeyedLock.make()

/** The keys of the page's `localStorage`, which may or may not be behind the service. */
const pageKeys = (): ReadonlyArray<string> =>
  typeof document === "undefined"
    ? []
    : Either.match(WebStorage.local(), { onLeft: () => [], onRight: (storage) => Object.keys(storage) })

const makeDriver = (
  client: Client.Client,
  { exclusive = false, keyPrefix: prefix = "rex-" }: KeyValueStoreOptions,
  constraints: Constraints
): Omit<Driver, "name"> => {
  const indexKey = (digit: string): string => `${prefix}index-${digit}`
  const keysOf = (uri: string): { readonly entry: string; readonly index: string } => {
    const hash = Sha256.hex(Bytes.from(uri))
    return { entry: `${prefix}entry-${hash}`, index: indexKey(hash.charAt(0)) }
  }
  const entryKeyLength = keysOf("").entry.length
  const locked = <A, E>(key: string, effect: Effect.Effect<A, E>): Effect.Effect<A, E> =>
    locks.take([key], () => Effect.uninterruptible(effect))

  const inIndex = <A>(key: string, use: (index: PathIndex.PathIndex) => Effect.Effect<A, ContentError>) =>
    locked(key, use(PathIndex.make(client, key, exclusive)))

  const texts: PerKey.Texts = {
    get: (uri) => {
      const { entry } = keysOf(uri)
      return locked(entry, client.get(entry))
    },
    // A path is in its index for longer than its entry exists, so a failure in between hides no entry.
    modify: (uri, decide) => {
      const { entry, index } = keysOf(uri)
      const list = inIndex(index, ({ add }) => add(uri))
      const unlist = inIndex(index, ({ remove }) => remove(uri))
      // Another process may delete the entry while this one writes it. Each checks the other's key last, so one of them lists it.
      const change = Effect.gen(function* () {
        const { result, update } = yield* Eithers.toEffect(decide(yield* client.get(entry)))
        if (update?.text !== undefined) {
          yield* list
          yield* client.set(entry, update.text)
          if (!exclusive) yield* list
        } else if (update !== undefined) {
          yield* client.remove(entry)
          yield* Effect.ignore(unlist)
          if (!exclusive && (yield* client.has(entry))) yield* list
        }
        return result
      })
      return locked(entry, change)
    }
  }

  /** Tabs see each other's writes to `localStorage` late, which defeats the indexes' locks. But its keys can be listed. */
  const unindexed = (indexed: ReadonlyArray<string>): Effect.Effect<ReadonlyArray<string>, ContentError> =>
    Effect.gen(function* () {
      // The service may put a prefix of its own before each key.
      const ends = pageKeys().map((key) => key.slice(-entryKeyLength))
      const keys = new Set(ends.filter((key) => key.startsWith(`${prefix}entry-`)))
      if (keys.size > 0) for (const uri of indexed) keys.delete(keysOf(uri).entry)
      const found = yield* Effect.forEach(keys, (key) => locked(key, client.get(key)))
      return found.flatMap((text) => {
        const record = text && Either.getOrUndefined(Envelope.decode(text))
        return Records.isEntry(record) ? record.uri : []
      })
    })

  return {
    ...PerKey.calls(texts, constraints),
    list: (folder) =>
      Effect.gen(function* () {
        const keys = Array.from("0123456789abcdef", indexKey)
        const indexes = yield* Effect.forEach(keys, (key) => inIndex(key, ({ paths }) => paths), { concurrency: 16 })
        const all = new Set([...indexes.flat(), ...(yield* unindexed(indexes.flat()))])
        const uris = Array.from(all).filter((uri) => ContentUri.isWithin(uri, folder))
        const present = yield* Effect.forEach(uris, (uri) => client.has(keysOf(uri).entry), { concurrency: 16 })
        return uris.filter((_, index) => present[index])
      })
  }
}

const driver = (options: KeyValueStoreOptions): Effect.Effect<Driver, ContentError, KeyValueStore> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("KeyValueStoreAdapter", options, rules))
    const client = Client.make(yield* KeyValueStore)
    return { ...traits(options), ...makeDriver(client, options, describe(options).constraints) }
  })

/** The entries under a prefix of the program's `KeyValueStore`. */
export const layer = (
  options: KeyValueStoreOptions = {}
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, KeyValueStore> =>
  ContentAdapter.layer(driver(options), options)
