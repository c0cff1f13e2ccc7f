import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"

export type { Layer } from "effect/Layer"
export {
  catch as catchAll,
  effect as scoped,
  effectContext as scopedContext,
  isLayer,
  provide,
  succeed,
  succeedContext,
  sync,
  tap,
  unwrap as unwrapEffect
} from "effect/Layer"

export const fail = <E>(error: E): Layer.Layer<unknown, E> => Layer.effectContext<unknown, E, never>(Effect.fail(error))

export const map = <A, E, R, B>(
  self: Layer.Layer<A, E, R>,
  f: (context: Context.Context<A>) => Context.Context<B>
): Layer.Layer<B, E, R> => Layer.flatMap(self, (context) => Layer.succeedContext(f(context)))

/** Always builds anew. Effect 4 would hand out what an enclosing Layer has built, so two stores could share an adapter. */
export const build = <A, E, R>(self: Layer.Layer<A, E, R>): Effect.Effect<Context.Context<A>, E, R | Scope.Scope> =>
  Effect.flatMap(Effect.scope, (scope) => Layer.buildWithMemoMap(self, Layer.makeMemoMapUnsafe(), scope))
