/**
 * Streams give and take the same bytes as reads and writes.
 */
import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import * as Stream from "effect/Stream"
import * as Bytes from "../../model/Bytes.js"
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import { fails, forAll, gives, type Law, stores } from "../Law.js"

const collect = (stream: Stream.Stream<Uint8Array, ContentError>): Effect.Effect<Uint8Array, ContentError> =>
  Effect.map(Stream.runCollect(stream), (chunks) => Bytes.concat(Array.from(chunks)))

/** A store buffers small streams, so this also calls the adapter's own streams, where it has them. */
export const streams: Law = {
  statement: "streams and ranges give exact bytes, and a stream that fails leaves the old entry",
  needs: ["write"],
  check: (bench) =>
    Effect.gen(function* () {
      const { adapter, store } = bench
      const data = Uint8Array.from({ length: 300 }, (_, index) => index * 7)
      const content = { data, contentType: ContentType.binary, metadata: { on: new Date(0) } }
      const chunks = Stream.make(data.slice(0, 100), new Uint8Array(), data.slice(100))
      const cut = Stream.concat(
        Stream.make(Uint8Array.of(1)),
        Stream.fail(new ContentAdapterError({ message: "The source of the stream broke.", retryable: false }))
      )

      const { revision: outdated } = yield* store.write("a.bin", { ...content, data: Uint8Array.of(0) })
      yield* store.writeStream("a.bin", chunks)
      yield* fails("A write from a stream that fails", store.writeStream("a.bin", cut), "ContentAdapterError")
      yield* stores(store, "a.bin", content)
      yield* fails("A stream of nothing", collect(store.readStream("missing.bin")), "ContentNotFoundError")

      const post = { data: "Body\n", contentType: "text/markdown", metadata: { title: "Once" } }
      yield* store.write("a.md", post)
      yield* store.writeStream("b.md", store.readStream("a.md"))
      yield* stores(store, "b.md", post)

      const { readStream, writeStream } = adapter
      if (writeStream !== undefined) {
        yield* writeStream("b.bin", { ...content, data: chunks }, {})
        yield* fails("A stream that fails", writeStream("b.bin", { ...content, data: cut }, {}), "ContentAdapterError")
        if (store.capabilities.conditionalWrites) {
          const late = writeStream("b.bin", { ...content, data: Stream.empty }, { failIfExists: true })
          yield* fails("A stream on a false condition", late, "ContentConflictError")
        }
        yield* stores(store, "b.bin", content)
      }
      if (readStream !== undefined) {
        const late = collect(readStream("a.bin", { ifRevision: outdated }))
        yield* fails("A stream of an old revision", late, "ContentConflictError")
      }

      const matches = (start: number, end: number | undefined) =>
        Effect.forEach(readStream ? [store.readStream, readStream] : [store.readStream], (read) =>
          gives(`Bytes ${start} to ${end}`, collect(read("a.bin", { range: { start, end } })), data.slice(start, end))
        )
      yield* Effect.all([matches(0, undefined), matches(40, 44), matches(7, 7), matches(299, 400)])
      yield* forAll(bench, FastCheck.tuple(FastCheck.nat(299), FastCheck.nat(320)), ([start, length]) =>
        matches(start, start + length)
      )
    })
}
