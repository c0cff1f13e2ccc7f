/**
 * Recent reads, kept in memory for `cacheOptions`.
 */
import * as Effect from "effect/Effect"
import * as Options from "../../internal/Options.js"
import type { Essentials, Stored } from "../Driver.js"
import type { CacheOptions } from "./HttpOptions.js"

/** A cache in front of a read. */
export interface ReadCache {
  readonly read: Essentials["read"]
  /** Drops one entry, or all. A read that is under way is not kept either. */
  readonly forget: (uri?: string) => void
}

interface Slot {
  readonly askedAt: number
  /** Absent while the read is under way. */
  entry?: Stored
}

/** Caches the plain reads of the adapter's own caller. Another caller's credentials may be given other answers. */
export const make = (read: Essentials["read"], options: CacheOptions | undefined): ReadCache => {
  const { enabled = options !== undefined, maxAge = 60, maxItems = 100 } = options ?? {}
  const slots = new Map<string, Slot>()
  const keep = (uri: string, slot: Slot): void => {
    slots.delete(uri)
    slots.set(uri, slot)
    for (const oldest of slots.keys()) {
      if (slots.size <= maxItems) break
      slots.delete(oldest)
    }
  }

  const cached: Essentials["read"] = (uri, call) =>
    Effect.suspend(() => {
      if (call.authentication ?? call.version ?? call.format) return read(uri, call)
      const known = slots.get(uri)
      const allowed = call.noCache ? 0 : Options.maxAgeMillis(call.maxAge ?? maxAge)
      if (known?.entry !== undefined && Date.now() - known.askedAt < allowed) {
        keep(uri, known)
        return Effect.succeed(structuredClone(known.entry))
      }
      const slot: Slot = { askedAt: Date.now() }
      keep(uri, slot)
      return Effect.tap(read(uri, call), (entry) => {
        slot.entry = structuredClone(entry)
      })
    })

  return { read: enabled ? cached : read, forget: (uri) => (uri === undefined ? slots.clear() : slots.delete(uri)) }
}
