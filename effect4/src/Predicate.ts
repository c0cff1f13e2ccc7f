export { hasProperty, isObject as isRecord, isPromiseLike } from "effect/Predicate"
