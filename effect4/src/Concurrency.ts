/**
 * Forks, races and callbacks that behave as in Effect 3. There a new fiber is uninterruptible if its parent is, which
 * the write path rests on: a commit that has begun is not cut off by a timeout or a race.
 */
import type * as Cause from "effect/Cause"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { dual } from "effect/Function"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"

type Fx<A, E = never, R = never> = Effect.Effect<A, E, R>
type Inherit = <A, E, R>(effect: Fx<A, E, R>) => Fx<A, E, R>

const inherit = { uninterruptible: "inherit" } as const

export const fork = <A, E, R>(self: Fx<A, E, R>): Fx<Fiber.Fiber<A, E>, never, R> => Effect.forkChild(self, inherit)

export const forkDaemon = <A, E, R>(self: Fx<A, E, R>): Fx<Fiber.Fiber<A, E>, never, R> =>
  Effect.forkDetach(self, inherit)

export const forkScoped = <A, E, R>(self: Fx<A, E, R>): Fx<Fiber.Fiber<A, E>, never, R | Scope.Scope> =>
  Effect.forkScoped(self, inherit)

export const forkIn: {
  (scope: Scope.Scope): <A, E, R>(self: Fx<A, E, R>) => Fx<Fiber.Fiber<A, E>, never, R>
  <A, E, R>(self: Fx<A, E, R>, scope: Scope.Scope): Fx<Fiber.Fiber<A, E>, never, R>
} = /* @__PURE__ */ dual(2, <A, E, R>(self: Fx<A, E, R>, scope: Scope.Scope) => Effect.forkIn(self, scope, inherit))

export const disconnect = <A, E, R>(self: Fx<A, E, R>): Fx<A, E, R> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(Effect.forkDetach(restore(self), { ...inherit, startImmediately: true }), (fiber) =>
      Effect.onInterrupt(restore(Fiber.join(fiber)), () => Effect.sync(() => fiber.interruptUnsafe()))
    )
  )

/** Gives `use` a function that makes a racer as interruptible as the present fiber. */
const withRacers = <A, E, R>(use: (racer: Inherit) => Fx<A, E, R>): Fx<A, E, R> =>
  Effect.uninterruptibleMask((restore) => restore(use((effect) => Effect.uninterruptible(restore(effect)))))

export const race = <A, E, R, B, E2, R2>(self: Fx<A, E, R>, that: Fx<B, E2, R2>): Fx<A | B, E | E2, R | R2> =>
  withRacers((racer) => Effect.race(racer(self), racer(that)))

export const raceFirst = <A, E, R, B, E2, R2>(self: Fx<A, E, R>, that: Fx<B, E2, R2>): Fx<A | B, E | E2, R | R2> =>
  withRacers((racer) => Effect.raceFirst(racer(self), racer(that)))

export const timeoutOption = <A, E, R>(self: Fx<A, E, R>, duration: Duration.Input): Fx<Option.Option<A>, E, R> =>
  withRacers((racer) => Effect.timeoutOption(racer(self), duration))

export const timeout: {
  (duration: Duration.Input): <A, E, R>(self: Fx<A, E, R>) => Fx<A, E | Cause.TimeoutError, R>
  <A, E, R>(self: Fx<A, E, R>, duration: Duration.Input): Fx<A, E | Cause.TimeoutError, R>
} = /* @__PURE__ */ dual(2, <A, E, R>(self: Fx<A, E, R>, duration: Duration.Input) =>
  withRacers((racer) => Effect.timeout(racer(self), duration))
)

interface Limit<E> {
  readonly duration: Duration.Input
  readonly onTimeout: () => E
}

export const timeoutFail: {
  <E2>(limit: Limit<E2>): <A, E, R>(self: Fx<A, E, R>) => Fx<A, E | E2, R>
  <A, E, R, E2>(self: Fx<A, E, R>, limit: Limit<E2>): Fx<A, E | E2, R>
} = /* @__PURE__ */ dual(2, <A, E, R, E2>(self: Fx<A, E, R>, { duration, onTimeout }: Limit<E2>) =>
  withRacers((racer) => Effect.timeoutOrElse(racer(self), { duration, orElse: () => Effect.failSync(onTimeout) }))
)

/** A late `resume` takes effect in a microtask. Effect 4 would run the waiter inside the code that wakes it. */
export const async = <A, E = never, R = never>(
  register: (resume: (effect: Fx<A, E, R>) => void) => void | Fx<void, never, R>
): Fx<A, E, R> =>
  Effect.callback((resume) => {
    let isLate = false
    const cancel = register((effect) => (isLate ? queueMicrotask(() => resume(effect)) : resume(effect)))
    isLate = true
    return cancel
  })
