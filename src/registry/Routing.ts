/**
 * The rules that choose a store for a plain path.
 */
import * as Either from "effect/Either"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import * as Pattern from "../model/Pattern.js"

/** Sends entries to a store. All the tests that it has must hold. */
export interface Rule {
  /** A glob, or a regular expression for the canonical path. */
  readonly pattern?: string | RegExp | undefined
  /** One type, or a range such as `image/*`. */
  readonly contentType?: string | undefined
  /** Gets the canonical path, and must always answer the same for it. */
  readonly matcher?: ((uri: string) => boolean) | undefined
  readonly storeId: string
}

/** How a registry routes. */
export interface RoutingOptions {
  /** The first that holds wins. */
  readonly rules?: ReadonlyArray<Rule> | undefined
  /** Takes what no rule does, in place of the default store. */
  readonly defaultStoreId?: string | undefined
}

/** Where one path can go. A store id of `undefined` stands for the default store. */
export interface Route {
  /** The store for an entry of this type. */
  readonly storeFor: (contentType: string) => string | undefined
  /** The stores for all types. */
  readonly stores: ReadonlyArray<string | undefined>
}

/** Checked rules. */
export interface Routing {
  readonly route: (path: string) => Either.Either<Route, ContentError>
  /** The stores for all paths. */
  readonly stores: ReadonlyArray<string | undefined>
}

const { callback, either, listOf, nested, required, string } = Options
const regExp: Options.Rule = { expected: "a RegExp", test: (value) => value instanceof RegExp }

/** The rule for the option `routing`. */
export const rule: Options.Rule = nested({
  rules: listOf(
    nested({ pattern: either(string, regExp), contentType: string, matcher: callback, storeId: required(string) })
  ),
  defaultStoreId: string
})

const testOf = (pattern: Rule["pattern"]): Either.Either<(path: string) => boolean, ContentError> =>
  pattern instanceof RegExp
    ? Either.right((path) => path.search(pattern) >= 0)
    : Either.map(Pattern.parse(pattern), ({ matches }) => matches)

const compile = ({ contentType, matcher, pattern, storeId }: Rule) =>
  (pattern ?? contentType ?? matcher) === undefined
    ? Either.left(
        Failure.badArgument(`The rule for "${storeId}" tests nothing. Give it a pattern, contentType or matcher.`)
      )
    : Either.map(testOf(pattern), (matches) => ({
        contentType,
        storeId,
        holds: (path: string): boolean => matches(path) && (matcher === undefined || Boolean(matcher(path)))
      }))

/** Compiles the rules. */
export const make = ({ defaultStoreId, rules = [] }: RoutingOptions = {}): Either.Either<Routing, ContentError> =>
  Either.map(Either.all(rules.map(compile)), (compiled) => {
    const route = (path: string): Route => {
      const last = compiled.findIndex(({ contentType, holds }) => contentType === undefined && holds(path))
      const byType = compiled
        .slice(0, last < 0 ? undefined : last)
        .filter(({ contentType, holds }) => contentType !== undefined && holds(path))
      const otherwise = compiled[last]?.storeId ?? defaultStoreId
      return {
        storeFor: (type) =>
          byType.find(({ contentType = "" }) => ContentType.matches(type, contentType))?.storeId ?? otherwise,
        stores: [...byType.map(({ storeId }) => storeId), otherwise]
      }
    }
    return {
      route: (path) =>
        Either.try({ try: () => route(path), catch: (thrown) => Callback.failure("A rule's matcher", thrown) }),
      stores: [...rules.map(({ storeId }) => storeId), defaultStoreId]
    }
  })
