/**
 * A write whose new type sends an entry to another store. That store has no old entry to start from, so the write is
 * given here all that a store keeps by itself: the fields that were left out, the file's layout and its mode.
 */
import * as Effect from "effect/Effect"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as LazyCodec from "../formats/LazyCodec.js"
import * as Eithers from "../internal/Eithers.js"
import type { Constraints } from "../model/Capabilities.js"
import type { ContentInput } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { WriteOptions } from "../store/CallerOptions.js"
import * as JsonValue from "../store/JsonValue.js"
import { overrides } from "../store/PrepareWrite.js"
import type { Opened } from "../store/Store.js"
import { callTo } from "./CrossStoreTransfer.js"
import { type Placement, pathOf } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/** An entry that leaves one store for another. */
export interface Relocation {
  readonly from: Placement
  readonly to: Placement
  readonly old: Opened
  readonly contentType: string
}

const constraintsOf = ({ mount }: Placement): Constraints => mount.store.adapter.description.constraints

/** The metadata to write, given the caller's. */
export const metadata = (
  { contentType, from, old, to }: Relocation,
  given: ContentInput["metadata"],
  options: WriteOptions
): Op<ContentInput["metadata"]> => {
  if (options.format === "source" && File.holdsFields(pathOf(to.uri), contentType, constraintsOf(to))) {
    const message =
      'This type moves the entry to another store, so its source must be whole. Leave "mergeMetadata" out.'
    return options.mergeMetadata
      ? Effect.fail(Failure.badArgument(message))
      : Effect.succeed(overrides(given, old.metadata))
  }
  if (given !== undefined && !options.mergeMetadata) return Effect.succeed(given)
  // A malformed file opens as if it had no fields, but its stat fails.
  return Effect.as(from.mount.store.stat(from.uri, callTo(from, options)), { ...old.metadata, ...given })
}

/** The options for a write in source form, with the old file's mode. */
export const withMode = <A extends WriteOptions>({ old }: Relocation, options: A): A => {
  const mode = old.attributes?.mode
  return mode === undefined || options.attributes !== undefined ? options : { ...options, attributes: { mode } }
}

/** The write in source form, made by the smallest edit of the old file. */
export const inSourceForm = (
  relocation: Relocation,
  content: ContentInput,
  options: WriteOptions
): Op<readonly [ContentInput, WriteOptions]> =>
  Effect.gen(function* () {
    const { contentType, from, old, to } = relocation
    if (options.format === "source") return [content, withMode(relocation, options)] as const
    // The store refuses these without source form.
    if (options.verbatim || options.attributes !== undefined) return [content, options] as const
    const [path, here, there] = [pathOf(to.uri), constraintsOf(from), constraintsOf(to)]
    const input = yield* Eithers.toEffect(JsonValue.parse(content, options, there))
    const asSource = { ...options, format: "source" } as const
    if (!File.holdsFields(path, contentType, there)) {
      const data = yield* JsonValue.over(old.bytes, input, here)
      return [{ data, contentType, metadata: input.metadata }, withMode(relocation, asSource)] as const
    }
    if (old.rendered !== undefined || !File.holdsFields(path, old.contentType, here)) return [content, options] as const
    const codec = yield* LazyCodec.load
    const bytes = old.bytes ?? (yield* Buffering.collect(old.stream(), here.limits))
    const edited = { data: input.data, contentType, metadata: input.metadata ?? {} }
    const file = yield* Eithers.toEffect(
      codec.edit(path, File.make(path, bytes, old, old.attributes, here), edited, there)
    )
    return [
      { data: file.bytes, contentType },
      { ...asSource, attributes: file.attributes }
    ] as const
  })
