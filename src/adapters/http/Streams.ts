/**
 * Large data to and from a ReX server, as raw bytes and not in an envelope.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import type { ChangeOptions, Extras, Written } from "../Driver.js"
import type * as Client from "./Client.js"
import * as Errors from "./Errors.js"
import * as Protocol from "./Protocol.js"
import { encodePath } from "./StaticFiles.js"
import * as Transport from "./Transport.js"

/** An entry's source form, by a plain GET. */
export const download =
  (transport: Transport.Transport): Extras["readStream"] =>
  (uri, options) => {
    const { ifRevision, range: { start = 0, end } = {} } = options
    const headers = {
      // A range counts the bytes as they travel, so a proxy must not compress them. `fetch` sees to that.
      ...((start > 0 || end !== undefined) && {
        range: `bytes=${start}-${end === undefined ? "" : Math.max(start, end - 1)}`
      }),
      ...(ifRevision !== undefined && { "if-match": Protocol.toTag(ifRevision) })
    }
    const open = transport.attempt({ method: "GET", path: encodePath(uri), headers }, options, (response) =>
      response.ok || response.status === 416 ? Effect.succeed(response) : Errors.fromReply(response)
    )
    return Stream.unwrapScoped(
      Effect.map(transport.retry(open), (response) => {
        if (response.status === 416) return Stream.empty
        // A server or proxy that ignores the range sends the whole entry.
        const first = response.status === 206 ? start : 0
        return Stream.mapAccum(Transport.bodyOf(response), first, (at, chunk) => [
          at + chunk.length,
          chunk.subarray(Math.max(0, start - at), Math.max(0, (end ?? Number.POSITIVE_INFINITY) - at))
        ])
      })
    )
  }

/** The data of an upload. */
export type Body = Uint8Array | Stream.Stream<Uint8Array, ContentError>

/** Writes data that is at hand, or a stream, behind one line that describes it. */
export const upload = (
  client: Client.Client,
  input: Protocol.Input<"upload">,
  data: Body,
  options: ChangeOptions
): Effect.Effect<Written, ContentError> => {
  const whole = (parts: Iterable<Blob>): Effect.Effect<Written, ContentError> =>
    client.call("upload", input, options, (line) => new Blob([line, ...parts]))
  const toBlob = (bytes: Uint8Array): Blob => new Blob([bytes as Uint8Array<ArrayBuffer>])

  if (Bytes.isBytes(data)) return whole([toBlob(data)])
  // Browsers stream no request over HTTP/1.1, but they move large Blobs to disk.
  if (globalThis.location !== undefined) return Effect.flatMap(Stream.runCollect(Stream.map(data, toBlob)), whole)

  return Effect.suspend(() => {
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>()
    const writer = writable.getWriter()
    // If the request is over, its own outcome says why.
    const step = (action: () => Promise<void>): Effect.Effect<void> =>
      Effect.orElse(Effect.tryPromise(action), () => Effect.never)
    // A body that is never closed is cut off with the request, so the server keeps the old entry.
    const feed = Stream.runForEach(data, (chunk) => step(() => writer.write(new Uint8Array(chunk)))).pipe(
      Effect.zipRight(step(() => writer.close())),
      Effect.zipRight(Effect.never)
    )
    const framed = (line: string): ReadableStream<Uint8Array> =>
      readable.pipeThrough(new TransformStream({ start: (controller) => controller.enqueue(Bytes.from(line)) }))
    return Effect.raceFirst(
      Effect.interruptible(client.call("upload", input, options, framed)),
      Effect.interruptible(feed)
    )
  })
}
