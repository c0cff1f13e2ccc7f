/**
 * The server as a function from a web `Request` to a `Response`, for edge runtimes, Deno, Bun and most frameworks.
 */
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Handler from "./Handler.js"
import type { ServerOptions } from "./ServerOptions.js"

/** Answers web requests. It never rejects. */
export interface ContentHandler extends Handler.Disposable {
  (request: Request): Promise<Response>
}

/** Serves a store to web requests. */
export const createContentHandler = (store: Handler.Served, options: ServerOptions = {}): ContentHandler => {
  const { dispose, router } = Handler.make("createContentHandler", store, options)
  const handle = async (request: Request): Promise<Response> => {
    const exit = await Effect.runPromiseExit(router(HttpServerRequest.fromWeb(request)), { signal: request.signal })
    // Only the client's leaving ends a request without a reply, so nobody reads this status.
    if (Exit.isFailure(exit)) return new Response(null, { status: 499 })
    return HttpServerResponse.toWeb(exit.value, { withoutBody: request.method === "HEAD" })
  }
  return Object.assign(handle, { dispose })
}
