/**
 * An entry's data as IndexedDB keeps it: the text or bytes themselves, or their gzip.
 */
import * as Effect from "effect/Effect"
import * as Envelope from "../../../formats/Envelope.js"
import * as Bytes from "../../../model/Bytes.js"
import type { Data } from "../../../model/Content.js"
import { annotate, type ContentError } from "../../../model/ContentError.js"
import * as Errors from "../Errors.js"

/** Stored data. `undefined` stands for data that was not loaded, or is missing. */
export type Body = Data | { readonly gzip: Uint8Array; readonly text: boolean } | undefined

// Below this, gzip's own header eats the gain.
const smallest = 256

const through = async (bytes: Uint8Array, transform: GenericTransformStream): Promise<Uint8Array> =>
  new Uint8Array(await new Response(new Blob([bytes as BlobPart]).stream().pipeThrough(transform)).arrayBuffer())

/** The gzip of the data, if that is smaller. */
export const compress = (data: Data): Effect.Effect<Body, ContentError> => {
  const bytes = Bytes.from(data)
  if (bytes.length < smallest) return Effect.succeed(data)
  return Effect.tryPromise({
    try: async () => {
      const gzip = await through(bytes, new CompressionStream("gzip"))
      return gzip.length < bytes.length ? { gzip, text: typeof data === "string" } : data
    },
    catch: (thrown) => Errors.classify("Compression", thrown)
  })
}

/** The data that a body holds, in memory of its own. */
export const open = (uri: string, body: Body): Effect.Effect<Data, ContentError> => {
  if (typeof body === "string" || Bytes.isBytes(body)) return Effect.succeed(Bytes.copy(body))
  return Effect.tryPromise({
    try: async () => {
      if (!Bytes.isBytes(body?.gzip)) throw new TypeError("its data is missing")
      const bytes = await through(body.gzip, new DecompressionStream("gzip"))
      return body.text ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes) : bytes
    },
    catch: (thrown) => annotate(Envelope.damaged(thrown), { uri })
  })
}
