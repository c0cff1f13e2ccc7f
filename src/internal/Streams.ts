/**
 * Sequential forms of a few `Stream` functions. Effect's own can also run concurrently, and bring the code for that
 * (about 10 kB gzipped) into every page that has a store. Code on the way to a page uses these.
 */
import * as Channel from "effect/Channel"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"

/** Like `Stream.unwrap`. */
export const unwrap = <A, E, E2, R, R2>(
  effect: Effect.Effect<Stream.Stream<A, E2, R2>, E, R>
): Stream.Stream<A, E | E2, R | R2> => Stream.fromChannel(Channel.flatMap(Channel.fromEffect(effect), Stream.toChannel))

/** Like `Stream.unwrapScoped`. */
export const unwrapScoped = <A, E, E2, R, R2>(
  effect: Effect.Effect<Stream.Stream<A, E2, R2>, E, R>
): Stream.Stream<A, E | E2, Exclude<R, Scope.Scope> | R2> =>
  Stream.fromChannel(Channel.unwrapScoped(Effect.map(effect, Stream.toChannel)))

/** Like `Stream.fromIterableEffect`, in one chunk. */
export const fromArrayEffect = <A, E, R>(effect: Effect.Effect<ReadonlyArray<A>, E, R>): Stream.Stream<A, E, R> =>
  unwrap(Effect.map(effect, (items) => Stream.fromChunk(Chunk.unsafeFromArray(items))))

/** Like `Stream.mapEffect`. */
export const mapEffect = <A, B, E, E2, R, R2>(
  stream: Stream.Stream<A, E, R>,
  f: (item: A) => Effect.Effect<B, E2, R2>
): Stream.Stream<B, E | E2, R | R2> => Stream.mapConcatEffect(stream, (item) => Effect.map(f(item), Chunk.of))
