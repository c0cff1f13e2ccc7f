/**
 * The server as a function from a web `Request` to a `Response`, for edge runtimes, Deno, Bun and most frameworks.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import * as Bytes from "../model/Bytes.js"
import * as Handler from "./Handler.js"
import * as Incoming from "./Incoming.js"
import type { Reply } from "./Replies.js"
import type { ServerOptions } from "./ServerOptions.js"

/** Answers web requests. It never rejects. */
export interface ContentHandler extends Handler.Disposable {
  (request: Request): Promise<Response>
}

const toIncoming = (source: Request): Incoming.Incoming => {
  const { pathname, search } = new URL(source.url)
  const headers = Object.fromEntries(source.headers)
  return {
    method: source.method.toUpperCase(),
    url: pathname + search,
    headers,
    stream: Incoming.fromWeb(source),
    source
  }
}

const toBody = (body: Reply["body"]): BodyInit | null => {
  if (body === undefined) return null
  return Bytes.isBytes(body) ? (body as Uint8Array<ArrayBuffer>) : Stream.toReadableStream(body)
}

/** Serves a store to web requests. */
export const createContentHandler = (store: Handler.Served, options: ServerOptions = {}): ContentHandler => {
  const { dispose, router } = Handler.make("createContentHandler", store, options)
  const handle = async (request: Request): Promise<Response> => {
    const exit = await Effect.runPromiseExit(router(toIncoming(request)), { signal: request.signal })
    // Only the client's leaving ends a request without a reply, so nobody reads this status.
    if (Exit.isFailure(exit)) return new Response(null, { status: 499 })
    const { body, ...init } = exit.value
    return new Response(request.method === "HEAD" ? null : toBody(body), init)
  }
  return Object.assign(handle, { dispose })
}
