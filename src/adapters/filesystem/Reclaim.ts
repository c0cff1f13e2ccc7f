/**
 * Frees replaced files in the thread pool. A rename frees the old file's blocks before it returns, and on ext4 that may
 * wait for the disk longer than all the rest of a write takes. A file that is open is freed when it is closed.
 */
import * as Fs from "node:fs"
import * as Effect from "effect/Effect"

/** A store's files that are being freed. */
export interface Reclaim {
  /** Runs a rename over this path. */
  readonly after: <A>(path: string, rename: () => A) => A
  /** Waits until all are freed. */
  readonly drain: Effect.Effect<void>
}

/** Elsewhere an open file is in the way: Windows refuses the rename, and NFS keeps the file under another name. */
const ext4 = 0xef53
const maxPending = 32

/** For the store with this folder. */
export const make = (root: string): Reclaim => {
  const pending = new Set<Promise<unknown>>()
  let isWorthwhile: boolean | undefined
  const hold = (path: string): number | undefined => {
    try {
      isWorthwhile ??= process.platform === "linux" && Fs.statfsSync(root).type === ext4
      if (!isWorthwhile || pending.size >= maxPending) return undefined
      return Fs.openSync(path, Fs.constants.O_RDONLY | Fs.constants.O_NONBLOCK | Fs.constants.O_NOFOLLOW)
    } catch {
      return undefined
    }
  }
  return {
    after: (path, rename) => {
      const descriptor = hold(path)
      try {
        return rename()
      } finally {
        if (descriptor !== undefined) {
          const closed = new Promise((resolve) => Fs.close(descriptor, resolve)).then((): unknown =>
            pending.delete(closed)
          )
          pending.add(closed)
        }
      }
    },
    drain: Effect.asVoid(Effect.promise(() => Promise.all(pending)))
  }
}
