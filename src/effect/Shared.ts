/**
 * The types that this folder's modules share with their twins for Effect 4. It is the one file here that has no twin.
 */
import type * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"

/** One connection to PostgreSQL. A failure has the driver's error as its `cause`. */
export interface Session {
  /** Runs a statement, or several that have no values, and gives the rows as tuples. */
  readonly query: (text: string, values: ReadonlyArray<unknown>) => Effect.Effect<ReadonlyArray<unknown>, unknown>
  /** Runs several statements in one round trip, and gives all their rows as records. */
  readonly script: (text: string) => Effect.Effect<ReadonlyArray<unknown>, unknown>
}

/** What a request sends. */
export type Payload =
  | { readonly _tag: "Uint8Array"; readonly body: Uint8Array; readonly contentLength: number }
  | { readonly _tag: "Stream"; readonly stream: Stream.Stream<Uint8Array, unknown> }
