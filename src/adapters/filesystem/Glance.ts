/**
 * The store asks about an entry just before it writes it. That look is kept for a moment, so that the write need not
 * read and hash the file again. It is only a guess: a plan made from it counts once the commit has checked it.
 */
import * as Disk from "./Disk.js"
import type { Look } from "./Look.js"

const lifeMillis = 5

/** Room for one look. */
export interface Glance {
  readonly keep: (look: Look) => void
  /** The look at a URI, once, if it is the latest and is still fresh. */
  readonly take: (uri: string) => Look | undefined
}

/** An empty one. */
export const make = (): Glance => {
  let kept: Look | undefined
  let keptAt = 0
  return {
    keep: (look) => {
      kept = look.file !== undefined && look.file.stats.size <= Disk.small ? look : undefined
      keptAt = performance.now()
    },
    take: (uri) => {
      const look = kept
      kept = undefined
      return look?.uri === uri && performance.now() - keptAt < lifeMillis ? look : undefined
    }
  }
}
