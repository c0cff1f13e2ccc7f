/**
 * The way into a folder that other processes use too, and may have crashed in. Nobody passes a change that is half done.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import * as Journal from "./Journal.js"
import * as Lock from "./Lock.js"
import type { Root } from "./Root.js"
import * as Scratch from "./Scratch.js"

/** A folder, with the two ways to enter it. */
export interface Gate {
  readonly root: Root
  /** For readers: waits for a change under way, and undoes or looks past one that was cut short. */
  readonly settle: Effect.Effect<Journal.View, ContentError>
  /** For writers: runs the effect with the lock, after any recovery. The scratch folder must exist. */
  readonly exclusively: <A>(
    uri: string,
    use: (lease: Lock.Lease) => Effect.Effect<A, ContentError>
  ) => Effect.Effect<A, ContentError>
}

/** The gate of a folder. */
export const make = (root: Root): Gate => {
  // This store's own writers queue here, so that they need not poll the lock.
  const queue = Effect.unsafeMakeSemaphore(1).withPermits(1)
  let isSwept = false

  const tidy = Effect.suspend(() => {
    if (Journal.exists(root)) return Effect.uninterruptible(Effect.zipRight(Journal.recover(root), Scratch.sweep(root)))
    if (isSwept) return Effect.void
    isSwept = true
    return Scratch.sweep(root)
  })
  const exclusively: Gate["exclusively"] = (uri, use) =>
    queue(Lock.hold(root, uri, (lease) => Effect.flatMap(tidy, () => use(lease))))

  const afterCrash = root.readOnly
    ? Journal.view(root)
    : exclusively("", () => Effect.succeed(Journal.plain)).pipe(
        Effect.catchTag("ContentAccessError", () => Journal.view(root))
      )
  const afterChange = Effect.zipRight(
    Lock.waitUntil("", () => !Journal.exists(root) || !Lock.isHeld(root)),
    Errno.suspend("", () => (Journal.exists(root) && !Lock.isHeld(root) ? afterCrash : settle))
  )
  const settle: Gate["settle"] = Effect.flatMap(Disk.slice.yieldIfSpent, () =>
    Journal.exists(root) ? afterChange : Effect.succeed(Journal.plain)
  )
  return { root, settle, exclusively }
}
