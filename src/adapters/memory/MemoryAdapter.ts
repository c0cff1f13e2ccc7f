/**
 * Content in a `Map`: for tests, for caches, and as the model that other adapters are held to.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Input from "../../formats/Input.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import * as Streams from "../../internal/Streams.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentInput, Data } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as WebStorage from "../browser/WebStorage.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as FileRecord from "../common/FileRecord.js"
import type { Driver, Step, StepResult, Written } from "../Driver.js"
import * as Records from "../keyvalue/Records.js"
import { describe, type MemoryOptions, rules, traits } from "./MemoryOptions.js"
import * as Persistence from "./Persistence.js"

export { describe, type MemoryOptions, rules }

const makeDriver = (
  entries: Map<string, Records.EntryRecord>,
  constraints: Constraints,
  persistence: Persistence.Persistence | undefined
): Omit<Driver, "name"> => {
  /** Takes in what other tabs have saved, and then uses the map. No other fiber runs in between. */
  const withEntries = <A, E>(use: () => Either.Either<A, E>): Effect.Effect<A, E | ContentError> =>
    Effect.suspend(() => Eithers.toEffect(persistence ? Either.flatMap(persistence.load(), use) : use()))
  /** The same for a change. No other tab makes one in between either. */
  const changing: typeof withEntries = persistence
    ? (use) =>
        Effect.flatMap(
          persistence.inTurn(() => Either.flatMap(persistence.load(), use)),
          Eithers.toEffect
        )
    : withEntries
  const get =
    <A, Call>(answer: (record: Records.EntryRecord, call: Call) => Either.Either<A, ContentError>) =>
    (uri: string, call: Call): Effect.Effect<A, ContentError> =>
      withEntries(() => {
        const record = entries.get(uri)
        return record === undefined ? Either.left(Failure.notFound(uri)) : answer(record, call)
      })

  const backend: Records.Backend = { constraints, find: (uri) => entries.get(uri), toBody: Records.plain }
  const apply = (actions: ReadonlyArray<Records.Action>, now: number) =>
    Either.flatMap(Records.plan(actions, backend, now), ({ changed, results }) => {
      const saved = changed.size > 0 ? persistence?.save(changed) : undefined
      if (saved?._tag === "Left") return Either.left(saved.left)
      for (const [uri, record] of changed) record === undefined ? entries.delete(uri) : entries.set(uri, record)
      return Either.right(results.map((result, index) => Records.toResult(result, actions[index])))
    })
  const transact = (actions: ReadonlyArray<Records.Action>): Effect.Effect<ReadonlyArray<StepResult>, ContentError> =>
    FileRecord.withCodec(Effect.flatMap(Clock.currentTimeMillis, (now) => changing(() => apply(actions, now))))
  const written = (action: Records.Action): Effect.Effect<Written, ContentError> =>
    Effect.map(transact([action]), ([result]) => result as Written)

  return {
    read: get(Records.toStored),
    stat: get(Records.toStat),
    exists: (uri) => withEntries(() => Either.right(entries.has(uri))),
    list: () => withEntries(() => Either.right(Array.from(entries.keys()))),
    scan: (pattern) =>
      Streams.fromArrayEffect(
        withEntries(() =>
          Either.right(
            Array.from(entries.values())
              .filter(({ uri }) => pattern.matches(uri))
              .map(Records.toSummary)
          )
        )
      ),
    write: (uri, content, options) => written({ type: "write", uri, content, options }),
    delete: (uri, options) =>
      Effect.map(transact([{ type: "delete", uri, required: false, options }]), ([existed]) => existed === true),
    move: (from, uri, options) => written({ type: "move", uri, from, options }),
    transact,
    watchOthers: persistence?.watchOthers
  }
}

const initialStep = (
  uri: string,
  given: ContentInput | Data,
  constraints: Constraints
): Either.Either<Step, ContentError> =>
  Either.gen(function* () {
    const path = yield* ContentUri.parse(uri, constraints.limits)
    const input = yield* Input.parse(
      typeof given === "string" || Bytes.isBytes(given) ? { data: given } : given,
      constraints.limits
    )
    const content = {
      data: input.data,
      contentType: Input.contentType(path, input, constraints),
      metadata: input.metadata ?? {}
    }
    return { type: "write", uri: path, content, options: {} } as const
  }).pipe(Either.mapLeft((error) => annotate(error, { uri })))

const openPersistence = (
  key: string,
  entries: Map<string, Records.EntryRecord>
): Effect.Effect<Persistence.Persistence | undefined, never, Scope.Scope> =>
  Either.match(WebStorage.local(), {
    onRight: (storage) => Persistence.make(storage, key, entries),
    onLeft: () =>
      Effect.as(
        Effect.logWarning('"persistenceKey" needs localStorage, which is not available. Content will not be saved.'),
        undefined
      )
  })

const driver = (options: MemoryOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { basePath, caseSensitive, initialContent, persistenceKey } = yield* Eithers.toEffect(
      Options.check("MemoryAdapter", options, rules)
    )
    const entries = new Map<string, Records.EntryRecord>()
    const persistence = persistenceKey === undefined ? undefined : yield* openPersistence(persistenceKey, entries)
    const { constraints } = describe(options)
    const made = { ...traits(options), ...makeDriver(entries, constraints, persistence) }
    const isSaved = persistence !== undefined && (yield* Eithers.toEffect(persistence.load()))
    if (isSaved || initialContent === undefined) return made

    const given = initialContent instanceof Map ? Array.from(initialContent) : Object.entries(initialContent)
    const steps = yield* Eithers.toEffect(
      Either.all(given.map(([uri, content]) => initialStep(uri, content, constraints)))
    )
    // The entries go in as the store's own writes would, but past `readOnly` and the hooks.
    const seeding = ContentAdapter.make(made, { basePath, caseSensitive })
    yield* Effect.scoped(Effect.flatMap(seeding, ({ transact }) => transact?.(steps, {}) ?? Effect.void))
    return made
  })

/** A new map each time that the Layer is built. */
export const layer = (options: MemoryOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
