import * as Deferred from "effect/Deferred"

export type { Deferred } from "effect/Deferred"
export { complete, done, doneUnsafe as unsafeDone, fail, isDone, make, succeed } from "effect/Deferred"

export const unsafeMake = <A, E = never>(_creator: undefined): Deferred.Deferred<A, E> => Deferred.makeUnsafe()

// Re-exported by its own name, esbuild would make a binding of the reserved word.
const await_ = Deferred.await

export { await_ as await }
