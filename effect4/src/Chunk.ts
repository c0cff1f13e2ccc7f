/**
 * A stream's chunks are arrays.
 */
export { fromIterable, join, of } from "effect/Array"

export type Chunk<A> = ReadonlyArray<A>

export const unsafeFromArray = <A>(items: ReadonlyArray<A>): Chunk<A> => items
export const toReadonlyArray = unsafeFromArray
