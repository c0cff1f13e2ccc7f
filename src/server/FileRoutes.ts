/**
 * Entries as plain files: GET, HEAD, PUT and DELETE of the source form, with the conditions and ranges of RFC 9110.
 */

import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Envelope from "../formats/Envelope.js"
import * as Eithers from "../internal/Eithers.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import type { Opened } from "../store/Store.js"
import * as Incoming from "./Incoming.js"
import * as Replies from "./Replies.js"
import * as Route from "./Route.js"
import * as ServerOptions from "./ServerOptions.js"
import * as WriteRoutes from "./WriteRoutes.js"

type Headers = Incoming.Incoming["headers"]
type Answer = (exchange: Route.Exchange, uri: string) => Effect.Effect<Replies.Reply, ContentError>

const matches = (header: string, revision: string): boolean =>
  header === "*" || Protocol.fromTags(header).includes(revision)

/** HTTP dates start with a weekday, are in GMT and have whole seconds. Other text gives `NaN`, and so sets no condition. */
const secondsAfter = (time: Date, header: string): number =>
  /^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)/.test(header)
    ? Math.floor(time.getTime() / 1000) - Date.parse(header.replace(/(?: GMT)?$/, " GMT")) / 1000
    : Number.NaN

const isUnmet = (headers: Headers, { revision, updatedAt }: Pick<Opened, "revision" | "updatedAt">): boolean => {
  const { "if-match": tags, "if-unmodified-since": date } = headers
  return tags === undefined ? date !== undefined && secondsAfter(updatedAt, date) > 0 : !matches(tags, revision)
}

/** A date in the future proves nothing, since an edit made now is before it. */
const isFresh = (headers: Headers, { revision, updatedAt }: Opened, now: number): boolean => {
  const { "if-modified-since": date, "if-none-match": tags } = headers
  if (tags !== undefined) return matches(tags, revision)
  return date !== undefined && secondsAfter(updatedAt, date) <= 0 && secondsAfter(new Date(now), date) >= 0
}

/** A time in the future is sent as the second before this one, so that any edit from now on is later. */
const lastModified = (updatedAt: Date, now: number): string =>
  (Math.floor(updatedAt.getTime() / 1000) > now / 1000 ? new Date(now - 1000) : updatedAt).toUTCString()

/** The one range that is asked for. A list of ranges, or one that is malformed, gets the whole entry. */
const rangeOf = (headers: Headers, opened: Opened): { start: number; end: number } | undefined => {
  const { "if-range": validator, range } = headers
  if (range === undefined) return undefined
  const [, first = "", last = ""] = /^bytes=(\d*)-(\d*)$/i.exec(range) ?? []
  // Only a strong tag guarantees the same bytes. Two revisions can share the second that a date names.
  const isSame = validator === undefined || validator === Protocol.toTag(opened.revision)
  if (!isSame || first + last === "" || (last !== "" && Number(first) > Number(last))) return undefined
  const { size } = opened
  if (first === "") return size === 0 ? undefined : { start: Math.max(0, size - Number(last)), end: size }
  return { start: Number(first), end: last === "" ? size : Math.min(size, Number(last) + 1) }
}

const present = (
  { caller: { constraints, options, request } }: Route.Exchange,
  opened: Opened,
  now: number
): Replies.Reply => {
  const { contentType, size } = opened
  if (isUnmet(request.headers, opened)) return Replies.failure(Failure.stale(opened.uri), 412)
  const headers: Record<string, string> = {
    etag: Protocol.toTag(opened.revision),
    "last-modified": lastModified(opened.updatedAt, now),
    "cache-control": options.token === undefined && options.authorize === undefined ? "no-cache" : "private, no-cache",
    "accept-ranges": "bytes",
    "x-content-type-options": "nosniff"
  }
  // A sandbox runs no script and has an origin of its own. Browsers will not show a PDF in one.
  if (contentType !== "application/pdf") headers["content-security-policy"] = "sandbox"
  if (isFresh(request.headers, opened, now)) return { status: 304, headers }

  const range = request.method === "GET" ? rangeOf(request.headers, opened) : undefined
  if (range !== undefined && range.start >= range.end) {
    const error = Failure.badArgument(`The range lies outside the entry's ${size} bytes. Ask for less.`)
    return Replies.failure(error, 416, { "content-range": `bytes */${size}` })
  }
  if (range !== undefined) headers["content-range"] = `bytes ${range.start}-${range.end - 1}/${size}`
  const isUtf8 = constraints.encoding === undefined && !contentType.includes(";") && ContentType.isText(contentType)
  headers["content-type"] = isUtf8 ? `${contentType}; charset=utf-8` : contentType
  headers["content-length"] = String(range === undefined ? size : range.end - range.start)
  const status = range === undefined ? 200 : 206
  if (request.method === "HEAD") return { status, headers }
  const bytes = range === undefined ? opened.bytes : opened.bytes?.subarray(range.start, range.end)
  return { status, headers, body: bytes ?? opened.stream(range) }
}

/** GET and HEAD. */
export const get: Answer = (exchange, given) =>
  Effect.flatMap(exchange.caller.permit("read", given), (uri) =>
    Effect.flatMap(exchange.store.open(uri), (opened) =>
      Clock.clockWith((clock) => Effect.succeed(present(exchange, opened, clock.unsafeCurrentTimeMillis())))
    )
  )

/** The request's conditions as the store's. Those that the store has no option for are tested here, on a revision that the change then requires. */
const conditionsOf = (
  { caller: { request }, store }: Route.Exchange,
  uri: string
): Effect.Effect<Pick<Protocol.WriteOptions, "ifRevision" | "failIfExists">, ContentError> => {
  const { "if-match": match, "if-none-match": noneMatch, "if-unmodified-since": since } = request.headers
  const [only, ...others] = match === undefined || match === "*" ? [] : Protocol.fromTags(match)
  if (match === undefined && noneMatch === undefined && since === undefined) return Effect.succeed({})
  if (only !== undefined && others.length === 0 && noneMatch === undefined) return Effect.succeed({ ifRevision: only })
  if (match === undefined && noneMatch === "*") return Effect.succeed({ failIfExists: true })
  return Effect.matchEffect(store.open(uri), {
    onFailure: (error) => {
      if (error._tag !== "ContentNotFoundError") return Effect.fail(error)
      return match === undefined ? Effect.succeed({ failIfExists: true }) : Effect.fail(Failure.stale(uri))
    },
    onSuccess: (now) =>
      isUnmet(request.headers, now) || (noneMatch !== undefined && matches(noneMatch, now.revision))
        ? Effect.fail(Failure.stale(uri))
        : Effect.succeed({ ifRevision: now.revision })
  })
}

const preconditions = (change: ReturnType<Answer>): ReturnType<Answer> =>
  Effect.catchTag(change, "ContentConflictError", (error) =>
    Effect.succeed(Replies.failure(error, error.reason === "name" ? 409 : 412))
  )

/** The type that the sender meant. curl and `fetch` name one even when their user did not. */
const declaredType = (uri: string, header: string | undefined): string | undefined => {
  const type = ContentType.essence(header ?? "")
  const isDefault = ["text/plain", ContentType.binary].includes(type) && ContentType.fromUri(uri) !== undefined
  if (type === "" || type === "application/x-www-form-urlencoded" || isDefault) return undefined
  return header?.replace(/ *; *charset="?utf-8"?$/i, "")
}

/** PUT. */
export const put: Answer = (exchange, given) =>
  Effect.gen(function* () {
    const { options, request } = exchange.caller
    const uri = yield* exchange.caller.permit("write", given)
    if (request.headers["content-range"] !== undefined) {
      return yield* Failure.badArgument("A PUT replaces the whole entry. Send it without Content-Range.")
    }
    if (ContentType.matches(request.headers["content-type"] ?? "", "multipart/form-data")) {
      const error = Failure.badArgument("A PUT takes the file itself, and not a form around it. With curl, use -T.")
      return Replies.failure(error, 415)
    }
    const source = yield* Eithers.toEffect(Incoming.body(request, options.maxBodySize ?? ServerOptions.maxBodySize))
    const { created, revision } = yield* WriteRoutes.writeStream(exchange, uri, source, {
      ...(yield* conditionsOf(exchange, uri)),
      contentType: declaredType(uri, request.headers["content-type"])
    })
    return Replies.sealed(Envelope.encode({ uri, revision }), created ? 201 : 200, { etag: Protocol.toTag(revision) })
  }).pipe(preconditions)

/** DELETE. As in a store, it is no failure if nothing is there. */
export const remove: Answer = (exchange, given) =>
  Effect.gen(function* () {
    const { caller, store } = exchange
    const uri = yield* caller.permit("delete", given)
    const { failIfExists, ifRevision } = yield* conditionsOf(exchange, uri)
    if (!failIfExists) yield* store.delete(uri, { ifRevision })
    else if ((yield* Route.revisionOf(store, uri)) !== undefined) return yield* Failure.alreadyExists(uri)
    return { status: 204, headers: {} }
  }).pipe(preconditions)
