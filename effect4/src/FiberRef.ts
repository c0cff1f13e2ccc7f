/**
 * A FiberRef is a Reference, whose value lies in the Context. In Effect 3 it belongs to the fiber, so the library's own,
 * such as the locks that a fiber holds, are neither captured with a context nor replaced by one.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"

export type { Reference as FiberRef } from "effect/Context"
export { flatMap as getWith } from "effect/Effect"
export { MinimumLogLevel as currentMinimumLogLevel } from "effect/References"

type Fx<A, E = never, R = never> = Effect.Effect<A, E, R>

const own: Array<Context.Key<never, unknown>> = []
// Two copies of the library may share a fiber.
const copy = /* @__PURE__ */ Math.random()

export const unsafeMake = <A>(initial: A): Context.Reference<A> => {
  const ref = Context.Reference(`rex-content/FiberRef/${copy}/${own.length}`, { defaultValue: () => initial })
  own.push(ref)
  return ref
}

export const get = <A>(ref: Context.Reference<A>): Fx<A> => ref

export const locally: {
  <V>(ref: Context.Reference<V>, value: NoInfer<V>): <A, E, R>(self: Fx<A, E, R>) => Fx<A, E, R>
  <A, E, R, V>(self: Fx<A, E, R>, ref: Context.Reference<V>, value: NoInfer<V>): Fx<A, E, R>
} = Effect.provideService

export const locallyWith: {
  <V>(ref: Context.Reference<V>, f: (value: V) => NoInfer<V>): <A, E, R>(self: Fx<A, E, R>) => Fx<A, E, R>
  <A, E, R, V>(self: Fx<A, E, R>, ref: Context.Reference<V>, f: (value: V) => NoInfer<V>): Fx<A, E, R>
} = Effect.updateService

/** A runtime has the fiber's values too. */
export const runtime = <R = never>(): Fx<Context.Context<R>, never, R> => Effect.context<R>()

export const context = <R>(): Fx<Context.Context<R>, never, R> =>
  Effect.map(Effect.context<R>(), (all) => Context.omit(...own)(all) as Context.Context<R>)

type Mapping<R, R2> = (given: Context.Context<R2>) => Context.Context<R>

export const mapInputContext: {
  <R, R2>(f: Mapping<R, R2>): <A, E>(self: Fx<A, E, R>) => Fx<A, E, R2>
  <A, E, R, R2>(self: Fx<A, E, R>, f: Mapping<R, R2>): Fx<A, E, R2>
} = /* @__PURE__ */ dual(2, <A, E, R, R2>(self: Fx<A, E, R>, f: Mapping<R, R2>) =>
  Effect.updateContext(self, (given: Context.Context<R2>) => Context.merge(f(given), Context.pick(...own)(given)))
)
