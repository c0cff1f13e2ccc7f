/**
 * What the routes share: a request's context, and the way to define a call.
 */
import * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type * as Protocol from "../adapters/http/Protocol.js"
import * as Options from "../internal/Options.js"
import { ContentAccessError, type ContentError } from "../model/ContentError.js"
import type { Store } from "../store/Store.js"
import type { Caller } from "./Caller.js"

/** The store, and the caller of one request. */
export interface Exchange {
  readonly store: Store
  readonly caller: Caller
}

/** Answers one call of the protocol. `data` is what follows an upload's first line. */
export interface Route<Name extends Protocol.Name> {
  readonly rules: Options.Rules<Protocol.Input<Name>>
  readonly answer: (
    input: Protocol.Input<Name>,
    exchange: Exchange,
    data: Stream.Stream<Uint8Array, ContentError>
  ) => Effect.Effect<Protocol.Output<Name>, ContentError>
}

/** A route for each of these calls. */
export type Routes<Names extends Protocol.Name> = { readonly [Name in Names]: Route<Name> }

/** The rule for a URI, or other text that must be given. */
export const text: Options.Rule = Options.required(Options.string)

/** Fails if one of an entry's versions is from a path that the caller may not read. */
export const permitVersions = (
  { caller, store }: Exchange,
  uri: string,
  ids: ReadonlyArray<string | undefined>
): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    for (const version of ids.filter((id) => id !== undefined)) {
      const { formerUri } = yield* store.open(uri, { version })
      if (formerUri === undefined || (yield* caller.may("read", formerUri))) continue
      const message = `Version "${version}" of "${uri}" is from a path that you may not read. Ask for that permission.`
      return yield* new ContentAccessError({ uri, message })
    }
  })

/** Runs a read of versions. A move may bring other versions under these ids meanwhile, so they are checked again after it. */
export const readingVersions = <A>(
  exchange: Exchange,
  uri: string,
  ids: ReadonlyArray<string | undefined>,
  read: Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> => {
  const permit = permitVersions(exchange, uri, ids)
  return Effect.zipRight(permit, Effect.zipLeft(read, permit))
}

const undecodable: ReadonlyArray<ContentError["_tag"]> = [
  "ContentFormatError",
  "ContentLimitError",
  "ContentValidationError"
]

/** An entry's revision, even if it cannot be decoded, or `undefined` if nothing is there. */
export const revisionOf = (store: Store, uri: string): Effect.Effect<string | undefined, ContentError> =>
  store.stat(uri).pipe(
    Effect.catchIf(
      ({ _tag }) => undecodable.includes(_tag),
      () => store.open(uri)
    ),
    Effect.map(({ revision }) => revision),
    Effect.catchTag("ContentNotFoundError", () => Effect.succeed(undefined))
  )
