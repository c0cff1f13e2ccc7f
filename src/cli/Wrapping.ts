/**
 * A function around some calls of an adapter that has been opened.
 */
import type * as Effect from "effect/Effect"
import type { Service } from "../adapters/ContentAdapter.js"
import { type Call, type CallOf, methods } from "../adapters/intercept.js"
import type { ContentError } from "../model/ContentError.js"

/** The adapter, with `f` answering the calls of these types. A method that it lacks stays missing. */
export const around = <Type extends Call["type"]>(
  adapter: Service,
  types: ReadonlyArray<Type>,
  f: (call: CallOf<Type>) => Effect.Effect<unknown, ContentError>
): Service => {
  const all = methods((call) => f(call as CallOf<Type>))
  return {
    ...adapter,
    ...Object.fromEntries(types.flatMap((type) => (adapter[type] === undefined ? [] : [[type, all[type]]]))),
    // An Http adapter learns from its first answer what the server can do.
    get description() {
      return adapter.description
    }
  }
}
