/**
 * Choosing among entries: the ones that a middleware applies to, and the ones that a query may show.
 */
import * as Either from "effect/Either"
import * as Caseless from "../../adapters/common/Caseless.js"
import * as Options from "../../internal/Options.js"
import type { Constraints } from "../../model/Capabilities.js"
import * as Pattern from "../../model/Pattern.js"
import type { Query } from "../Operation.js"

/** One glob or several. */
export type Globs = string | ReadonlyArray<string>

/** The rule for `Globs`. */
export const globs: Options.Rule = /* @__PURE__ */ Options.either(
  Options.string,
  /* @__PURE__ */ Options.listOf(Options.string)
)

/** A path as the adapter compares it. */
export const fold = (path: string, { caseSensitive }: Constraints): string =>
  caseSensitive ? path : Caseless.fold(path)

/**
 * Tests paths against globs, or throws if one is malformed. Where the adapter ignores case the test does too, or
 * `POSTS/a.md` would get around a rule for `posts/**`.
 */
export const matcher = (given: Globs = "**"): ((path: string, constraints: Constraints) => boolean) => {
  const parse = (glob: string): Pattern.Pattern => Either.getOrThrowWith(Pattern.parse(glob), (error) => error)
  const exact = [given].flat().map(parse)
  const folded = [given].flat().map((glob) => parse(Caseless.fold(glob)))
  return (path, constraints) =>
    (constraints.caseSensitive ? exact : folded).some(({ matches }) => matches(fold(path, constraints)))
}

/** The query for all pages. Whoever leaves entries out must take the page afterwards. */
export const unpaged = (operation: Query): Query => {
  const { limit: _limit, offset: _offset, ...query } = operation.plan.query
  return { ...operation, plan: { ...operation.plan, query, offset: 0, limit: undefined } }
}
