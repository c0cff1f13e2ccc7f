/**
 * Code that is fetched on first use, so that a page pays only for the options that it sets.
 */
import * as Effect from "effect/Effect"
import { ContentAdapterError, type ContentError, messageOf } from "../model/ContentError.js"

/** A module. In a page it comes over the network, so failing to get it is no defect. */
export const load = <A>(purpose: string, module: () => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.tryPromise({
    try: module,
    catch: (cause) => {
      const message = `The code for ${purpose} did not load: ${messageOf(cause)}. Check the connection, and try again.`
      return new ContentAdapterError({ cause, message, retryable: true })
    }
  })
