/**
 * An entry's file on its way from one store to another. It goes as it is, with its attributes, and is parsed only if
 * its new name has another format.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as LazyCodec from "../formats/LazyCodec.js"
import * as Eithers from "../internal/Eithers.js"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type { WriteStreamOptions } from "./CallerOptions.js"
import type { Opened, Operations } from "./Store.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Writes an opened entry. */
export const write = (
  store: Pick<Operations, "writeStream">,
  uri: string,
  opened: Pick<Opened, "contentType" | "metadata" | "attributes" | "stream">,
  options: WriteStreamOptions,
  rules: File.Rules
): Op<Receipt> => {
  const { attributes, contentType, metadata } = opened
  const sidecar = File.holdsFields(uri, contentType, rules) ? undefined : metadata
  return store.writeStream(uri, opened.stream(), {
    ...options,
    contentType,
    metadata: sidecar,
    attributes,
    verbatim: true
  })
}

/** The file under another name. */
export const rename = (file: File.File, from: string, to: string, constraints: Constraints): Op<File.File> =>
  File.survivesMove(file.contentType, from, to, constraints)
    ? Effect.succeed(file)
    : Effect.flatMap(LazyCodec.load, (codec) => Eithers.toEffect(codec.rename(from, to, file, constraints)))

/** An opened entry as it is to be under another name, in a store with the `target` formats. */
export const renamed = (opened: Opened, to: string, constraints: Constraints, target: File.Rules): Op<Opened> => {
  const { attributes, contentType, uri } = opened
  const [here, there] = [
    { path: uri, formats: constraints.formats },
    { path: to, formats: target.formats }
  ]
  if (File.readsAlike(contentType, here, there)) return Effect.succeed(opened)
  if (!File.holdsFields(uri, contentType, here) && !File.holdsFields(to, undefined, there)) {
    return Effect.succeed({ ...opened, contentType: File.typeAfterMove(contentType, here, there) })
  }
  return Effect.gen(function* () {
    const codec = yield* LazyCodec.load
    const whole = yield* Buffering.collect(opened.stream(), constraints.limits)
    const given = File.make(uri, whole, opened, attributes, constraints)
    const file = yield* Eithers.toEffect(codec.rename(uri, to, given, constraints, target))
    const { bytes } = file
    const { metadata } = codec.viewAny(to, file, { ...constraints, formats: target.formats })
    return {
      ...opened,
      ...{ attributes: file.attributes ?? {}, bytes, contentType: file.contentType, metadata, size: bytes.length },
      rendered: undefined,
      stream: (range) => Stream.succeed(bytes.subarray(range?.start, range?.end))
    } satisfies Opened
  })
}

const blockSize = 4 * 1024 * 1024

/** Compares a block at a time, so memory stays bounded. */
export const haveSameBytes = (self: Opened, that: Opened): Op<boolean> =>
  Effect.gen(function* () {
    if (self.size !== that.size) return false
    for (let start = 0; start < self.size; start += blockSize) {
      const block = (entry: Opened): Op<Uint8Array> =>
        Effect.map(Stream.runCollect(entry.stream({ start, end: start + blockSize })), (all) => Bytes.concat([...all]))
      if (!Bytes.equals(yield* block(self), yield* block(that))) return false
    }
    return true
  })
