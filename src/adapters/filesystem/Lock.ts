/**
 * One lock for the whole folder, between processes. It is held only while finished files are checked and renamed, so
 * one is enough, and it costs two system calls.
 *
 * The lock is a symbolic link to its holder's token, which is made and filled in one step. Where links are not to be
 * had, it is a file. A holder that is known to be dead loses it at once. One that cannot be asked, on another machine
 * or in another container, loses it when its heartbeat stops.
 */
import { hash } from "node:crypto"
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Owner from "./Owner.js"
import type { Root } from "./Root.js"

const heartbeatMillis = 2000
const staleMillis = 15_000
const timeoutMillis = 60_000

const pathOf = (root: Root): string => `${root.local}${Path.sep}lock`

const create = (path: string, token: string): boolean => {
  try {
    if (process.platform !== "win32") {
      try {
        Fs.symlinkSync(token, path)
        return true
      } catch (thrown) {
        if (!/^(?:EPERM|ENOTSUP|ENOSYS|EIO)$/.test(Errors.codeOf(thrown) ?? "")) throw thrown
      }
    }
    Fs.writeFileSync(path, token, { flag: "wx" })
    return true
  } catch (thrown) {
    // Windows answers EPERM for a file that is on its way out.
    const code = Errors.codeOf(thrown)
    if (code === "EEXIST" || (code === "EPERM" && process.platform === "win32")) return false
    throw thrown
  }
}

const holderOf = (path: string): { readonly token: string; readonly isGone: boolean } | undefined =>
  Errors.ifPresent(() => {
    const stats = Fs.lstatSync(path)
    const token = stats.isSymbolicLink() ? Fs.readlinkSync(path) : Fs.readFileSync(path, "latin1")
    return { token, isGone: !(Owner.isAlive(token) ?? Math.abs(Date.now() - stats.mtimeMs) < staleMillis) }
  })

const tryTake = (path: string, token: string): boolean => {
  if (create(path, token)) return true
  const holder = holderOf(path)
  if (holder?.isGone !== true) return false
  // Two waiters may find the same dead holder, and the slower must not remove the lock that the faster then takes.
  // So the right to remove this holder's lock is itself a lock.
  const takeover = Path.join(Path.dirname(path), `lock-${hash("sha256", path + holder.token).slice(0, 16)}`)
  if (!tryTake(takeover, Owner.token())) return false
  try {
    const now = holderOf(path)
    if (now?.isGone && now.token === holder.token) Fs.unlinkSync(path)
  } finally {
    Disk.discard(takeover)
  }
  return create(path, token)
}

/** Whether a running writer holds the lock. */
export const isHeld = (root: Root): boolean => holderOf(pathOf(root))?.isGone === false

/** Polls until the answer is true, and gives up on a writer that is stuck. */
export const waitUntil = (uri: string, isReady: () => boolean): Effect.Effect<void, ContentError> => {
  const poll = (waited: number, retries: number): Effect.Effect<void, ContentError> =>
    Errors.suspend(uri, () => {
      if (isReady()) return Effect.void
      if (waited > timeoutMillis) {
        const message = "Another process has held the folder's lock for over a minute. Resume it, or end it."
        return Effect.fail(new ContentAdapterError({ retryable: true, message }))
      }
      // The lock is mostly held for a moment, so the wait doubles only on every twelfth retry.
      const pause = Disk.backOff({ initial: 1, max: 25 }, retries / 12)
      return Effect.flatMap(pause, (millis) => poll(waited + millis, retries + 1))
    })
  return poll(0, 0)
}

/** Tells a holder whether the lock is still its own. One that was suspended for long may have lost it. */
export type Lease = () => boolean

/** Runs the effect with the lock. The scratch folder must exist. */
export const hold = <A>(
  root: Root,
  uri: string,
  use: (lease: Lease) => Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> =>
  Effect.suspend(() => {
    const path = pathOf(root)
    const token = Owner.token()
    let heartbeat: NodeJS.Timeout | undefined
    let takenAt = 0
    const lease: Lease = () => Date.now() - takenAt < heartbeatMillis || holderOf(path)?.token === token
    const beat = (): boolean => Errors.succeeds(() => lease() && Fs.lutimesSync(path, new Date(), new Date()))
    const take = (): boolean => {
      takenAt = Date.now()
      if (tryTake(path, token)) heartbeat = setInterval(beat, heartbeatMillis).unref()
      return heartbeat !== undefined
    }
    const release = Effect.suspend(() => {
      clearInterval(heartbeat)
      return heartbeat ? Effect.ignore(Disk.retryIfBusy(uri, () => lease() && Fs.unlinkSync(path))) : Effect.void
    })
    return Effect.ensuring(
      Effect.flatMap(waitUntil(uri, take), () => use(lease)),
      release
    )
  })
