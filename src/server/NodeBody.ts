/**
 * The body of a Node request, which a parser such as `express.json()` may have read already.
 */

import type { IncomingMessage } from "node:http"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Eithers from "../internal/Eithers.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"

/** A request as Express and its like leave it. */
export interface NodeRequest extends IncomingMessage {
  readonly body?: unknown
  readonly rawBody?: unknown
}

const events = ["readable", "end", "close"] as const

/** Stopping this stream early leaves the socket open, since the error has yet to be sent over it. */
const unread = (request: IncomingMessage): Stream.Stream<Uint8Array, unknown> =>
  Stream.repeatEffectOption(
    Effect.async<Uint8Array, Option.Option<unknown>>((resume) => {
      const stop = (): void => {
        for (const event of events) request.off(event, onEvent)
      }
      const onEvent = (): void => {
        const chunk: Uint8Array | null = request.read()
        if (chunk === null && !request.readableEnded && !request.destroyed) return
        stop()
        if (chunk !== null) resume(Effect.succeed(chunk))
        else resume(Effect.fail(request.readableEnded ? Option.none() : Option.some(request.errored)))
      }
      for (const event of events) request.on(event, onEvent)
      onEvent()
      return Effect.sync(stop)
    })
  )

const lost = (): ContentError =>
  Failure.badArgument(
    "A body parser read this request first, and its exact content is lost. Mount the content handler before the parser."
  )

const exactly = (_key: string, value: unknown): unknown => {
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) throw lost()
  return value
}

/** The bytes if a parser kept them. Otherwise JSON is written out again, unless that would change a value. */
const parsed = ({ body, headers, rawBody }: NodeRequest): Either.Either<Uint8Array, ContentError> => {
  const isJson = ContentType.isJson(headers["content-type"] ?? "")
  const raw = [rawBody, body].find(Bytes.isBytes) ?? (isJson ? rawBody : (rawBody ?? body))
  if (typeof raw === "string" || Bytes.isBytes(raw)) return Either.right(Bytes.from(raw))
  if (headers["content-length"] === "0") return Either.right(new Uint8Array())
  if (!isJson || body === undefined) return Either.left(lost())
  return Either.try({
    try: () => {
      const spelt = [0, 2, 4, "\t"].map((indent) => JSON.stringify(body, exactly, indent))
      // The usual layouts differ in length, so the length that was sent tells which one it had.
      const candidates = spelt.flatMap((text) => [text, `${text}\n`])
      const sent = Number(headers["content-length"])
      return Bytes.from(candidates.find((text) => Bytes.sizeOf(text) === sent) ?? `${spelt[1]}\n`)
    },
    catch: lost
  })
}

/** The body's bytes. */
export const stream = (request: NodeRequest): Stream.Stream<Uint8Array, unknown> =>
  Stream.suspend(() => (request.readableEnded ? Stream.fromEffect(Eithers.toEffect(parsed(request))) : unread(request)))

const discardMillis = 5000

/**
 * Reads on for a while in a body that was refused or left half read. Many clients read the reply only when they
 * have sent it all, and the connection can carry nothing else until then.
 */
export const discard = (request: IncomingMessage, status: number): void => {
  if (request.complete || (status < 400 && !request.readableDidRead)) return
  const timer = setTimeout(() => request.complete || request.destroy(), discardMillis).unref()
  request.once("close", () => clearTimeout(timer)).resume()
}

/** Whether a framework's own request is Node's. */
export const isNodeRequest = (source: object): source is NodeRequest => "readableEnded" in source && "socket" in source
