/**
 * The server as a listener for `node:http` and Express. The platform's own bridge opens a span and a Scope for each
 * request, cannot take a body that was parsed, and ends a failed download as if it were whole.
 */
import type { IncomingMessage, ServerResponse } from "node:http"
import * as Effect from "effect/Effect"
import * as FiberId from "effect/FiberId"
import * as Stream from "effect/Stream"
import * as Handler from "./Handler.js"
import type { Incoming } from "./Incoming.js"
import * as NodeBody from "./NodeBody.js"
import type { Reply } from "./Replies.js"
import type { ServerOptions } from "./ServerOptions.js"

/** Answers Node requests. */
export interface NodeHandler extends Handler.Disposable {
  (request: IncomingMessage, response: ServerResponse): void
}

/** A client that takes in nothing for this long is dropped. */
const stallMillis = 120_000

/** A refused body is read on for this long, since many clients look at the reply only when they have sent it all. */
const discardMillis = 5000

class NodeIncoming implements Incoming {
  readonly method: string
  readonly url: string
  readonly headers: Incoming["headers"]

  constructor(readonly source: IncomingMessage) {
    this.method = source.method ?? "GET"
    this.url = source.url ?? "/"
    // Only `set-cookie` is ever a list.
    this.headers = source.headers as Incoming["headers"]
  }

  get stream(): Incoming["stream"] {
    return NodeBody.stream(this.source)
  }
}

const discard = (request: IncomingMessage): void => {
  const timer = setTimeout(() => request.complete || request.destroy(), discardMillis).unref()
  request.once("close", () => clearTimeout(timer)).resume()
}

const write = (response: ServerResponse, chunk: Uint8Array): Effect.Effect<void, unknown> =>
  Effect.suspend(() =>
    response.write(chunk)
      ? Effect.void
      : Effect.timeout(
          Effect.async<void>((resume) => void response.once("drain", () => resume(Effect.void))),
          stallMillis
        )
  )

const send = (request: IncomingMessage, response: ServerResponse, reply: Reply): Effect.Effect<void, unknown> => {
  const { body, headers, status } = reply
  if (status >= 400 && !request.complete) discard(request)
  response.writeHead(status, headers)
  if (body._tag === "Stream") {
    return Effect.map(
      Stream.runForEach(body.stream, (chunk) => write(response, chunk)),
      () => void response.end()
    )
  }
  response.end(body._tag === "Uint8Array" || body._tag === "Raw" ? body.body : undefined)
  return Effect.void
}

/** Serves a store to Node requests. In Express, `app.use("/content", handler)` mounts it. */
export const createNodeHandler = (store: Handler.Served, options: ServerOptions = {}): NodeHandler => {
  const { dispose, router } = Handler.make("createNodeHandler", store, options)
  const handle = (request: IncomingMessage, response: ServerResponse): void => {
    const fiber = Effect.runFork(
      Effect.flatMap(router(new NodeIncoming(request)), (reply) => send(request, response, reply))
    )
    if (response.writableEnded) return
    const stop = (): void => fiber.unsafeInterruptAsFork(FiberId.none)
    // A reply that broke off must not look complete.
    fiber.addObserver((exit) => exit._tag === "Failure" && response.destroy())
    if (response.destroyed) stop()
    else response.on("close", stop)
  }
  return Object.assign(handle, { dispose })
}
