/**
 * A store over HTTP, as an `HttpApp` for any of the platform's servers.
 */
import type * as HttpApp from "@effect/platform/HttpApp"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { ContentError } from "../../model/ContentError.js"
import { ContentStore } from "../../store/ContentStore.js"
import * as Router from "./Router.js"
import type { ServerOptions } from "./ServerOptions.js"

export type { AccessRequest, ServerOptions } from "./ServerOptions.js"

/** An app that serves the `ContentStore`. Its event streams end with the Scope. */
export const make = (
  options: ServerOptions = {}
): Effect.Effect<HttpApp.Default, ContentError, ContentStore | Scope.Scope> =>
  ContentStore.pipe(
    Effect.flatMap((store) => Router.make(store, options)),
    // The platform runs an app uninterruptibly, and a client that leaves should stop its read.
    Effect.map((router) => Effect.interruptible(Effect.flatMap(HttpServerRequest.HttpServerRequest, router)))
  )
