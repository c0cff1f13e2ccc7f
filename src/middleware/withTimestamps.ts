/**
 * Records in an entry's metadata when it was created and last written.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { isUndecodable } from "../adapters/common/Derive.js"
import * as Options from "../internal/Options.js"
import { isContentError, isNotFoundError } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"
import * as Selection from "./common/Selection.js"
import * as Middleware from "./Middleware.js"
import * as Operation from "./Operation.js"

/** Options of `withTimestamps`. */
export interface TimestampsOptions {
  /** The entries to stamp. All by default. */
  readonly pattern?: Selection.Globs | undefined
  /** Another name for the field, or false to leave it out. */
  readonly createdAt?: string | false | undefined
  readonly updatedAt?: string | false | undefined
}

const field: Options.Rule = /* @__PURE__ */ Options.either(Options.string, /* @__PURE__ */ Options.oneOf(false))
const rules: Options.Rules<TimestampsOptions> = { pattern: Selection.globs, createdAt: field, updatedAt: field }

/** A move is no edit, and a malformed file has no fields to set. */
const isEdit = ({ malformed, options }: Operation.Write): boolean => options.movedFrom === undefined && !malformed

/** Sets `updatedAt` on every write but a move. `createdAt` is the writer's, else the entry's own, else the present. */
export const withTimestamps = (options: TimestampsOptions = {}): Middleware.Middleware => {
  const { createdAt = "createdAt", pattern, updatedAt = "updatedAt" } = Options.assert("withTimestamps", options, rules)
  const covers = Selection.matcher(pattern)

  // The writes of one transaction get one time, so two linked names of a file get the same bytes. A retry gets a new one.
  const times = new WeakMap<object, { readonly now: number; readonly uris: Set<string> }>()
  const timeFor = ({ partOf, state, uri }: Operation.Write, now: number): number => {
    if (partOf !== "Transaction") return now
    const known = times.get(state)
    const time = known === undefined || known.uris.has(uri) ? { now, uris: new Set<string>() } : known
    times.set(state, time)
    time.uris.add(uri)
    return time.now
  }

  const stamp = <E, R>(write: Operation.Write, next: Effect.Effect<Operation.Result, E, R>) =>
    Effect.gen(function* () {
      const now = timeFor(write, yield* Clock.currentTimeMillis)
      const { content, state, uri } = write
      const metadata = { ...content.metadata }
      const stamps = [...(write.stamps ?? []), ...[createdAt, updatedAt].filter((name) => name !== false)]
      if (createdAt !== false && !Object.hasOwn(metadata, createdAt)) {
        const options = { authentication: write.options.authentication }
        const old = yield* Effect.catchIf(
          Operation.run(next, { _tag: "Stat", uri, options, state }),
          (error) => isNotFoundError(error) || (isContentError(error) && isUndecodable(error)),
          () => Effect.succeed(undefined)
        )
        const known = old && (Metadata.get(old.metadata, createdAt) ?? old.createdAt)
        Metadata.setField(metadata, createdAt, known ?? new Date(now))
      }
      if (updatedAt !== false) Metadata.setField(metadata, updatedAt, new Date(now))
      return yield* Operation.run(next, { ...write, content: { ...content, metadata }, stamps })
    })

  return Middleware.scoped({
    name: "withTimestamps",
    start: ({ description }) =>
      Effect.succeed({
        handle: (operation, next) =>
          operation._tag === "Write" && isEdit(operation) && covers(operation.uri, description.constraints)
            ? stamp(operation, next)
            : next
      })
  })
}
