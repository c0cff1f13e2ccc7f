/**
 * A first-come, first-served lock for each key. A holder queues for all its keys at once, so none can deadlock.
 */
import * as Effect from "effect/Effect"
import * as ContentUri from "../model/ContentUri.js"

/** A place in the queues of some keys. */
export interface Ticket {
  /** Whether the ticket still has this key. */
  readonly has: (key: string) => boolean
  /** How many wait for this ticket. */
  readonly waiters: () => number
  /** Lets the next holder go, before the effect has ended. */
  readonly release: () => void
}

/** More about what to lock. */
export interface Extent {
  /** One of the keys, which also stands for every path below it. */
  readonly folder?: string | undefined
  /** Tickets that the caller has already. Any that would make this wait for ever is released. */
  readonly holding?: ReadonlyArray<Ticket> | undefined
}

/** Queues, one for each key. */
export interface KeyedLock {
  /** Runs the effect after all that came earlier for any of the keys. */
  readonly take: <A, E, R>(
    keys: Iterable<string>,
    use: (ticket: Ticket) => Effect.Effect<A, E, R>,
    extent?: Extent
  ) => Effect.Effect<A, E, R>
}

interface Queued extends Ticket {
  readonly keys: Set<string>
  /** How many queues have someone in front of this ticket. */
  blockers: number
  /** The later tickets of the same caller. It does not end before they do. */
  inner?: Set<Queued>
  wake?: (outcome: Effect.Effect<void>) => void
}

/** Empty queues. Keys that `canonical` maps to one name share a queue. */
export const make = (canonical: (key: string) => string = (key) => key): KeyedLock => {
  const queues = new Map<string, Set<Queued>>()
  const folders = new Map<Queued, string>()
  /** The keys that someone waits for. A long transaction has thousands of keys, and seldom one of these. */
  const contended = new Set<string>()

  const join = (key: string, ticket: Queued): void => {
    if (ticket.keys.has(key)) return
    let queue = queues.get(key)
    if (queue === undefined) {
      queue = new Set()
      queues.set(key, queue)
      for (const [holder, folder] of folders) if (ContentUri.isWithin(key, folder)) join(key, holder)
    }
    ticket.keys.add(key)
    if (queue.add(ticket).size < 2) return
    ticket.blockers++
    contended.add(key)
  }
  const leave = (key: string, ticket: Queued): void => {
    const queue = queues.get(key)
    const [first, next] = queue ?? []
    if (queue?.delete(ticket) && queue.size < 2) contended.delete(key)
    if (first !== ticket) return
    if (next === undefined) queues.delete(key)
    else if (--next.blockers === 0) next.wake?.(Effect.void)
  }

  /** Every ticket that has to end before this one can. */
  const awaitedBy = (ticket: Queued): ReadonlySet<Ticket> => {
    const found = new Set([ticket])
    for (const each of found) {
      for (const inner of each.inner ?? []) found.add(inner)
      for (const key of each.keys) {
        for (const ahead of queues.get(key) ?? []) {
          if (ahead === each) break
          found.add(ahead)
        }
      }
    }
    return found
  }

  const enqueue = (keys: Iterable<string>, { folder, holding = [] }: Extent): Queued => {
    const ticket: Queued = {
      keys: new Set(),
      blockers: 0,
      has: (key) => {
        const below = folders.get(ticket)
        return ticket.keys.has(canonical(key)) || (below !== undefined && ContentUri.isWithin(canonical(key), below))
      },
      waiters: () =>
        Array.from(contended.size < ticket.keys.size ? contended : ticket.keys).reduce(
          (sum, key) => sum + (ticket.keys.has(key) ? (queues.get(key)?.size ?? 1) - 1 : 0),
          0
        ),
      release: () => {
        folders.delete(ticket)
        for (const key of ticket.keys) leave(key, ticket)
        ticket.keys.clear()
        for (const outer of holding as ReadonlyArray<Queued>) outer.inner?.delete(ticket)
      }
    }
    for (const key of keys) join(canonical(key), ticket)
    if (folder !== undefined) {
      const name = canonical(folder)
      for (const key of queues.keys()) if (ContentUri.isWithin(key, name)) join(key, ticket)
      folders.set(ticket, name)
    }
    // Only a caller that queues while it holds something can close a circle, so this is the one place to look for it.
    const awaited = ticket.blockers > 0 && holding.length > 0 ? awaitedBy(ticket) : undefined
    for (const outer of holding as ReadonlyArray<Queued>) {
      if (awaited?.has(outer)) outer.release()
      else outer.inner = (outer.inner ?? new Set()).add(ticket)
    }
    return ticket
  }

  return {
    take: (keys, use, extent = {}) =>
      Effect.uninterruptibleMask((restore) => {
        const ticket = enqueue(keys, extent)
        const granted = Effect.async<void>((resume) => {
          if (ticket.blockers === 0) resume(Effect.void)
          else ticket.wake = resume
        })
        return Effect.ensuring(restore(Effect.flatMap(granted, () => use(ticket))), Effect.sync(ticket.release))
      })
  }
}
