/**
 * Streams of bytes, brought into memory within a bound.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Bytes from "../model/Bytes.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Limits } from "../model/Limits.js"
import * as Input from "./Input.js"

/** The size up to which a stream is handled like any other data. */
export const threshold: number = 4 * 1024 * 1024

/** All the bytes if the stream ends within `limit`. Otherwise the whole stream again, which can be run once. */
export const peek = (
  stream: Stream.Stream<Uint8Array, ContentError>,
  limit: number
): Effect.Effect<Uint8Array | Stream.Stream<Uint8Array, ContentError>, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const pull = yield* Stream.toPull(stream)
    const head: Array<Uint8Array> = []
    for (let size = 0; size <= limit; ) {
      const next = yield* Effect.catchAll(
        Effect.asSome(pull),
        Option.match({ onNone: () => Effect.succeedNone, onSome: (error) => Effect.fail(error) })
      )
      if (Option.isNone(next)) return Bytes.concat(head)
      for (const chunk of next.value) {
        // A producer may fill the same buffer again as soon as it is asked for more.
        head.push(new Uint8Array(chunk))
        size += chunk.length
      }
    }
    // A second run would get the head and then whatever the first left over, and store that as if it were whole.
    const spent = Failure.badArgument("A streamed write failed, and its stream cannot be read twice. Send it again.")
    const next = Effect.suspend(() => (head.length > 0 ? Effect.succeed(Chunk.fromIterable(head.splice(0))) : pull))
    return Stream.suspend(() => (head.length === 0 ? Stream.fail(spent) : Stream.repeatEffectChunkOption(next)))
  })

/** All the bytes, or a `ContentLimitError` as soon as there are more than an entry in memory may have. */
export const collect = (
  stream: Stream.Stream<Uint8Array, ContentError>,
  limits: Limits
): Effect.Effect<Uint8Array, ContentError> =>
  Effect.scoped(peek(stream, limits.entryBytes)).pipe(Effect.filterOrFail(Bytes.isBytes, () => Input.tooLarge(limits)))
