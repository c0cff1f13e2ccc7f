/**
 * The two kinds of middleware that the Promise API takes, as the one kind that the store runs.
 */
import * as Effect from "effect/Effect"
import { load } from "../internal/Load.js"
import * as Options from "../internal/Options.js"
import * as Middleware from "../middleware/Middleware.js"
import * as Capabilities from "../model/Capabilities.js"
import * as Failure from "../model/Failure.js"
import * as Adapter from "./Adapter.js"
import type { MiddlewareFunction } from "./UserMiddleware.js"

export type { MiddlewareContext, MiddlewareFunction, Next } from "./UserMiddleware.js"

/** One of the built-in middleware, or a function of the user's own. */
export type StoreMiddleware = MiddlewareFunction | BuiltIn

// Without its call signature, which would keep the compiler from inferring the parameters of the user's function.
type BuiltIn = Pick<Middleware.Middleware, keyof Middleware.Middleware>

/** Either kind of middleware as an Effect middleware. */
export const toMiddleware = (middleware: unknown): Middleware.Middleware => {
  if (Middleware.isMiddleware(middleware)) return middleware
  if (typeof middleware !== "function") {
    throw Failure.badArgument("A middleware is withX(…), or a function (context, next).")
  }
  const name = middleware.name || "middleware"
  const { requires } = middleware as MiddlewareFunction
  Options.assert(name, { requires }, { requires: Options.listOf(Options.oneOf(...Capabilities.names)) })
  return Middleware.scoped({
    name,
    requires,
    start: (service) =>
      Effect.map(
        load("middleware", () => import("./lazy.js")),
        ({ UserMiddleware: { handle } }) => ({
          handle: handle(`The middleware "${name}"`, middleware as MiddlewareFunction, Adapter.fromService(service))
        })
      )
  })
}

/** Several middleware as one. The first is outermost. */
export const all = (middleware: ReadonlyArray<unknown>): Middleware.Middleware =>
  Middleware.compose(...middleware.map(toMiddleware))
