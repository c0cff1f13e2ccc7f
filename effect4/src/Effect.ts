/**
 * Operators are data-first and data-last where the source uses both.
 */
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import type * as LogLevel from "effect/LogLevel"
import * as Metric from "effect/Metric"
import * as Option from "effect/Option"
import type * as Tracer from "effect/Tracer"

export type { Effect, EffectIterator as EffectGenerator, Success } from "effect/Effect"
export {
  acquireRelease,
  acquireUseRelease,
  addFinalizer,
  all,
  andThen,
  andThen as zipRight,
  annotateLogs,
  as,
  asSome,
  asVoid,
  cached,
  catch as catchAll,
  catchCause as catchAllCause,
  catchDefect as catchAllDefect,
  catchIf,
  catchTag,
  clockWith,
  delay,
  die,
  ensuring,
  exit,
  fail,
  failCause,
  filterOrElse,
  filterOrFail,
  flatMap,
  flatten,
  forEach,
  forever,
  fromNullishOr as fromNullable,
  gen,
  ignore,
  interruptible,
  isEffect,
  isSuccess,
  logDebug,
  logError,
  logWarning,
  map,
  mapBoth,
  mapError,
  match,
  matchCauseEffect,
  matchEffect,
  never,
  onError,
  onExit,
  onInterrupt,
  orDie,
  orElseSucceed,
  promise,
  provideContext as provide,
  provideService,
  provideServiceEffect,
  result as either,
  retry,
  runFork,
  runPromise,
  runPromiseExit,
  runSyncExit,
  scope,
  scoped,
  scopedWith,
  serviceOption,
  sleep,
  succeed,
  succeedNone,
  suspend,
  sync,
  tap as zipLeft,
  tapCause as tapErrorCause,
  tapError,
  try,
  tryPromise,
  uninterruptible,
  uninterruptibleMask,
  void,
  when as whenEffect,
  withParentSpan,
  withSpan,
  zip,
  zipWith
} from "effect/Effect"
export { make as makeLatch, makeUnsafe as unsafeMakeLatch } from "effect/Latch"
export type { Semaphore } from "effect/Semaphore"
export { make as makeSemaphore, makeUnsafe as unsafeMakeSemaphore } from "effect/Semaphore"
export {
  async,
  disconnect,
  fork,
  forkDaemon,
  forkIn,
  forkScoped,
  race,
  raceFirst,
  timeout,
  timeoutFail,
  timeoutOption
} from "./Concurrency.js"
export { context, locally, locallyWith, mapInputContext, runtime } from "./FiberRef.js"

type Fx<A, E = never, R = never> = Effect.Effect<A, E, R>

export const clock = /* @__PURE__ */ Effect.clockWith(Effect.succeed)

export const yieldNow = (): Fx<void> => Effect.yieldNow

export const asSomeError = <A, E, R>(self: Fx<A, E, R>): Fx<A, Option.Option<E>, R> =>
  Effect.mapError(self, Option.some)

export const merge = <A, E, R>(self: Fx<A, E, R>): Fx<A | E, never, R> => Effect.catch(self, Effect.succeed)

export const ignoreLogged = <A, E, R>(self: Fx<A, E, R>): Fx<void, never, R> =>
  Effect.ignoreCause(self, { log: "Debug" })

export const orElse = <A, E, R, B, E2, R2>(self: Fx<A, E, R>, that: () => Fx<B, E2, R2>): Fx<A | B, E2, R | R2> =>
  Effect.catch(self, () => that())

type ErrorOf<X> = X extends Fx<unknown, infer E, unknown> ? E : never
type NeedsOf<X> = X extends Fx<unknown, unknown, infer R> ? R : never
type NoPromise<X> = X extends PromiseLike<unknown> ? never : X

/** The function may give a plain value. Effect 3 also waits for a promise, which this refuses to compile. */
export const tap: {
  <A, X>(f: (value: NoInfer<A>) => NoPromise<X>): <E, R>(self: Fx<A, E, R>) => Fx<A, E | ErrorOf<X>, R | NeedsOf<X>>
  <A, E, R, X>(self: Fx<A, E, R>, f: (value: NoInfer<A>) => NoPromise<X>): Fx<A, E | ErrorOf<X>, R | NeedsOf<X>>
} = /* @__PURE__ */ dual(2, <A, E, R>(self: Fx<A, E, R>, f: (value: A) => unknown) =>
  Effect.flatMap(self, (value) => {
    const result = f(value)
    return Effect.isEffect(result) ? Effect.as(result, value) : Effect.succeed(value)
  })
)

/** Effect 4's takes no stack trace in any case. */
export const makeSpan: (name: string, options: Tracer.SpanOptions) => Fx<Tracer.Span> = Effect.makeSpan

interface Taps<A, E, E2, R2, E3, R3> {
  readonly onFailure: (error: E) => Fx<unknown, E2, R2>
  readonly onSuccess: (value: A) => Fx<unknown, E3, R3>
}

export const tapBoth: {
  <A, E, E2, R2, E3, R3>(
    taps: Taps<NoInfer<A>, NoInfer<E>, E2, R2, E3, R3>
  ): <R>(self: Fx<A, E, R>) => Fx<A, E | E2 | E3, R | R2 | R3>
  <A, E, R, E2, R2, E3, R3>(self: Fx<A, E, R>, taps: Taps<A, E, E2, R2, E3, R3>): Fx<A, E | E2 | E3, R | R2 | R3>
} = /* @__PURE__ */ dual(2, <A, E, R, E2, R2, E3, R3>(self: Fx<A, E, R>, taps: Taps<A, E, E2, R2, E3, R3>) =>
  Effect.tap(Effect.tapError(self, taps.onFailure), (value) => taps.onSuccess(value))
)

export const when =
  (condition: () => boolean) =>
  <A, E, R>(self: Fx<A, E, R>): Fx<Option.Option<A>, E, R> =>
    Effect.when(self, Effect.sync(condition))

export const unlessEffect = <A, E, R, E2, R2>(
  self: Fx<A, E, R>,
  condition: Fx<boolean, E2, R2>
): Fx<Option.Option<A>, E | E2, R | R2> =>
  Effect.when(
    self,
    Effect.map(condition, (holds) => !holds)
  )

const if_ = <E, R, A2, E2, R2, A3, E3, R3>(
  condition: Fx<boolean, E, R>,
  branches: { readonly onTrue: () => Fx<A2, E2, R2>; readonly onFalse: () => Fx<A3, E3, R3> }
): Fx<A2 | A3, E | E2 | E3, R | R2 | R3> =>
  Effect.flatMap(condition, (holds): Fx<A2 | A3, E2 | E3, R2 | R3> => (holds ? branches.onTrue() : branches.onFalse()))

export { if_ as if }

export const repeatN = <A, E, R>(self: Fx<A, E, R>, times: number): Fx<A, E, R> => Effect.repeat(self, { times })

type Test<A, E, R> = (item: A, index: number) => Fx<boolean, E, R>

interface FilterOptions {
  readonly concurrency?: number | "unbounded"
  readonly negate?: boolean
}

/** Keeps the items' order, which Effect 4's own does not promise when the tests run concurrently. */
export const filter: {
  <A, E, R>(test: Test<NoInfer<A>, E, R>, options?: FilterOptions): (items: Iterable<A>) => Fx<Array<A>, E, R>
  <A, E, R>(items: Iterable<A>, test: Test<NoInfer<A>, E, R>, options?: FilterOptions): Fx<Array<A>, E, R>
} = /* @__PURE__ */ dual(
  (args) => typeof args[0] !== "function",
  <A, E, R>(items: Iterable<A>, test: Test<A, E, R>, { concurrency, negate = false }: FilterOptions = {}) =>
    Effect.suspend(() => {
      const all = Array.from(items)
      return Effect.map(Effect.forEach(all, test, { concurrency }), (passed) =>
        all.filter((_, at) => passed[at] !== negate)
      )
    })
)

export const exists: {
  <A, E, R>(test: Test<NoInfer<A>, E, R>): (items: Iterable<A>) => Fx<boolean, E, R>
  <A, E, R>(items: Iterable<A>, test: Test<A, E, R>): Fx<boolean, E, R>
} = /* @__PURE__ */ dual(2, <A, E, R>(items: Iterable<A>, test: Test<A, E, R>) =>
  Effect.map(Effect.findFirst(items, test), Option.isSome)
)

export const every = <A, E, R>(items: Iterable<A>, test: Test<A, E, R>): Fx<boolean, E, R> =>
  Effect.map(
    Effect.findFirst(items, (item, at) => Effect.map(test(item, at), (passed) => !passed)),
    Option.isNone
  )

export const allSuccesses = <A, E, R>(effects: Iterable<Fx<A, E, R>>): Fx<Array<A>, never, R> =>
  Effect.map(Effect.forEach(effects, Effect.exit), (exits) =>
    exits.flatMap((exit) => (exit._tag === "Success" ? [exit.value] : []))
  )

export const reduce = <A, Z, E, R>(items: Iterable<A>, zero: Z, f: (sum: Z, item: A) => Fx<Z, E, R>): Fx<Z, E, R> =>
  Effect.reduce(items, () => zero, f)

export const logWithLevel = (level: LogLevel.Severity, message: string): Fx<void> => Effect.logWithLevel(level)(message)

export const tagMetrics =
  (labels: Readonly<Record<string, string>>) =>
  <A, E, R>(self: Fx<A, E, R>): Fx<A, E, R> =>
    Effect.updateService(self, Metric.CurrentMetricAttributes, (outer) => ({ ...outer, ...labels }))
