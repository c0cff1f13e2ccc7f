/**
 * The names in a folder that are one name in NFC. A name may mix the Unicode forms, so only a listing finds it. Listings of
 * large folders are kept, since each new name in an import would otherwise read the whole folder again.
 */
import * as Fs from "node:fs"
import * as Lru from "../../internal/Lru.js"
import * as Names from "./Names.js"

/** What a store knows of the names in its folders. */
export interface Spellings {
  /** The names that spell this one. It may lack a name that the store has made since, and have one that it has removed. */
  readonly of: (folder: string, name: string) => ReadonlyArray<string>
  /** Runs the store's own change to a folder, which leaves its listing in force. The store makes names only in NFC. */
  readonly changing: <A>(folder: string, change: () => A) => A
}

interface Listing {
  readonly names: ReadonlyMap<string, ReadonlyArray<string>>
  /** Another program's change within a clock tick of the store's own would not show in the stamp, so a listing expires. */
  readonly expiresAt: number
  stamp: string | undefined
}

/** A smaller folder is listed every time. */
const manyNames = 64
/** How many times as long as it took to make a listing is kept, which bounds the share of time that goes to listing. */
const lifetime = 50

const stampOf = (folder: string): string | undefined => {
  const stats = Fs.statSync(folder, { throwIfNoEntry: false })
  return stats && `${stats.ino} ${stats.ctimeMs}`
}

/** Knows nothing yet. */
export const make = (): Spellings => {
  const listings = Lru.make<Listing>({ maxItems: 64, maxSize: 1_000_000 })
  const current = (folder: string): Listing | undefined => {
    const listing = listings.get(folder)
    if (listing === undefined || (performance.now() < listing.expiresAt && listing.stamp === stampOf(folder)))
      return listing
    listings.delete(folder)
    return undefined
  }
  const list = (folder: string): Listing => {
    const [start, stamp, all] = [performance.now(), stampOf(folder), Fs.readdirSync(folder)]
    const names = new Map<string, Array<string>>()
    for (const name of all) {
      const key = Names.isPlain(name) ? undefined : name.normalize("NFC")
      if (key !== undefined) names.set(key, [...(names.get(key) ?? []), name])
    }
    const listing = { names, stamp, expiresAt: start + (performance.now() - start) * lifetime }
    if (all.length >= manyNames) listings.set(folder, listing, names.size)
    return listing
  }
  return {
    of: (folder, name) => (current(folder) ?? list(folder)).names.get(name) ?? [],
    changing: (folder, change) => {
      const listing = current(folder)
      const result = change()
      if (listing !== undefined) listing.stamp = stampOf(folder)
      return result
    }
  }
}
