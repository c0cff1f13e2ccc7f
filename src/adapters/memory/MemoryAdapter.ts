/**
 * Content in a `Map`: for tests, for caches, and as the model that other adapters are held to.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import * as Input from "../../formats/Input.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints, Description } from "../../model/Capabilities.js"
import type { ContentInput, Data, Entry, Stat } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Options from "../../model/Options.js"
import * as Conditions from "../Conditions.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Draft, Driver, Step, StepResult, Traits, Written } from "../Driver.js"

/** The Memory adapter's options. */
export interface MemoryOptions extends CommonOptions.CommonOptions {
  /** The entries to start with, by URI. */
  readonly initialContent?:
    | Readonly<Record<string, ContentInput | Data>>
    | ReadonlyMap<string, ContentInput | Data>
    | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<MemoryOptions> = { ...CommonOptions.rules, initialContent: Options.object }

const traits: Traits = {
  name: "Memory",
  schemes: ["memory"],
  latency: "memory",
  capabilities: ["watch", "transactions", "conditionalWrites", "conditionalDeletes"]
}

/** What the adapter can do with these options. */
export const describe = (options: MemoryOptions = {}): Description => ContentAdapter.describe(traits, options)

type Kept = Required<Entry>

const keep = (uri: string, { contentType, data, metadata }: Draft, before: Kept | undefined): Kept => {
  const updatedAt = new Date()
  const createdAt = before?.createdAt ?? updatedAt
  const revision = Conditions.freshRevision()
  return { uri, data, contentType, metadata, size: Bytes.sizeOf(data), createdAt, updatedAt, revision }
}

const toStat = (kept: Kept): Stat => ({
  uri: kept.uri,
  contentType: kept.contentType,
  metadata: Metadata.clone(kept.metadata),
  size: kept.size,
  createdAt: new Date(kept.createdAt.getTime()),
  updatedAt: new Date(kept.updatedAt.getTime()),
  revision: kept.revision
})

const toEntry = (kept: Kept): Entry => {
  const entry = toStat(kept) as Entry
  entry.data = Bytes.copy(kept.data)
  return entry
}

const makeDriver = (entries: Map<string, Kept>): Driver => {
  const get =
    <A>(copy: (kept: Kept) => A) =>
    (uri: string): Effect.Effect<A, ContentError> =>
      Effect.suspend(() => {
        const kept = entries.get(uri)
        return kept === undefined ? Effect.fail(Failure.notFound(uri)) : Effect.succeed(copy(kept))
      })

  /** Works out every step first, and changes the map only if all succeed. */
  const transact = (steps: ReadonlyArray<Step>): Effect.Effect<ReadonlyArray<StepResult>, ContentError> =>
    Effect.suspend((): Effect.Effect<ReadonlyArray<StepResult>, ContentError> => {
      const changed = new Map<string, Kept | undefined>()
      const results: Array<StepResult> = []
      for (const step of steps) {
        const { uri } = step
        const kept = changed.has(uri) ? changed.get(uri) : entries.get(uri)
        const conflict = step.type === "read" ? undefined : Conditions.conflict(uri, kept?.revision, step.options)
        if (conflict !== undefined) return Effect.fail(conflict)
        if (step.type === "write") {
          const next = keep(uri, step.content, kept)
          changed.set(uri, next)
          results.push({ revision: next.revision, created: kept === undefined })
        } else if (kept === undefined && step.required) return Effect.fail(Failure.notFound(uri))
        else if (step.type === "read") results.push(kept === undefined ? null : toEntry(kept))
        else {
          changed.set(uri, undefined)
          results.push(kept !== undefined)
        }
      }
      for (const [uri, kept] of changed) kept === undefined ? entries.delete(uri) : entries.set(uri, kept)
      return Effect.succeed(results)
    })

  return {
    ...traits,
    read: get(toEntry),
    stat: get(toStat),
    exists: (uri) => Effect.sync(() => entries.has(uri)),
    list: () => Effect.sync(() => Array.from(entries.keys())),
    scan: (pattern) =>
      Stream.suspend(() => Stream.fromIterable(Array.from(entries.values()).filter(({ uri }) => pattern.matches(uri)))),
    write: (uri, content, options) =>
      Effect.map(transact([{ type: "write", uri, content, options }]), ([written]) => written as Written),
    delete: (uri, options) =>
      Effect.map(transact([{ type: "delete", uri, required: false, options }]), ([existed]) => existed === true),
    move: (from, to, { failIfExists, ifRevision }) =>
      Effect.suspend((): Effect.Effect<Written, ContentError> => {
        const kept = entries.get(from)
        if (kept === undefined) return Effect.fail(Failure.notFound(from))
        const target = entries.get(to)
        const conflict =
          Conditions.conflict(from, kept.revision, { ifRevision }) ??
          Conditions.conflict(to, target?.revision, { failIfExists })
        if (conflict !== undefined) return Effect.fail(conflict)
        const moved = keep(to, kept, kept)
        entries.delete(from)
        entries.set(to, moved)
        return Effect.succeed({ revision: moved.revision, created: target === undefined })
      }),
    transact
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

const driver = (options: MemoryOptions): Effect.Effect<Driver, ContentError> =>
  Effect.gen(function* () {
    const { basePath, caseSensitive, initialContent = {} } = yield* Options.check("MemoryAdapter", options, rules)
    const { constraints } = describe(options)
    const made = makeDriver(new Map())
    const given = initialContent instanceof Map ? Array.from(initialContent) : Object.entries(initialContent)
    const steps = yield* Either.all(given.map(([uri, content]) => initialStep(uri, content, constraints)))
    // The entries go in as the store's own writes would, but past `readOnly` and the hooks.
    const seeding = yield* ContentAdapter.make(made, { basePath, caseSensitive })
    yield* seeding.transact?.(steps, {}) ?? Effect.void
    return made
  }).pipe(Effect.scoped)

/** A new, empty map each time that the Layer is built. */
export const layer = (options: MemoryOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
