/**
 * What a law is, and the few assertions that laws are written with.
 */
import * as Cause from "effect/Cause"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as FastCheck from "effect/FastCheck"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import type * as ContentAdapter from "../adapters/ContentAdapter.js"
import * as Envelope from "../formats/Envelope.js"
import type { CapabilityName } from "../model/Capabilities.js"
import type { Content } from "../model/Content.js"
import { type ContentError, isContentError, messageOf } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"
import type { Store } from "../store/Store.js"

/** The adapter broke a law. */
export class Violation extends Data.TaggedError("Violation")<{ readonly message: string }> {}

/** The law does not apply to the adapter. */
export class Inapplicable extends Data.TaggedError("Inapplicable")<{ readonly reason: string }> {}

/** A check that passes by succeeding. */
export type Check = Effect.Effect<void, Violation | ContentError, Scope.Scope>

/** What a law works with. The back end is empty when the law starts. */
export interface Bench {
  /** A store over the adapter, with the subject's middleware. */
  readonly store: Store
  readonly hasMiddleware: boolean
  /** The adapter itself, for what a store would hide. */
  readonly adapter: ContentAdapter.Service
  /** Closes the adapter and opens the same back end again, if the subject knows how. */
  readonly reopen: Effect.Effect<Store, ContentError> | undefined
  readonly seed: number
  readonly runs: number
  /** The milliseconds to wait for an event. */
  readonly patience: number
}

/** Something that is true of every adapter that has the capabilities. */
export interface Law {
  readonly statement: string
  readonly needs: ReadonlyArray<CapabilityName>
  /** The capability by which an adapter asks for this law. Without it, the law is in a report only if it is named. */
  readonly optIn?: CapabilityName | undefined
  readonly check: (bench: Bench) => Effect.Effect<void, Violation | Inapplicable | ContentError, Scope.Scope>
}

const show = (value: unknown): string => {
  const text = JSON.stringify(Envelope.toJson(value))
  return text.length > 400 ? `${text.slice(0, 400)}…` : text
}

/** Why a check failed, as text. */
export const explain = (cause: Cause.Cause<unknown>): string => {
  const error = Cause.squash(cause)
  if (error instanceof Violation) return error.message
  return isContentError(error) ? `Unexpected ${error._tag}: ${error.message}` : `Defect: ${Cause.pretty(cause)}`
}

/** Passes if the condition holds. */
export const holds = (what: string, condition: boolean): Effect.Effect<void, Violation> =>
  condition ? Effect.void : Effect.fail(new Violation({ message: `Expected that ${what}` }))

/** Passes if the values are equal at every depth. Bytes are not text, and a Date is not its spelling. */
export const same = (what: string, actual: unknown, expected: unknown): Effect.Effect<void, Violation> =>
  Metadata.equals(Envelope.toJson(actual), Envelope.toJson(expected))
    ? Effect.void
    : Effect.fail(new Violation({ message: `${what}: expected ${show(expected)}, got ${show(actual)}` }))

/** Passes if the effect succeeds with the value. */
export const gives = <A, E, R>(
  what: string,
  effect: Effect.Effect<A, E, R>,
  expected: unknown
): Effect.Effect<void, E | Violation, R> => Effect.flatMap(effect, (actual) => same(what, actual, expected))

/** The tag of the effect's failure, or `success`. */
export const outcome = <A, R>(
  effect: Effect.Effect<A, ContentError, R>
): Effect.Effect<ContentError["_tag"] | "success", never, R> =>
  Effect.match(effect, { onSuccess: () => "success", onFailure: (error) => error._tag })

/** Passes if the effect fails with this error. */
export const fails = <A, R>(
  what: string,
  effect: Effect.Effect<A, ContentError, R>,
  tag: ContentError["_tag"]
): Effect.Effect<void, Violation, R> => gives(what, outcome(effect), tag)

const contentOf = ({ contentType, data, metadata }: Content): Content => ({ data, contentType, metadata })

/** Passes if the store has this content at the URI, or has nothing there when the content is `undefined`. */
export const stores = (store: Store, uri: string, content: Content | undefined): Check =>
  Effect.flatMap(store.read(uri, { failIfNotFound: false }), (entry) =>
    same(`The content of "${uri}"`, entry && contentOf(entry), content)
  )

/** Plain text as complete content. */
export const plain = (data: string): Content => ({ data, contentType: "text/plain", metadata: {} })

/** Checks a property. Each try gets a folder of its own, so none has to clean up, and shrinking starts afresh. */
export const forAll = <A>(
  { runs, seed }: Bench,
  arbitrary: FastCheck.Arbitrary<A>,
  check: (value: A, folder: string) => Check
): Effect.Effect<void, Violation> =>
  Effect.gen(function* () {
    const run = Runtime.runPromiseExit(yield* Effect.runtime())
    let tries = 0
    const details = yield* Effect.promise((signal) =>
      FastCheck.check(
        FastCheck.asyncProperty(arbitrary, async (value) => {
          FastCheck.pre(!signal.aborted)
          const exit = await run(Effect.scoped(check(value, `try-${tries++}`)), { signal })
          if (Exit.isFailure(exit)) throw new Error(explain(exit.cause))
        }),
        { seed, numRuns: runs }
      )
    )
    if (details.failed) {
      const message = `${messageOf(details.errorInstance)}\nSmallest input: ${show(details.counterexample?.[0])}`
      return yield* new Violation({ message })
    }
  })
