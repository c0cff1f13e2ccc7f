/**
 * Content as gzip, for the Transform adapter. The entry's own type rides in an extra field of the gzip header (RFC 1952),
 * so its metadata stays exactly the user's, the type survives in a plain file, and `gunzip` still opens that file.
 *
 * The field's id is `Rx`. It holds the format's version in one byte, and then the type in ASCII. In version 1 the gzip
 * holds the entry's data. In version 2 it holds the whole file, a byte before the type is 1 if that has frontmatter and
 * otherwise 0, and a zero byte and the file's code page may follow the type.
 * Version 2 is written only for a file that is more than its data.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as Input from "../../formats/Input.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content } from "../../model/Content.js"
import { type ContentError, ContentFormatError, messageOf } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import * as Limits from "../../model/Limits.js"
import type { Packable, PacksFiles } from "./Packing.js"

type Op<A> = Effect.Effect<A, ContentError>

const gzip = "application/gzip"
const version = 2
const fixedHeader = 10
const flagsAt = 3
const hasExtra = 4
const fieldId = [0x52, 0x78]

/** What bounds the work, and how to read text. The Transform adapter passes its own. */
export interface Bounds {
  readonly limits?: Limits.Limits | undefined
  /** The encoding of a file that is neither UTF-8 nor marked. */
  readonly encoding?: string | undefined
}

const damaged = (cause: unknown): ContentError =>
  new ContentFormatError({ cause, message: `The gzip data is damaged: ${messageOf(cause)}. Restore it, or delete it.` })

/** The input goes in a little at a time, since one chunk is inflated whole before anyone can count the result. */
const through = (
  direction: "CompressionStream" | "DecompressionStream",
  data: Uint8Array,
  limits: Limits.Limits
): Effect.Effect<Uint8Array, ContentError> => {
  if (typeof globalThis[direction] !== "function") {
    return Effect.fail(Failure.unsupported("Transform", "compression", `This runtime has no ${direction}.`))
  }
  const evaluate = (): ReadableStream<Uint8Array> => {
    let offset = 0
    return new ReadableStream<BufferSource>({
      pull: (controller) => {
        if (offset >= data.length) return controller.close()
        controller.enqueue(data.slice(offset, offset + 16_384))
        offset += 16_384
      }
    }).pipeThrough(new globalThis[direction]("gzip"))
  }
  // The stream cancels its reader when it ends, which rejects if the data was damaged.
  return Buffering.collect(Stream.fromReadableStream({ evaluate, onError: damaged, releaseLockOnEnd: true }), limits)
}

const uint16 = (value: number): ReadonlyArray<number> => [value & 0xff, value >> 8]

const compress = (content: Packable, { limits = Limits.defaults }: Bounds = {}): Op<Content<Uint8Array>> =>
  Effect.gen(function* () {
    const {
      contentType = ContentType.binary,
      data,
      metadata = {}
    } = yield* Eithers.toEffect(Input.parse(content, limits))
    const { file } = content
    // Only a file without frontmatter has a sidecar.
    const hasFrontmatter = file !== undefined && file.sidecar === undefined
    const encoding = file?.attributes?.encoding
    const isWhole = file !== undefined && (hasFrontmatter || encoding !== undefined || !Bytes.equals(file.bytes, data))
    const packed = yield* through("CompressionStream", isWhole ? file.bytes : Bytes.from(data), limits)
    const label = Bytes.from(encoding === undefined ? contentType : `${contentType}\0${encoding}`)
    const field = [...(isWhole ? [2, Number(hasFrontmatter)] : [1]), ...label]
    const header = [
      ...packed.subarray(0, fixedHeader),
      ...uint16(field.length + 4),
      ...fieldId,
      ...uint16(field.length)
    ]
    header[flagsAt] = hasExtra
    const whole = Bytes.concat([Uint8Array.from([...header, ...field]), packed.subarray(fixedHeader)])
    return { data: whole, contentType: gzip, metadata }
  })

/** The `Rx` field, if the bytes start as `compressContent` starts them. */
const fieldOf = (data: Uint8Array): Uint8Array | undefined => {
  const [, , first, second, low = 0, high = 0] = data.subarray(fixedHeader)
  const isOurs = data[0] === 0x1f && data[flagsAt] === hasExtra && first === fieldId[0] && second === fieldId[1]
  return isOurs ? data.subarray(fixedHeader + 6, fixedHeader + 6 + low + (high << 8)) : undefined
}

const decompress = (content: Content, { encoding, limits = Limits.defaults }: Bounds = {}): Op<Packable> =>
  Effect.gen(function* () {
    const { data, metadata } = content
    const field = content.contentType === gzip && Bytes.isBytes(data) ? fieldOf(data) : undefined
    if (field === undefined) return content
    const [found = 0, hasFrontmatter = 0] = field
    if (found > version) return yield* Effect.fail(Envelope.tooNew("The compressed entry", found, version))
    const [contentType = "", codePage] = new TextDecoder().decode(field.subarray(found === 2 ? 2 : 1)).split("\0")
    if (found === 2 && (hasFrontmatter > 1 || (codePage !== undefined && !Text.isEncoding(codePage)))) {
      return yield* Effect.fail(damaged("its header is not one of format version 2"))
    }
    if (!ContentType.isValid(contentType)) return yield* Effect.fail(damaged("its header names no content type"))
    const bytes = yield* through("DecompressionStream", Bytes.from(data), limits)
    if (found === 2) {
      const path = hasFrontmatter ? "entry.md" : "entry"
      const file = File.make(path, bytes, { contentType, metadata }, codePage ? { encoding: codePage } : undefined)
      return {
        data: (yield* LazyCodec.load).viewAny(path, file, { encoding, limits }).data,
        contentType,
        metadata,
        file
      }
    }
    const text = ContentType.isText(contentType) ? Either.getOrUndefined(Text.decode(bytes))?.text : undefined
    // Text in another encoding stays bytes, so that nothing of it is lost.
    return { data: text !== undefined && Bytes.equals(text, bytes) ? text : bytes, contentType, metadata }
  })

/** The content as `application/gzip`, with its metadata untouched. If it comes with its `file`, all of that is kept. */
export const compressContent: typeof compress & PacksFiles = /* @__PURE__ */ Object.assign(compress, {
  packsFiles: true
})

/** Undoes `compressContent`, up to `limits.entryBytes`. Other content, and anyone else's gzip, passes as it is. */
export const decompressContent: typeof decompress & PacksFiles = /* @__PURE__ */ Object.assign(decompress, {
  packsFiles: true
})
