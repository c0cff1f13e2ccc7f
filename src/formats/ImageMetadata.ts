/**
 * An image's size, format and Exif data, from its header. The parsers are loaded on first use.
 */
import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Data } from "../model/Content.js"
import { ContentFormatError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Timestamp from "../model/Timestamp.js"

/** What `extractImageMetadata` gives. It can be stored as metadata. */
export type ExtractedImage = {
  /** In pixels as they are stored, before any rotation that `exif.Orientation` asks for. */
  width: number
  height: number
  /** Such as `jpeg`, `png`, `gif`, `webp`, `avif` or `svg`. */
  format: string
  /** Absent if the image has none that can be read. It may include the place where a photo was taken. */
  exif?: Record<string, unknown>
}

const ascii = (bytes: Uint8Array, start: number, length: number): string =>
  String.fromCharCode(...bytes.subarray(start, start + length))

/** The chunk in which a PNG or a WebP keeps its Exif data. */
const exifChunk = (bytes: Uint8Array, isPng: boolean): Uint8Array | undefined => {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  for (let at = isPng ? 8 : 12; at + 8 <= bytes.length; ) {
    const length = isPng ? view.getUint32(at) : view.getUint32(at + 4, true)
    if (ascii(bytes, isPng ? at + 4 : at, 4).toUpperCase() === "EXIF") {
      return bytes.subarray(at + (ascii(bytes, at + 8, 4) === "Exif" ? 14 : 8), at + 8 + length)
    }
    at += 8 + length + (isPng ? 4 : length % 2)
  }
  return undefined
}

/** The build of the parser that needs nothing from Node reads JPEG and HEIF only, so other Exif data is wrapped in a JPEG. */
const carrier = (bytes: Uint8Array, format: string): Uint8Array | undefined => {
  if (/^(?:jpeg|avif|hei[cf])$/.test(format)) return bytes
  const block =
    format === "tiff" ? bytes : /^(?:png|webp)$/.test(format) ? exifChunk(bytes, format === "png") : undefined
  if (block === undefined) return undefined
  const body = block.subarray(0, 0xffff - 8)
  const size = body.length + 8
  return Bytes.concat([
    Uint8Array.of(0xff, 0xd8, 0xff, 0xe1, size >> 8, size & 0xff),
    Bytes.from("Exif\0\0"),
    body,
    Uint8Array.of(0xff, 0xda, 0, 2, 0xff, 0xd9)
  ])
}

const readExif = async (bytes: Uint8Array): Promise<Record<string, unknown> | undefined> => {
  // @ts-expect-error The package has types for its main build only.
  const exifr: typeof import("exifr") = await import("exifr/dist/lite.esm.mjs")
  // The parser would read dates in the local time zone. Damaged Exif data does not make an image unreadable.
  const tags: unknown = await exifr
    .parse(new Uint8Array(bytes), { reviveValues: false, translateValues: false })
    .catch(() => undefined)
  if (!Metadata.isRecord(tags)) return undefined
  const zones: Record<string, unknown> = {
    ModifyDate: tags.OffsetTime,
    DateTimeOriginal: tags.OffsetTimeOriginal,
    CreateDate: tags.OffsetTimeDigitized
  }
  const fields = Object.entries(tags).flatMap(([name, tag]) => {
    const time =
      name in zones
        ? Timestamp.parse(`${String(tag).replace(":", "-").replace(":", "-")}${zones[name] ?? ""}`)
        : undefined
    const parsed = Metadata.parse({ [name]: time === undefined ? tag : new Date(time) })
    return Either.isRight(parsed) && name !== "errors" ? Object.entries(parsed.right) : []
  })
  return fields.length > 0 ? Object.fromEntries(fields) : undefined
}

/** Takes an image's bytes, an SVG's text, or content from a store. Rejects with a `ContentError`. */
export const extractImageMetadata = async (
  input: Data | ArrayBuffer | { readonly data: Data }
): Promise<ExtractedImage> => {
  const data: unknown =
    input instanceof ArrayBuffer ? new Uint8Array(input) : Metadata.isRecord(input) ? input.data : input
  if (typeof data !== "string" && !Bytes.isBytes(data)) {
    throw Failure.badArgument("extractImageMetadata takes an image's bytes, or content that holds them.")
  }
  const bytes = Bytes.from(data)
  const { imageMeta } = await import("image-meta")
  const {
    height,
    type = "",
    width
  } = Either.getOrThrowWith(
    Either.try(() => imageMeta(bytes)),
    (cause) =>
      new ContentFormatError({
        cause,
        message: "The data is not an image of a known format, or is cut short. Check the file."
      })
  )
  const format = type === "jpg" ? "jpeg" : type
  const holder = carrier(bytes, format)
  const exif = holder && (await readExif(holder))
  return { width, height, format, ...(exif && { exif }) }
}
