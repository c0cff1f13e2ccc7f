/**
 * A request, and its body within the limit.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Envelope from "../formats/Envelope.js"
import * as Eithers from "../internal/Eithers.js"
import * as Bytes from "../model/Bytes.js"
import { ContentAdapterError, type ContentError, isContentError, messageOf } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"

/** A request, as each form of the server hands it over. */
export interface Incoming {
  readonly method: string
  /** The path and the query. */
  readonly url: string
  readonly headers: Readonly<Record<string, string | undefined>>
  readonly stream: Stream.Stream<Uint8Array, unknown>
  /** The framework's own request. */
  readonly source: { readonly url?: string | undefined }
}

/** A client that sends nothing, or takes in nothing, for this long is dropped. */
export const stallMillis = 120_000

/** A request's body. */
export type Body = Stream.Stream<Uint8Array, ContentError>

const cutOff = (cause: unknown): ContentAdapterError =>
  new ContentAdapterError({ retryable: true, cause, message: "The request's body was cut off. Send it again." })

/** A web request's body. Stopping early leaves the connection open, since the error has yet to be sent over it. */
export const fromWeb = ({ body }: Request): Incoming["stream"] =>
  body === null
    ? Stream.empty
    : Stream.fromReadableStream({ evaluate: () => body, onError: (cause) => cause, releaseLockOnEnd: true })

/** The body. It fails as soon as it is known to be over the limit. */
export const body = (request: Incoming, limit: number): Either.Either<Body, ContentError> => {
  const tooLarge = (): ContentError => Failure.overLimit("The request's body", limit, "bytes", "maxBodySize")
  if (Number(request.headers["content-length"]) > limit) return Either.left(tooLarge())
  if ((request.headers["content-encoding"] ?? "identity") !== "identity") {
    return Either.left(Failure.badArgument("The server takes no Content-Encoding. Send the body as it is."))
  }
  // A long upload holds its entry's lock in the store, so a sender who has vanished must not hold it for ever.
  const chunks = Stream.timeoutFail(request.stream, () => "The sender fell silent.", stallMillis)
  return Either.right(
    Stream.mapAccumEffect(
      Stream.mapError(chunks, (cause) => (isContentError(cause) ? cause : cutOff(cause))),
      0,
      (before, chunk) =>
        before + chunk.length > limit
          ? Effect.fail(tooLarge())
          : Effect.succeed([before + chunk.length, chunk] as const)
    )
  )
}

/** All of a body as text. */
export const text = (stream: Body): Effect.Effect<string, ContentError> =>
  Effect.flatMap(Stream.runCollect(stream), (chunks) =>
    Eithers.toEffect(
      Either.try({
        try: () => new TextDecoder("utf-8", { fatal: true }).decode(Bytes.concat(Array.from(chunks))),
        catch: () => Failure.badArgument("The request's body is not UTF-8. Send JSON.")
      })
    )
  )

/** A body's first line, and the rest of it. */
export const firstLine = (
  stream: Body,
  limit: number
): Effect.Effect<{ readonly line: string; readonly rest: Body }, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const pull = yield* Stream.toPull(stream)
    // A read after the Scope has closed must fail, or the part that has arrived would pass for the whole.
    let isClosed = false
    yield* Effect.addFinalizer(() => Effect.sync(() => (isClosed = true)))
    const more = Effect.mapError(pull, (end) => (isClosed ? Option.some(cutOff(undefined)) : end))
    const unended = (): ContentError => Failure.badArgument("An upload starts with one line of JSON. Add that line.")
    const head: Array<Uint8Array> = []
    for (let size = 0; size <= limit; ) {
      const bytes = Bytes.concat(Array.from(yield* Effect.mapError(pull, Option.getOrElse(unended))))
      const end = bytes.indexOf(0x0a)
      head.push(end < 0 ? bytes : bytes.subarray(0, end))
      size += bytes.length
      if (end >= 0) {
        const rest = Stream.concat(Stream.make(bytes.subarray(end + 1)), Stream.repeatEffectChunkOption(more))
        return { line: yield* text(Stream.fromIterable(head)), rest }
      }
    }
    return yield* unended()
  })

/** The value in an envelope. People with curl may leave the envelope out, or send nothing for `{}`. */
export const parse = (source: string): Either.Either<unknown, ContentError> =>
  Either.try({
    try: (): unknown => JSON.parse(source || "{}"),
    catch: (cause) => Failure.badArgument(`The request's body is not JSON: ${messageOf(cause)}. Correct it.`)
  }).pipe(
    Either.flatMap((json) =>
      Either.mapLeft(
        Metadata.isRecord(json) && "rex" in json ? Envelope.open(json) : Envelope.fromJson(json),
        (error) =>
          Failure.badArgument(
            error.message.replace("The record", "The request's body").replace("Restore it, or delete it", "Correct it")
          )
      )
    )
  )
