export type { Closeable as CloseableScope } from "effect/Scope"
export { addFinalizer, close, fork, make, provide as extend, Scope } from "effect/Scope"
