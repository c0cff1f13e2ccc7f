/**
 * A bounded map that drops its least recently used entries first.
 */

/** How much a cache may hold. The entry that was set last always stays, even if it is over `maxSize` by itself. */
export interface Limits {
  readonly maxItems: number
  /** The most that the entries' sizes may add up to. */
  readonly maxSize?: number | undefined
}

/** A cache. */
export interface Lru<Value> {
  /** The value, which then counts as the most recently used. */
  readonly get: (key: string) => Value | undefined
  readonly set: (key: string, value: Value, size?: number) => void
  readonly delete: (key: string) => void
  readonly clear: () => void
}

/** An empty cache. */
export const make = <Value>({ maxItems, maxSize = Number.POSITIVE_INFINITY }: Limits): Lru<Value> => {
  // A Map keeps the order of insertion, so the least recently used entry is its first.
  const entries = new Map<string, { readonly value: Value; readonly size: number }>()
  let total = 0

  const remove = (key: string): void => {
    total -= entries.get(key)?.size ?? 0
    entries.delete(key)
  }

  return {
    get: (key) => {
      const entry = entries.get(key)
      if (entry === undefined) return undefined
      entries.delete(key)
      entries.set(key, entry)
      return entry.value
    },
    set: (key, value, size = 0) => {
      remove(key)
      entries.set(key, { value, size })
      total += size
      if (entries.size <= maxItems && total <= maxSize) return
      for (const oldest of entries.keys()) {
        if (oldest === key || (entries.size <= maxItems && total <= maxSize)) break
        remove(oldest)
      }
    },
    delete: remove,
    clear: () => {
      entries.clear()
      total = 0
    }
  }
}
