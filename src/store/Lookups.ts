/**
 * The calls whose signatures leave out some errors, and what keeps that true.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type ContentError, ContentOperationError } from "../model/ContentError.js"
import type { LookupError, Operations, PreciseStore } from "./Store.js"

/** An error that makes no sense for the call can only come from a user's own code. */
const toLookupError = (error: ContentError): LookupError => {
  switch (error._tag) {
    case "ContentNotFoundError":
    case "ContentValidationError":
    case "StoreNotFoundError":
    case "UnsupportedSchemeError": {
      const { context, message, operation, uri } = error
      return new ContentOperationError({ reason: "unexpected", message, operation, uri, context, cause: error })
    }
    default:
      return error
  }
}

const lookup = <A, R>(call: Effect.Effect<A, ContentError, R>): Effect.Effect<A, LookupError, R> =>
  Effect.mapError(call, toLookupError)

const events = Stream.mapError(toLookupError)

/** Those of the operations, with their errors narrowed. */
export const narrow = (
  wide: Operations
): Pick<PreciseStore, "exists" | "list" | "query" | "checkPermission" | "watch" | "subscribe" | "liveQuery"> => ({
  exists: (uri, options) => lookup(wide.exists(uri, options)),
  list: (pattern, options) => lookup(wide.list(pattern, options)),
  query: (query, options) => lookup(wide.query(query, options)),
  checkPermission: (uri, action, options) => lookup(wide.checkPermission(uri, action, options)),
  watch: (pattern, options) => events(wide.watch(pattern, options)),
  subscribe: (pattern, options) => Effect.map(lookup(wide.subscribe(pattern, options)), events),
  liveQuery: (query) => events(wide.liveQuery(query))
})
