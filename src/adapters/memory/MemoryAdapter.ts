/**
 * Content in a `Map`: for tests, for caches, and as the model that other adapters are held to.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Input from "../../formats/Input.js"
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
  entries: Map<string, Records.Kept>,
  constraints: Constraints,
  snapshot?: Persistence.Snapshot
): Omit<Driver, "name"> => {
  const current: <A, E>(use: () => Effect.Effect<A, E>) => Effect.Effect<A, E | ContentError> =
    snapshot === undefined ? Effect.suspend : (use) => Effect.suspend(() => andThen(snapshot.pull(), use))
  const backend: Records.Backend = { constraints, find: (uri) => entries.get(uri), toBody: Records.plain }
  const get =
    <A, Call>(answer: (kept: Records.Kept, call: Call) => Either.Either<A, ContentError>) =>
    (uri: string, call: Call): Effect.Effect<A, ContentError> =>
      current(() => {
        const kept = entries.get(uri)
        return kept === undefined ? Effect.fail(Failure.notFound(uri)) : andThen(answer(kept, call), Effect.succeed)
      })

  const transact = (actions: ReadonlyArray<Records.Action>): Effect.Effect<ReadonlyArray<StepResult>, ContentError> =>
    FileRecord.withCodec(
      current(() =>
        andThen(Records.plan(actions, backend), ({ changed, results }) => {
          const saved = changed.size > 0 ? snapshot?.push(changed) : undefined
          if (saved?._tag === "Left") return Effect.fail(saved.left)
          for (const [uri, kept] of changed) kept === undefined ? entries.delete(uri) : entries.set(uri, kept)
          return Effect.succeed(results.map((result, index) => Records.toResult(result, actions[index])))
        })
      )
    )
  const written = (action: Records.Action): Effect.Effect<Written, ContentError> =>
    Effect.map(transact([action]), ([result]) => result as Written)

  return {
    read: get(Records.toStored),
    stat: get(Records.toStat),
    exists: (uri) => current(() => Effect.succeed(entries.has(uri))),
    list: () => current(() => Effect.succeed(Array.from(entries.keys()))),
    scan: (pattern) =>
      Streams.fromArrayEffect(
        current(() =>
          Effect.succeed(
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
    watchOthers: snapshot?.watchOthers
  }
}

// Unlike `Effect.flatMap`, this gives no other fiber a turn between a check and the change that relies on it.
const andThen = <A, E, B, E2>(
  checked: Either.Either<A, E>,
  next: (value: A) => Effect.Effect<B, E2>
): Effect.Effect<B, E | E2> => (Either.isLeft(checked) ? Effect.fail(checked.left) : next(checked.right))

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

const openSnapshot = (
  key: string,
  entries: Map<string, Records.Kept>
): Effect.Effect<Persistence.Snapshot | undefined> =>
  Either.match(WebStorage.local(), {
    onRight: (storage) => Effect.succeed(Persistence.make(storage, key, entries)),
    onLeft: () =>
      Effect.as(
        Effect.logWarning('"persistenceKey" needs localStorage, which is not available. Content will not be saved.'),
        undefined
      )
  })

const driver = (options: MemoryOptions): Effect.Effect<Driver, ContentError> =>
  Effect.gen(function* () {
    const { basePath, caseSensitive, initialContent, persistenceKey } = yield* Options.check(
      "MemoryAdapter",
      options,
      rules
    )
    const entries = new Map<string, Records.Kept>()
    const snapshot = persistenceKey === undefined ? undefined : yield* openSnapshot(persistenceKey, entries)
    const { constraints } = describe(options)
    const made = { ...traits(options), ...makeDriver(entries, constraints, snapshot) }
    const isSaved = snapshot !== undefined && (yield* snapshot.pull())
    if (isSaved || initialContent === undefined) return made

    const given = initialContent instanceof Map ? Array.from(initialContent) : Object.entries(initialContent)
    const steps = yield* Either.all(given.map(([uri, content]) => initialStep(uri, content, constraints)))
    // The entries go in as the store's own writes would, but past `readOnly` and the hooks.
    const seeding = yield* ContentAdapter.make(made, { basePath, caseSensitive })
    yield* seeding.transact?.(steps, {}) ?? Effect.void
    return made
  }).pipe(Effect.scoped)

/** A new map each time that the Layer is built. */
export const layer = (options: MemoryOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
