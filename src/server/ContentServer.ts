/**
 * A store over HTTP, as an `HttpApp` for any of the platform's servers.
 */
import type * as HttpApp from "@effect/platform/HttpApp"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { load } from "../internal/Load.js"
import type { ContentError } from "../model/ContentError.js"
import { ContentStore } from "../store/ContentStore.js"
import * as Handler from "./Handler.js"
import * as Router from "./Router.js"
import type { ServerOptions } from "./ServerOptions.js"

export type { AccessRequest, ServerOptions } from "./ServerOptions.js"

const serve = (
  store: Handler.Served,
  options: ServerOptions
): Effect.Effect<HttpApp.Default, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const router = yield* Router.make(yield* Handler.lease(store), options)
    // The platform's HTTP modules are slow to load, and the handlers that share this entry point need none of them.
    const { toApp } = yield* load("@effect/platform", () => import("./HttpApp.js"))
    return toApp(router)
  })

/** An app that serves the `ContentStore`. Its event streams end with the Scope. */
export function make(options?: ServerOptions): Effect.Effect<HttpApp.Default, ContentError, ContentStore | Scope.Scope>
/** An app that serves this store, of either API. */
export function make(
  store: Handler.Served,
  options?: ServerOptions
): Effect.Effect<HttpApp.Default, ContentError, Scope.Scope>
export function make(
  first: Handler.Served | ServerOptions = {},
  second: ServerOptions = {}
): Effect.Effect<HttpApp.Default, ContentError, ContentStore | Scope.Scope> {
  return Handler.isServed(first) ? serve(first, second) : Effect.flatMap(ContentStore, (store) => serve(store, first))
}
