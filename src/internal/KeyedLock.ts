/**
 * First-come, first-served turns on named things. A holder queues for all its keys at once, so none can deadlock.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"

/** How long a turn is held for someone who may be waiting for a later one. */
export const patienceMillis = 500

/** Passes on the turn of the store's call that this fiber works for. */
export const current: FiberRef.FiberRef<() => void> = /* @__PURE__ */ FiberRef.unsafeMake(() => {})

/**
 * Runs a user's function at a point where later calls may go first. If it takes long, it may be waiting for a call of
 * its own to the same entry, so the turn is passed on and it cannot deadlock.
 */
export const patiently = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.acquireUseRelease(
    Effect.map(FiberRef.get(current), (release) => setTimeout(release, patienceMillis)),
    () => effect,
    (timer) => Effect.sync(() => clearTimeout(timer))
  )

/** Queues, one for each key. */
export interface KeyedLock {
  /**
   * Runs the effect after all that came earlier for any of the keys. It may pass its turn on early. `folder` is one of
   * the keys that also stands for every path below it.
   */
  readonly take: <A, E, R>(
    keys: Iterable<string>,
    use: (release: () => void) => Effect.Effect<A, E, R>,
    folder?: string
  ) => Effect.Effect<A, E, R>
}

/** The queues that this fiber's calls join in place of a store's or a registry's. They differ only inside a `Work`. */
export const standIn: FiberRef.FiberRef<(turns: KeyedLock) => KeyedLock> = /* @__PURE__ */ FiberRef.unsafeMake(
  (turns) => turns
)

/** Several calls in one turn, as `Holding.hold` makes them. */
export interface Work<A = never> {
  readonly uris: ReadonlyArray<string>
  /** Runs them, once the turn has been taken for the keys of the URIs. */
  readonly run: (turns: KeyedLock, keys: ReadonlyArray<string>, release: () => void) => Effect.Effect<A, ContentError>
}

/** The member in which a function for `update` carries the work that it stands for. */
export const WorkId: unique symbol = Symbol.for("rex-content/Work")

/** The work that a function for `update` stands for, if any. */
export const workOf = (edit: unknown): Work | undefined => (edit as { [WorkId]?: Work } | undefined)?.[WorkId]

interface Ticket {
  readonly keys: Set<string>
  /** How many queues have someone in front of this ticket. */
  blockers: number
  wake?: () => void
}

/** Empty queues. Keys that `canonical` maps to one name share a queue. */
export const make = (canonical: (key: string) => string = (key) => key): KeyedLock => {
  const queues = new Map<string, Set<Ticket>>()
  const folders = new Map<Ticket, string>()
  const join = (key: string, ticket: Ticket): void => {
    if (ticket.keys.has(key)) return
    let queue = queues.get(key)
    if (queue === undefined) {
      queue = new Set()
      queues.set(key, queue)
      for (const [holder, folder] of folders) if (ContentUri.isWithin(key, folder)) join(key, holder)
    }
    ticket.keys.add(key)
    if (queue.add(ticket).size > 1) ticket.blockers++
  }
  const leave = (key: string, ticket: Ticket): void => {
    const queue = queues.get(key)
    const [first, next] = queue ?? []
    queue?.delete(ticket)
    if (first !== ticket) return
    if (next === undefined) queues.delete(key)
    else if (--next.blockers === 0) next.wake?.()
  }
  return {
    take: (keys, use, folder) =>
      Effect.uninterruptibleMask((restore) => {
        const ticket: Ticket = { keys: new Set(), blockers: 0 }
        for (const key of keys) join(canonical(key), ticket)
        if (folder !== undefined) {
          const name = canonical(folder)
          for (const key of queues.keys()) if (ContentUri.isWithin(key, name)) join(key, ticket)
          folders.set(ticket, name)
        }
        const release = (): void => {
          folders.delete(ticket)
          for (const key of ticket.keys) leave(key, ticket)
        }
        const turn = Effect.async<void>((resume) => {
          if (ticket.blockers === 0) resume(Effect.void)
          else ticket.wake = () => resume(Effect.void)
        })
        return Effect.ensuring(restore(Effect.flatMap(turn, () => use(release))), Effect.sync(release))
      })
  }
}
