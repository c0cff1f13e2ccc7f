/**
 * The event stream: the changes that a caller may see, from the position that it names.
 */

import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as EventStream from "../adapters/http/EventStream.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Envelope from "../formats/Envelope.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import type { Log, LogEntry } from "./ChangeLog.js"
import type * as Replies from "./Replies.js"
import type { Exchange } from "./Route.js"

/** The parameters of the event stream. */
export const rules = { folder: Options.string, after: Options.string }

const headers = {
  "content-type": "text/event-stream",
  "x-content-type-options": "nosniff",
  // These two keep compression and nginx from holding events back.
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no"
}

/** A change as this caller sees it. A move of which it may see only one end is a create or a delete. */
const seenBy = ({ caller, store }: Exchange, folder: string) => {
  const sees = (uri: string | undefined): Effect.Effect<boolean, ContentError> =>
    uri === undefined || !ContentUri.isWithin(Protocol.toPath(uri), folder)
      ? Effect.succeed(false)
      : Effect.flatMap(caller.may("read", Protocol.toPath(uri)), (may) =>
          may ? store.checkPermission(uri, "read") : Effect.succeed(false)
        )
  return (entry: LogEntry): Effect.Effect<LogEntry | undefined, ContentError> =>
    Effect.zipWith(sees(entry.uri), sees(entry.from), (seesTarget, seesOrigin) => {
      const { from, timestamp, uri } = entry
      if (from === undefined || seesTarget === seesOrigin) return seesTarget ? entry : undefined
      return seesTarget ? { type: "create", uri, timestamp } : { type: "delete", uri: from, timestamp }
    })
}

const follow = (
  log: Log,
  after: string | undefined,
  see: ReturnType<typeof seenBy>,
  clock: Clock.Clock
): Stream.Stream<string, ContentError> => {
  const asked = after?.startsWith(`${log.epoch}:`) ? Number(after.slice(log.epoch.length + 1)) : Number.NaN
  const resumes = Number.isInteger(asked) && log.from(asked) !== undefined
  let position = resumes ? asked : log.end()
  let sentAt = 0

  const event = (type: string, value: unknown = null): string => {
    sentAt = clock.unsafeCurrentTimeMillis()
    return EventStream.encode({ type, id: `${log.epoch}:${position}`, data: Envelope.encode(value) })
  }
  const next = Effect.gen(function* () {
    for (let text = ""; ; ) {
      const entries = log.from(position)
      // A reader that the log has left behind is dropped. When it comes back, it is told to resync.
      if (entries === undefined) return yield* Effect.fail(Option.none())
      for (const entry of entries) {
        const seen = yield* Effect.asSomeError(see(entry))
        position++
        if (seen !== undefined) text += event("change", seen)
      }
      const untilHeartbeat = sentAt + Protocol.heartbeatMillis - clock.unsafeCurrentTimeMillis()
      if (text !== "" || untilHeartbeat <= 0) return text || event("heartbeat")
      yield* Effect.timeoutOption(log.awaitChange(position), untilHeartbeat)
    }
  })
  const first = event(resumes || after === undefined ? "ready" : "resync")
  return Stream.concat(Stream.make(first), Stream.repeatEffectOption(next))
}

/** Opens the stream. No change after its first event can be missed. */
export const open = (
  exchange: Exchange,
  join: Effect.Effect<Log, ContentError, Scope.Scope>,
  parameters: Readonly<Record<string, string>>
): Effect.Effect<Replies.Reply, ContentError> =>
  Effect.gen(function* () {
    const { caller } = exchange
    const input = yield* Eithers.toEffect(Options.check("events", parameters, rules))
    const folder = yield* Eithers.toEffect(ContentUri.parseFolder(input.folder ?? "", caller.constraints.limits))
    yield* caller.permitList(Protocol.below(folder))
    // A store that cannot be watched says so now, while there is still a status to say it with.
    yield* Effect.scoped(join)
    const after = caller.request.headers["last-event-id"] ?? input.after
    const clock = yield* Effect.clock
    const events = Stream.unwrapScoped(Effect.map(join, (log) => follow(log, after, seenBy(exchange, folder), clock)))
    const body = caller.request.method === "HEAD" ? undefined : Stream.map(events, Bytes.from)
    // A client would come back on the same connection at once, and so keep a Node server that is closing open for ever.
    const { source } = caller.request
    const isKeptAlive = "httpVersionMajor" in source && source.httpVersionMajor === 1
    return { status: 200, headers: isKeptAlive ? { ...headers, connection: "close" } : headers, body }
  })
