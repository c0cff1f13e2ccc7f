/**
 * An Either is a Result. The build renames its fields and tags.
 */
import { dual } from "effect/Function"
import * as Result from "effect/Result"

export type { Result as Either } from "effect/Result"
export {
  all,
  fail as left,
  filterOrFail as filterOrLeft,
  flatMap,
  flip,
  gen,
  getOrElse,
  getOrNull,
  getOrThrow,
  getOrThrowWith,
  getOrUndefined,
  isFailure as isLeft,
  isSuccess as isRight,
  map,
  mapError as mapLeft,
  merge,
  orElse,
  succeed as right,
  try,
  void
} from "effect/Result"

interface Cases<A, E, B, C> {
  readonly onLeft: (left: E) => B
  readonly onRight: (right: A) => C
}

export const match: {
  <A, E, B, C = B>(cases: Cases<A, E, B, C>): (self: Result.Result<A, E>) => B | C
  <A, E, B, C = B>(self: Result.Result<A, E>, cases: Cases<A, E, B, C>): B | C
} = /* @__PURE__ */ dual(2, <A, E, B, C>(self: Result.Result<A, E>, { onLeft, onRight }: Cases<A, E, B, C>) =>
  Result.match(self, { onFailure: onLeft, onSuccess: onRight })
)

export const mapBoth: {
  <A, E, B, C>(cases: Cases<A, E, B, C>): (self: Result.Result<A, E>) => Result.Result<C, B>
  <A, E, B, C>(self: Result.Result<A, E>, cases: Cases<A, E, B, C>): Result.Result<C, B>
} = /* @__PURE__ */ dual(2, <A, E, B, C>(self: Result.Result<A, E>, { onLeft, onRight }: Cases<A, E, B, C>) =>
  Result.mapBoth(self, { onFailure: onLeft, onSuccess: onRight })
)

export const zipWith = <A, E, B, E2, C>(
  self: Result.Result<A, E>,
  that: Result.Result<B, E2>,
  f: (a: A, b: B) => C
): Result.Result<C, E | E2> => Result.flatMap(self, (a) => Result.map(that, (b) => f(a, b)))
