/**
 * A pull ends with `None` in Effect 3, and with `Done` in Effect 4.
 */
import * as Arr from "effect/Array"
import * as Cause from "effect/Cause"
import * as Channel from "effect/Channel"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import * as Pull from "effect/Pull"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"

export type { Stream } from "effect/Stream"
export {
  catch as catchAll,
  changesWith,
  chunks,
  concat,
  empty,
  fail,
  filter,
  flatMap,
  fromArray as fromChunk,
  fromChannel,
  fromEffect,
  fromEffectDrain as execute,
  fromEffectRepeat as repeatEffect,
  fromIterable,
  fromIterableEffect,
  fromReadableStream,
  make,
  map,
  mapEffect,
  mapError,
  onExit as ensuringWith,
  paginate as paginateChunkEffect,
  provideContext,
  rechunk,
  runCollect,
  runForEach,
  runForEachArray as runForEachChunk,
  runHead,
  succeed,
  suspend,
  takeUntil,
  takeWhile,
  tap,
  tapCause as tapErrorCause,
  toChannel,
  toReadableStream,
  toReadableStreamEffect,
  unwrap as unwrapScoped,
  zipWithIndex
} from "effect/Stream"

type Fx<A, E = never, R = never> = Effect.Effect<A, E, R>
type Sx<A, E = never, R = never> = Stream.Stream<A, E, R>

export const repeatEffectChunkOption = <A, E, R>(pull: Fx<ReadonlyArray<A>, Option.Option<E>, R>): Sx<A, E, R> => {
  const next: Pull.Pull<Arr.NonEmptyReadonlyArray<A>, E, void, R> = Effect.matchEffect(pull, {
    onSuccess: (chunk) => (Arr.isReadonlyArrayNonEmpty(chunk) ? Effect.succeed(chunk) : next),
    onFailure: (error): Fx<never, E | Cause.Done> => (Option.isSome(error) ? Effect.fail(error.value) : Cause.done())
  })
  return Stream.fromPull(Effect.succeed(next))
}

export const repeatEffectOption = <A, E, R>(pull: Fx<A, Option.Option<E>, R>): Sx<A, E, R> =>
  repeatEffectChunkOption(Effect.map(pull, Arr.of))

export const toPull = <A, E, R>(
  self: Sx<A, E, R>
): Fx<Fx<ReadonlyArray<A>, Option.Option<E>, R>, never, R | Scope.Scope> =>
  Effect.map(Stream.toPull(self), (pull) =>
    Pull.matchEffect(pull, {
      onSuccess: Effect.succeed,
      onFailure: (cause) => Effect.failCause(Cause.map(cause as Cause.Cause<E>, Option.some)),
      onDone: () => Effect.fail(Option.none())
    })
  )

/** Unlike Effect 4's `unwrap`, this leaves the Scope to the caller. */
export const unwrap = <A, E, R, E2, R2>(effect: Fx<Sx<A, E2, R2>, E, R>): Sx<A, E | E2, R | R2> =>
  Stream.flatten(Stream.fromEffect(effect))

export const acquireRelease = <A, E, R, R2>(
  acquire: Fx<A, E, R>,
  release: (resource: A, exit: Exit.Exit<unknown, unknown>) => Fx<unknown, never, R2>
): Sx<A, E, R | R2> => Stream.unwrap(Effect.map(Effect.acquireRelease(acquire, release), Stream.succeed))

export const mapConcat: {
  <A, B>(f: (item: A) => Iterable<B>): <E, R>(self: Sx<A, E, R>) => Sx<B, E, R>
  <A, E, R, B>(self: Sx<A, E, R>, f: (item: A) => Iterable<B>): Sx<B, E, R>
} = /* @__PURE__ */ dual(2, <A, E, R, B>(self: Sx<A, E, R>, f: (item: A) => Iterable<B>) =>
  Stream.flattenIterable(Stream.map(self, f))
)

export const mapConcatEffect: {
  <A, B, E2, R2>(f: (item: A) => Fx<Iterable<B>, E2, R2>): <E, R>(self: Sx<A, E, R>) => Sx<B, E | E2, R | R2>
  <A, E, R, B, E2, R2>(self: Sx<A, E, R>, f: (item: A) => Fx<Iterable<B>, E2, R2>): Sx<B, E | E2, R | R2>
} = /* @__PURE__ */ dual(2, <A, E, R, B, E2, R2>(self: Sx<A, E, R>, f: (item: A) => Fx<Iterable<B>, E2, R2>) =>
  // `Stream.mapEffect` can also run concurrently, and would bring the code for that into a page.
  Stream.flattenIterable(
    Stream.fromChannel(
      Channel.transformPull(Channel.flattenArray(self.channel), (pull) =>
        Effect.succeed(Effect.map(Effect.flatMap(pull, f), Arr.of))
      )
    )
  )
)

export const mapChunks = <A, E, R, B>(
  self: Sx<A, E, R>,
  f: (chunk: ReadonlyArray<A>) => ReadonlyArray<B>
): Sx<B, E, R> => mapConcat(Stream.chunks(self), f)

export const mapAccum = <A, E, R, S, B>(
  self: Sx<A, E, R>,
  initial: S,
  f: (state: S, item: A) => readonly [S, B]
): Sx<B, E, R> =>
  Stream.mapAccum(
    self,
    () => initial,
    (state, item) => {
      const [next, made] = f(state, item)
      return [next, [made]]
    }
  )

export const mapAccumEffect = <A, E, R, S, B, E2, R2>(
  self: Sx<A, E, R>,
  initial: S,
  f: (state: S, item: A) => Fx<readonly [S, B], E2, R2>
): Sx<B, E | E2, R | R2> =>
  Stream.mapAccumEffect(
    self,
    () => initial,
    (state, item) => Effect.map(f(state, item), ([next, made]) => [next, [made]] as const)
  )

export const unfoldEffect = <S, A, E, R>(
  start: S,
  f: (state: S) => Fx<Option.Option<readonly [A, S]>, E, R>
): Sx<A, E, R> => Stream.unfold(start, (state) => Effect.map(f(state), Option.getOrUndefined))

export const runFold: {
  <A, Z>(zero: Z, f: (sum: Z, item: A) => Z): <E, R>(self: Sx<A, E, R>) => Fx<Z, E, R>
  <A, E, R, Z>(self: Sx<A, E, R>, zero: Z, f: (sum: Z, item: A) => Z): Fx<Z, E, R>
} = /* @__PURE__ */ dual(3, <A, E, R, Z>(self: Sx<A, E, R>, zero: Z, f: (sum: Z, item: A) => Z) =>
  Stream.runFold(self, () => zero, f)
)

export const timeoutFail = <A, E, R, E2>(
  self: Sx<A, E, R>,
  error: () => E2,
  duration: Duration.Input
): Sx<A, E | E2, R> => Stream.timeoutOrElse(self, { duration, orElse: () => Stream.failSync(error) })

export const fromQueue = <A>(queue: Queue.Dequeue<A>, { maxChunkSize }: { readonly maxChunkSize: number }): Sx<A> =>
  repeatEffectChunkOption<A, never, never>(Queue.takeBetween(queue, 1, maxChunkSize))
