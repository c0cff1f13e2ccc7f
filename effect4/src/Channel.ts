/**
 * The source only ever flat-maps the one value of an Effect. Effect 4's own `flatMap` brings its queues into a page.
 */
import * as Channel from "effect/Channel"
import * as Effect from "effect/Effect"
import type * as Pull from "effect/Pull"

export { unwrap as unwrapScoped } from "effect/Channel"

export const fromEffect = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> => effect

/** The Effect runs on the first pull, and unlike in `unwrap` its Scope is the caller's. */
export const flatMap = <A, E, R, B, E2, R2>(
  effect: Effect.Effect<A, E, R>,
  f: (value: A) => Channel.Channel<B, E2, void, unknown, unknown, unknown, R2>
): Channel.Channel<B, E | E2, void, unknown, unknown, unknown, R | R2> =>
  Channel.fromTransform((upstream, scope) => {
    let pull: Pull.Pull<B, E | E2, void, R | R2> = Effect.flatMap(
      Effect.flatMap(effect, (value) => Channel.toTransform(f(value))(upstream, scope)),
      (inner) => {
        pull = inner
        return inner
      }
    )
    return Effect.succeed(Effect.suspend(() => pull))
  }) as Channel.Channel<B, E | E2, void, unknown, unknown, unknown, R | R2>
