/**
 * The server as a listener for `node:http` and Express. The platform's own bridge opens a span and a Scope for each
 * request, cannot take a body that was parsed, and ends a failed download as if it were whole.
 */
import type { IncomingMessage, ServerResponse } from "node:http"
import * as Effect from "effect/Effect"
import * as FiberId from "effect/FiberId"
import * as Stream from "effect/Stream"
import * as Bytes from "../model/Bytes.js"
import * as Handler from "./Handler.js"
import { type Incoming, stallMillis } from "./Incoming.js"
import * as NodeBody from "./NodeBody.js"
import type { Reply } from "./Replies.js"
import type { ServerOptions } from "./ServerOptions.js"

/** Answers Node requests. */
export interface NodeHandler extends Handler.Disposable {
  (request: IncomingMessage, response: ServerResponse): void
}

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
  NodeBody.discard(request, status)
  response.writeHead(status, headers)
  if (body === undefined || Bytes.isBytes(body)) {
    response.end(body)
    return Effect.void
  }
  return Effect.map(
    Stream.runForEach(body, (chunk) => write(response, chunk)),
    () => void response.end()
  )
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
