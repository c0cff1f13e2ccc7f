/**
 * The server's event stream as signals. After a break it resumes where it stopped, or else signals `resync`.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Signal, Watch } from "../Driver.js"
import * as Client from "./Client.js"
import * as EventStream from "./EventStream.js"
import * as Protocol from "./Protocol.js"
import * as Transport from "./Transport.js"

const resync: Signal = { type: "resync" }

const shortestWait = 20

/** A connection that has died without a word shows only by its silence. */
const promptly = <A, R>(effect: Effect.Effect<A, ContentError, R>): typeof effect =>
  Effect.timeoutFail(effect, {
    duration: Protocol.heartbeatMillis * 3,
    onTimeout: () => Transport.unreachable("The event stream fell silent.")
  })

const pathIn = (uri: unknown): string | undefined =>
  typeof uri === "string" ? Either.getOrUndefined(ContentUri.parse(uri)) : undefined

/** The change that an event tells of. One that makes no sense still means that something has changed. */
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

    const take = ({ data, id, type }: EventStream.Event): void => {
      // With no position to resume from, what happened while the server was out of reach is unknown.
      if (type === "resync" || (position === undefined && failures > 0)) emit(resync)
      if (type === "change") emit(toSignal(data))
      position = id
      failures = 0
      Deferred.unsafeDone(started, Effect.void)
    }

    const listen = Effect.gen(function* () {
      yield* client.require("watch", {})
      const path = Client.route("events", { folder: ContentUri.format(folder) || undefined, after: position })
      const response = yield* promptly(
        transport.open({ method: "GET", path, headers: { accept: "text/event-stream" } }, {})
      )
      const isStream = response.headers.get("content-type")?.startsWith("text/event-stream")
      const reader = isStream ? response.body?.getReader() : undefined
      if (reader === undefined) return yield* Client.failureIn(response)
      const parse = EventStream.parser()
      const next = promptly(Effect.tryPromise({ try: () => reader.read(), catch: Transport.unreachable }))
      for (;;) {
        const { value } = yield* next
        const events = value && parse(value)
        if (!events) return yield* Transport.unreachable("The event stream ended.")
        events.forEach(take)
      }
    })

    // A server that is out of reach may come back, so only a refusal at the start fails the watch.
    yield* Effect.scoped(listen).pipe(
      Effect.catchAll((error) => {
        const isPassing = error._tag === "ContentAdapterError" && error.retryable
        Deferred.unsafeDone(started, isPassing ? Effect.void : Effect.fail(error))
        return Effect.sleep(Math.max(shortestWait, transport.backoff(failures++)))
      }),
      Effect.forever,
      Effect.interruptible,
      Effect.forkScoped,
      Effect.flatMap((fiber) => Effect.onError(Deferred.await(started), () => Fiber.interrupt(fiber)))
    )
  })
