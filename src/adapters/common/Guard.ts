/**
 * The writing half of an adapter: a write that the description rules out never reaches the driver.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import { annotate, ContentAccessError, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { DeleteOptions, Draft, Essentials, Extras, Maybe, Step, WriteOptions } from "../Driver.js"

/** The calls that change something. */
export interface Writes
  extends Pick<Essentials, "write" | "delete">,
    Maybe<Pick<Extras, "move" | "transact" | "writeStream" | "createDirectory">> {}

/** The refusal of a change by a read-only adapter. */
export const readOnly = (adapter: string, uri: string): ContentAccessError =>
  new ContentAccessError({ uri, message: `The ${adapter} adapter is read-only. Open it without "readOnly" to write.` })

/** Refuses what the adapter does not declare. `maxSize` is for content, and spares the library's own records of it. */
export const writes = (inner: Writes, { capabilities, constraints, name }: Description): Writes => {
  const { maxSize } = constraints
  const { createDirectory, move, transact, writeStream } = inner
  const remedy = "Leave the condition out if the last writer may win, or use an adapter that has it."

  const change = (uri: string): ContentError | undefined => (constraints.readOnly ? readOnly(name, uri) : undefined)
  const write = (uri: string, options: WriteOptions): ContentError | undefined =>
    change(uri) ??
    (!capabilities.conditionalWrites && (options.ifRevision !== undefined || options.failIfExists)
      ? Failure.unsupported(name, "conditionalWrites", remedy)
      : undefined)
  const remove = (uri: string, options: DeleteOptions): ContentError | undefined =>
    change(uri) ??
    (!capabilities.conditionalDeletes && options.ifRevision !== undefined
      ? Failure.unsupported(name, "conditionalDeletes", remedy)
      : undefined)
  const tooLarge = (uri: string, limit: number): ContentError =>
    annotate(Failure.overLimit(`"${uri}"`, limit, "bytes", "maxSize"), { uri })
  const size = (uri: string, { data }: Draft): ContentError | undefined =>
    maxSize !== undefined && Bytes.sizeOf(data) > maxSize && !ContentUri.isReserved(uri)
      ? tooLarge(uri, maxSize)
      : undefined
  const step = (each: Step): ContentError | undefined => {
    if (each.type === "write") return write(each.uri, each.options) ?? size(each.uri, each.content)
    return each.type === "delete" ? remove(each.uri, each.options) : undefined
  }
  const bounded = (uri: string, data: Stream.Stream<Uint8Array, ContentError>): typeof data =>
    maxSize === undefined || ContentUri.isReserved(uri)
      ? data
      : Stream.suspend(() => {
          let size = 0
          return Streams.mapEffect(data, (chunk) => {
            size += chunk.length
            return size > maxSize ? Effect.fail(tooLarge(uri, maxSize)) : Effect.succeed(chunk)
          })
        })

  const fail = (error: ContentError | undefined): Effect.Effect<never, ContentError> | undefined =>
    error && Effect.fail(error)

  return {
    write: (uri, content, options) =>
      fail(write(uri, options) ?? size(uri, content)) ?? inner.write(uri, content, options),
    delete: (uri, options) => fail(remove(uri, options)) ?? inner.delete(uri, options),
    move: move && ((from, to, options) => fail(change(from)) ?? move(from, to, options)),
    transact: transact && ((steps, options) => fail(steps.map(step).find(Boolean)) ?? transact(steps, options)),
    writeStream:
      writeStream &&
      ((uri, content, options) =>
        fail(write(uri, options)) ?? writeStream(uri, { ...content, data: bounded(uri, content.data) }, options)),
    createDirectory: createDirectory && ((folder, options) => fail(change(folder)) ?? createDirectory(folder, options))
  }
}
