/**
 * The check of a collection's options, apart from the rest so that the Promise API can refuse bad ones at once.
 */
import * as Either from "effect/Either"
import * as Options from "../../internal/Options.js"
import * as Pattern from "../../model/Pattern.js"
import type { CollectionOptions } from "./Types.js"

const rules = (): Options.Rules<CollectionOptions<unknown>> => ({
  pattern: Options.required(Options.string),
  schema: Options.required(Options.object)
})

/** The collection's pattern. Throws if an option is wrong. */
export const assert = <S>(options: CollectionOptions<S>): Pattern.Pattern =>
  Either.getOrThrowWith(Pattern.parse(Options.assert("Collection", options, rules()).pattern), (error) => error)
