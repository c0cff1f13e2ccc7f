/**
 * Background Sync: the browser wakes a service worker to send the offline queue, even after the page has closed.
 */
import * as Effect from "effect/Effect"
import * as Options from "../internal/Options.js"
import * as Failure from "../model/Failure.js"

/** The part of a `sync` or `periodicsync` event that the handler uses. */
export interface SyncEventLike {
  readonly tag: string
  waitUntil(work: Promise<unknown>): void
}

/** An Offline adapter, or a store of either API over one. */
export type Syncable =
  { sync(): Promise<unknown> } | { syncOfflineChanges(): Promise<unknown> | Effect.Effect<unknown, unknown> }

/** The options of both ends. */
export interface BackgroundSyncOptions {
  /** Tells this queue's events from others. `rex-content` by default. */
  readonly tag?: string | undefined
}

const tagOf = (owner: string, options: BackgroundSyncOptions): string =>
  Options.assert(owner, options, { tag: Options.string }).tag ?? "rex-content"

/** A listener for `sync` events, which says whether the event was its own. A failure makes the browser try again. */
export const createSyncHandler = (
  subject: Syncable,
  options: BackgroundSyncOptions = {}
): ((event: SyncEventLike) => boolean) => {
  const tag = tagOf("createSyncHandler", options)
  if (!Options.object.test(subject) || !("sync" in subject || "syncOfflineChanges" in subject)) {
    throw Failure.badArgument("createSyncHandler needs an Offline adapter, or a store over one.")
  }
  return (event) => {
    if (event.tag !== tag) return false
    const work = "sync" in subject ? subject.sync() : subject.syncOfflineChanges()
    event.waitUntil(Effect.isEffect(work) ? Effect.runPromise(work) : work)
    return true
  }
}

interface Registration {
  readonly sync?: { register(tag: string): Promise<void> }
}

/** Asks for a `sync` event once there is a connection. False if there is no worker, or the browser will not send one. */
export const requestBackgroundSync = async (options: BackgroundSyncOptions = {}): Promise<boolean> => {
  const tag = tagOf("requestBackgroundSync", options)
  try {
    const own = (globalThis as { readonly registration?: Registration }).registration
    const registration =
      own ?? ((await globalThis.navigator?.serviceWorker?.getRegistration()) as Registration | undefined)
    await registration?.sync?.register(tag)
    return registration?.sync !== undefined
  } catch {
    return false
  }
}
