/**
 * A Node server that lets its requests finish when it stops.
 */
import { createServer, type RequestListener, type Server, type ServerResponse } from "node:http"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { ContentAdapterError, type ContentError } from "../model/ContentError.js"

/** Where to listen. */
export interface Options {
  readonly host: string
  readonly port: number
  /** How long running requests may take once the Scope closes. */
  readonly graceMillis: number
}

/** An event stream never finishes, and its client resumes it by itself. */
const isEndless = ({ req }: ServerResponse): boolean => /\/\.rex\/events(?:\?|$)/.test(req.url ?? "")

/** Listens until the Scope closes. */
export const listen = (
  listener: RequestListener,
  { graceMillis, host, port }: Options
): Effect.Effect<Server, ContentError, Scope.Scope> =>
  Effect.suspend(() => {
    const running = new Set<ServerResponse>()
    let isStopping = false

    const windDown = (response: ServerResponse): void => {
      if (isEndless(response)) response.destroy()
      else response.shouldKeepAlive = false
    }
    const closeIfDone = (): void => {
      if (isStopping && running.size === 0) server.closeAllConnections()
    }
    // An upload may take any time. Its size is what is bounded.
    const server = createServer({ requestTimeout: 0 }, (request, response) => {
      running.add(response)
      response.on("close", () => {
        running.delete(response)
        closeIfDone()
      })
      if (isStopping) windDown(response)
      listener(request, response)
    })

    const start = Effect.async<Server, ContentError>((resume) => {
      server.on("error", (cause) => {
        const message = `The server cannot listen: ${cause.message}. Choose another --port or --host.`
        resume(Effect.fail(new ContentAdapterError({ cause, message, retryable: false })))
      })
      server.listen(port, host, () => resume(Effect.succeed(server)))
    })
    const stop = Effect.async<void>((resume) => {
      isStopping = true
      const timer = setTimeout(() => server.closeAllConnections(), graceMillis)
      // `close` also drops each connection whose reply has ended, even if that has yet to be sent.
      server.closeIdleConnections = () => {}
      server.close(() => {
        clearTimeout(timer)
        resume(Effect.void)
      })
      running.forEach(windDown)
      closeIfDone()
    })
    return Effect.acquireRelease(start, () => stop)
  })
