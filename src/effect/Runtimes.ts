/**
 * The services of a program's runtime.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as ManagedRuntime from "effect/ManagedRuntime"
import type * as Runtime from "effect/Runtime"

/** A runtime that provides `R`, or one that builds itself on first use. */
export type Providing<R> = ManagedRuntime.ManagedRuntime<R, unknown> | Runtime.Runtime<R>

/** Whether an object is a runtime. */
export const isRuntime = (value: object): boolean => "runtimeEffect" in value || "context" in value

/** The runtime's services. */
export const contextOf = <R>(runtime: Providing<R>): Effect.Effect<Context.Context<R>, unknown> =>
  "runtimeEffect" in runtime
    ? Effect.map(runtime.runtimeEffect, ({ context }) => context)
    : Effect.succeed(runtime.context)
