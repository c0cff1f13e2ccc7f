/**
 * The server's event stream as signals. After a break it resumes where it stopped, or else signals `resync`.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import * as Envelope from "../../formats/Envelope.js"
import * as Backoff from "../../internal/Backoff.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Signal, Watch } from "../Driver.js"
import type * as Client from "./Client.js"
import * as Errors from "./Errors.js"
import * as EventStream from "./EventStream.js"
import * as Protocol from "./Protocol.js"
import type * as Transport from "./Transport.js"

const resync: Signal = { type: "resync" }

const shortestWait = 20

/** A connection can die without being closed. Then the heartbeats stop. */
const withTimeout = <A, R>(effect: Effect.Effect<A, ContentError, R>): typeof effect =>
  Effect.timeoutFail(effect, {
    duration: Protocol.heartbeatMillis * 3,
    onTimeout: () => Errors.network("The event stream fell silent.")
  })

const pathIn = (uri: unknown): string | undefined =>
  typeof uri === "string" ? Either.getOrUndefined(ContentUri.parse(uri)) : undefined

/** The signal for an event. One that cannot be parsed still means that something has changed. */
export const toSignal = (data: string): Signal => {
  const change = Either.getOrUndefined(Envelope.decode(data))
  if (!Metadata.isRecord(change)) return resync
  const { type } = change
  const uri = pathIn(change.uri)
  const from = pathIn(change.from)
  if (uri === undefined) return resync
  if (type === "move") return from === undefined ? resync : { type, uri, from }
  return type === "create" || type === "update" || type === "delete" ? { type, uri } : resync
}

/** Follows the changes below a folder, over one connection. */
export const watch = (
  transport: Transport.Transport,
  client: Client.Client,
  folder: string,
  emit: (signal: Signal) => void
): ReturnType<Watch> =>
  Effect.gen(function* () {
    const started = yield* Deferred.make<void, ContentError>()
    let position: string | undefined
    let failures = 0

    const onEvent = ({ data, id, type }: EventStream.Event): void => {
      // With no position to resume from, what happened while the server was out of reach is unknown.
      if (type === "resync" || (position === undefined && failures > 0)) emit(resync)
      if (type === "change") emit(toSignal(data))
      position = id
      failures = 0
      Deferred.unsafeDone(started, Effect.void)
    }

    const listen = Effect.gen(function* () {
      yield* client.require("watch", {})
      const path = Protocol.route("events", { folder: ContentUri.format(folder) || undefined, after: position })
      const request = { method: "GET", path, headers: { accept: "text/event-stream" } } as const
      const response = yield* withTimeout(
        Effect.mapError(transport.attempt(request, {}, Effect.succeed), ({ error }) => error)
      )
      const isStream = response.headers.get("content-type")?.startsWith("text/event-stream")
      const reader = isStream ? response.body?.getReader() : undefined
      if (reader === undefined) return yield* Errors.fromReply(response)
      const parse = EventStream.parser()
      const next = withTimeout(Effect.tryPromise({ try: () => reader.read(), catch: Errors.network }))
      for (;;) {
        const { value } = yield* next
        const events = value && parse(value)
        if (!events) return yield* Errors.network("The event stream ended.")
        events.forEach(onEvent)
      }
    })

    // A server that is out of reach may come back, so only a refusal at the start fails the watch.
    yield* Effect.scoped(listen).pipe(
      Effect.catchAll((error) => {
        Deferred.unsafeDone(started, Errors.isRetryable(error) ? Effect.void : Effect.fail(error))
        return Effect.flatMap(Backoff.millis(transport.backoff, failures++), (wait) =>
          Effect.sleep(Math.max(shortestWait, wait))
        )
      }),
      Effect.forever,
      Effect.interruptible,
      Effect.forkScoped,
      Effect.flatMap((fiber) => Effect.onError(Deferred.await(started), () => Fiber.interrupt(fiber)))
    )
  })
