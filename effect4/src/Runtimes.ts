import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as ManagedRuntime from "effect/ManagedRuntime"

export type Providing<R> = ManagedRuntime.ManagedRuntime<R, unknown> | Context.Context<R>

export const isRuntime = (value: object): boolean => "contextEffect" in value || Context.isContext(value)

export const contextOf = <R>(runtime: Providing<R>): Effect.Effect<Context.Context<R>, unknown> =>
  "contextEffect" in runtime ? runtime.contextEffect : Effect.succeed(runtime)
