/**
 * The summaries that queries run over. Each is remembered with what the listing says of its object, so a repeat costs
 * only the listing.
 */
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as Lru from "../../internal/Lru.js"
import * as Streams from "../../internal/Streams.js"
import type { Summary } from "../../model/Content.js"
import { type ContentError, isContentError } from "../../model/ContentError.js"
import * as Derive from "../common/Derive.js"
import type { Derivable } from "../Driver.js"
import * as Errors from "./Errors.js"
import type { Listed, Objects } from "./Objects.js"

type Found = Summary | ContentError

/** A scan with its cache. */
export interface Scan {
  readonly scan: Derivable["scan"]
  /** Drops what is remembered of an entry. */
  readonly forget: (uri: string) => void
}

const limits: Lru.Limits = { maxItems: 100_000, maxSize: 32 * 1024 * 1024 }

const versionOf = ({ etag, modified, size }: Listed): string => `${etag} ${modified} ${size}`

/**
 * Whether any later change of the fields will show in a listing. Markdown's are in the body, which the ETag covers. Other
 * fields are in headers, and a change of those shows only in the time, which most servers round to the second.
 */
const isSettled = (uri: string, { etag, listedAt, modified }: Listed): boolean =>
  etag !== "" && (File.hasFrontmatter(uri) || modified % 1000 > 0 || listedAt - modified >= 2000)

/** A scan over the objects. */
export const make = (objects: Objects, stat: Derivable["stat"]): Scan => {
  const cache = Lru.make<{ readonly version: string; readonly found: Found }>(limits)

  const load = (uri: string, listed: Listed): Effect.Effect<ReadonlyArray<Found>, ContentError> => {
    const remember = (found: Found): ReadonlyArray<Found> => {
      const size = uri.length + (isContentError(found) ? found.message : Envelope.encode(found.metadata)).length
      if (isSettled(uri, listed)) cache.set(uri, { version: versionOf(listed), found }, size)
      return [found]
    }
    return Effect.matchEffect(stat(uri, {}), {
      onSuccess: (found) => Effect.succeed(found.revision.startsWith(`${listed.etag}.`) ? remember(found) : [found]),
      onFailure: (error) => {
        if (error._tag === "ContentNotFoundError") return Effect.succeed([])
        // Restoring an object from the archive changes nothing in the listing.
        if (Errors.isUnreadable(error)) return Effect.succeed([error])
        return Derive.isUndecodable(error) ? Effect.succeed(remember(error)) : Effect.fail(error)
      }
    })
  }

  return {
    scan: (pattern) =>
      Streams.fromArrayEffect(
        Effect.gen(function* () {
          const known: Array<Found> = []
          const unknown: Array<readonly [string, Listed]> = []
          // All hits come first. Otherwise a scan that is larger than the cache would evict each entry before its turn.
          for (const [uri, listed] of yield* objects.list(pattern.folder)) {
            if (!pattern.matches(uri)) continue
            const cached = cache.get(uri)
            if (cached?.version === versionOf(listed)) known.push(cached.found)
            else unknown.push([uri, listed])
          }
          const loaded = yield* Effect.forEach(unknown, ([uri, listed]) => load(uri, listed), { concurrency: 16 })
          return known.concat(loaded.flat())
        })
      ),
    forget: cache.delete
  }
}
