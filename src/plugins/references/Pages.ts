/**
 * Reads entries as text, for the index and for the search that follows a rename.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Buffering from "../../formats/Buffering.js"
import * as Text from "../../formats/Text.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import type { Host } from "../../registry/Host.js"
import type { Operations } from "../../store/Store.js"
import * as Mentions from "./Mentions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Bytes that are not text in any known encoding still show their ASCII. */
const textOf = (data: string | Uint8Array, encoding?: string): string =>
  typeof data === "string"
    ? data
    : (Either.getOrUndefined(Text.decode(data, encoding))?.text ?? new TextDecoder().decode(data))

/** An entry for the index. The data is read only if it can have links. */
export const load = (host: Host, name: string): Op<Mentions.Page> =>
  Effect.flatMap(host.places(name), ([{ path, store }]) => {
    const { formats } = store.adapter.description.constraints
    const hasLinks = (contentType?: string): boolean => Mentions.hasLinks(path, contentType, { formats })
    const read = Effect.map(host.read(name, { format: "source" }), ({ contentType, data, metadata }) => ({
      ...{ path, contentType, metadata, formats },
      text: hasLinks(contentType) ? textOf(data) : undefined
    }))
    return hasLinks()
      ? read
      : Effect.flatMap(host.stat(name), (stat) =>
          hasLinks(stat.contentType) ? read : Effect.succeed({ ...stat, path, formats, text: undefined })
        )
  })

const maxUntypedSize = 1024 * 1024

/** Any entry, even a malformed one, with its text if it has any. */
export const loadAny = (host: Host, caller: Operations, name: string): Op<Mentions.Page> =>
  Effect.gen(function* () {
    const [{ path, store }] = yield* host.places(name)
    const { encoding, formats, limits } = store.adapter.description.constraints
    const { attributes, contentType, metadata, size, stream } = yield* caller.open(name)
    const page = { path, contentType, metadata, formats, text: undefined }
    const isTyped = ContentType.isText(contentType)
    if (!isTyped && size > maxUntypedSize) return page
    const text = textOf(yield* Buffering.collect(stream(), limits), attributes?.encoding ?? encoding)
    return isTyped || !text.includes("\0") ? { ...page, text } : page
  })
