/**
 * The memory behind `withCaching`: private copies of what was read, dropped least recently used first.
 */

import * as Lru from "../../internal/Lru.js"
import * as Bytes from "../../model/Bytes.js"
import * as Query from "../../model/Query.js"
import type { Found } from "../Operation.js"

/** A read that is under way. It is registered before it starts, so that a change meanwhile keeps its result out. */
interface PendingRead {
  /** Keeps a copy, unless the path has been invalidated since the read began. */
  readonly fill: (found: Found) => void
  /** Must be called when the read has ended, however it ended. */
  readonly release: () => void
}

/** Results by path. One path has a result for each `variant` in which it was read. */
interface ReadCache {
  /** A copy of the result, if its read started after `since`. */
  readonly get: (path: string, variant: string, since: number) => Found | undefined
  readonly begin: (path: string, variant: string, now: number) => PendingRead
  readonly invalidate: (path: string) => void
  readonly clear: () => void
}

type Variants = Map<string, { readonly found: Found; readonly time: number; readonly size: number }>

const copy = (found: Found): Found => ({
  ...Query.copySummary(found),
  revision: found.revision,
  data: Bytes.copy(found.data),
  ...(found.source && { source: new Uint8Array(found.source) }),
  ...(found.attributes && { attributes: { ...found.attributes } })
})

const weigh = ({ data, metadata, source }: Found): number =>
  Bytes.sizeOf(data) + (source?.length ?? 0) + Bytes.sizeOf(JSON.stringify(metadata))

/** An empty cache for so many paths and bytes. */
export const make = (maxItems: number, maxSize: number): ReadCache => {
  const cache = Lru.make<Variants>({ maxItems, maxSize })
  const pending = new Map<string, Set<PendingRead>>()

  const keep = (path: string, variant: string, found: Found, time: number): void => {
    // Results of two revisions must not stand side by side.
    const others = [...(cache.get(path) ?? [])].filter(
      ([name, old]) => name !== variant && old.found.revision === found.revision
    )
    const size = weigh(found)
    const total = others.reduce((sum, [, old]) => sum + old.size, size)
    if (total > maxSize) cache.delete(path)
    else cache.set(path, new Map(others).set(variant, { found: copy(found), time, size }), total)
  }

  return {
    get: (path, variant, since) => {
      const hit = cache.get(path)?.get(variant)
      return hit === undefined || hit.time <= since ? undefined : copy(hit.found)
    },
    begin: (path, variant, now) => {
      const reads = pending.get(path) ?? new Set()
      const read: PendingRead = {
        fill: (found) => {
          if (pending.get(path) === reads) keep(path, variant, found, now)
        },
        release: () => {
          reads.delete(read)
          if (reads.size === 0 && pending.get(path) === reads) pending.delete(path)
        }
      }
      pending.set(path, reads.add(read))
      return read
    },
    invalidate: (path) => {
      cache.delete(path)
      pending.delete(path)
    },
    clear: () => {
      cache.clear()
      pending.clear()
    }
  }
}
