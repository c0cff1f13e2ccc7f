export type { Option } from "effect/Option"
export {
  firstSomeOf,
  flatMap,
  fromNullishOr as fromNullable,
  getOrElse,
  getOrThrow,
  getOrUndefined,
  isNone,
  isSome,
  map,
  match,
  none,
  orElse,
  some,
  toArray
} from "effect/Option"
