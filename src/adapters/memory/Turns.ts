/**
 * Lets tabs take turns at rewriting one `localStorage` value.
 *
 * A lock alone is not enough, since each tab reads its own copy of the storage, which the browser updates a moment later.
 * So a tab that has saved holds a second lock, whose name has the digest of what it saved, and the next waits to see that.
 */
import * as Clock from "effect/Clock"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Digest from "../../internal/Digest.js"
import * as Bytes from "../../model/Bytes.js"
import * as WebLock from "../browser/WebLock.js"

/** Runs an effect that reads and rewrites the value, while no other tab does. */
export type InTurn = <A, E>(change: Effect.Effect<A, E>) => Effect.Effect<A, E>

interface Notice {
  readonly serial: number
  readonly digest: string
  readonly isOwn: boolean
}

/** How long a save is announced, and so about how long a tab waits for one that other code has since replaced. */
const noticeMillis = 2000
const pollMillis = 4

/** Turns at the value that `read` gives. Outside a page, or without Web Locks, every change runs at once. */
export const make = (key: string, read: () => string | null): InTurn => {
  const locks = WebLock.manager()
  if (locks === undefined || typeof document === "undefined") return (change) => change
  const turn = `rex-content/memory/${encodeURIComponent(key)}`
  const digestOf = (text: string | null): string => Digest.of(Bytes.from(text ?? ""))

  const lastNotice: Effect.Effect<Notice | undefined> = Effect.promise(async () => {
    const { held = [] } = await locks.query().catch((): LockManagerSnapshot => ({}))
    const self = held.find(({ name }) => name === turn)?.clientId
    const notices = held.flatMap(({ clientId, name = "" }) => {
      const [lock, serial, digest] = name.split(" ")
      return lock === turn && digest !== undefined ? { serial: Number(serial), digest, isOwn: clientId === self } : []
    })
    return notices.sort((one, other) => other.serial - one.serial)[0]
  })

  const catchUp = ({ digest }: Notice): Effect.Effect<void> =>
    Effect.gen(function* () {
      const deadline = (yield* Clock.currentTimeMillis) + noticeMillis
      while (digestOf(read()) !== digest && (yield* Clock.currentTimeMillis) < deadline) yield* Effect.sleep(pollMillis)
    })

  /** Ends the last notice early. */
  let withdraw: Effect.Effect<unknown> = Effect.void
  const announce = (serial: number): Effect.Effect<void> =>
    Effect.gen(function* () {
      const [posted, replaced] = [yield* Deferred.make<void>(), yield* Deferred.make<void>()]
      yield* WebLock.hold(locks, `${turn} ${serial} ${digestOf(read())}`).pipe(
        Effect.zipRight(Deferred.succeed(posted, undefined)),
        Effect.zipRight(Effect.race(Deferred.await(replaced), Effect.sleep(noticeMillis))),
        Effect.scoped,
        Effect.interruptible,
        Effect.forkDaemon
      )
      yield* Deferred.await(posted)
      yield* withdraw
      withdraw = Deferred.succeed(replaced, undefined)
    })

  return (change) =>
    Effect.scoped(
      Effect.gen(function* () {
        yield* WebLock.hold(locks, turn)
        const last = yield* lastNotice
        if (last !== undefined && !last.isOwn) yield* catchUp(last)
        return yield* Effect.uninterruptible(Effect.tap(change, () => announce((last?.serial ?? 0) + 1)))
      })
    )
}
