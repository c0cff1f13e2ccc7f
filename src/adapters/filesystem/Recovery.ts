/**
 * Keeps readers and writers from seeing a change that is half done, because another process is still making it or has
 * crashed. Every read passes `beforeRead`, and every commit `withLock`.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Journal from "./Journal.js"
import * as Lock from "./Lock.js"
import type { Root } from "./Root.js"
import * as Scratch from "./Scratch.js"

/** Crash-safe access to a folder. */
export interface Recovery {
  readonly root: Root
  /** Waits for a change under way, and undoes one that crashed. A store that may not write gets an overlay instead. */
  readonly beforeRead: Effect.Effect<Journal.Overlay, ContentError>
  /** Runs the effect with the lock, after undoing any crashed change. The scratch folder must exist. */
  readonly withLock: <A>(
    uri: string,
    use: (lease: Lock.Lease) => Effect.Effect<A, ContentError>
  ) => Effect.Effect<A, ContentError>
}

/** The recovery of a folder. */
export const make = (root: Root): Recovery => {
  // This store's own writers queue here, so that they need not poll the lock.
  const queue = Effect.unsafeMakeSemaphore(1).withPermits(1)
  let isSwept = false

  const recover = Effect.suspend(() => {
    if (Journal.exists(root)) return Effect.uninterruptible(Effect.zipRight(Journal.recover(root), Scratch.sweep(root)))
    if (isSwept) return Effect.void
    isSwept = true
    return Scratch.sweep(root)
  })
  const withLock: Recovery["withLock"] = (uri, use) =>
    queue(Lock.hold(root, uri, (lease) => Effect.flatMap(recover, () => use(lease))))

  const afterCrash = root.readOnly
    ? Journal.overlay(root)
    : withLock("", () => Effect.succeed(Journal.noOverlay)).pipe(
        Effect.catchTag("ContentAccessError", () => Journal.overlay(root))
      )
  const afterChange = Effect.zipRight(
    Lock.waitUntil("", () => !Journal.exists(root) || !Lock.isHeld(root)),
    Errors.suspend("", () => (Journal.exists(root) && !Lock.isHeld(root) ? afterCrash : beforeRead))
  )
  const beforeRead: Recovery["beforeRead"] = Effect.flatMap(Disk.slice.yieldIfSpent, () =>
    Journal.exists(root) ? afterChange : Effect.succeed(Journal.noOverlay)
  )
  return { root, beforeRead, withLock }
}
