import * as Arr from "effect/Array"
import type * as Option from "effect/Option"
import type * as Result from "effect/Result"

export type { NonEmptyArray } from "effect/Array"
export { dedupe, getSomes, groupBy, makeBy, replicate, zip } from "effect/Array"

export const filterMap = <A, B>(items: Iterable<A>, f: (item: A) => Option.Option<B>): Array<B> =>
  Arr.getSomes(Array.from(items, f))

export const partitionMap = <A, B, E>(
  items: Iterable<A>,
  f: (item: A) => Result.Result<B, E>
): [Array<E>, Array<B>] => {
  const results = Array.from(items, f)
  return [Arr.getFailures(results), Arr.getSuccesses(results)]
}
