/**
 * First-come, first-served turns on named things. A holder queues for all its keys at once, so none can deadlock.
 */
import * as Effect from "effect/Effect"

/** Queues, one for each key. */
export interface Turns {
  /** Runs the effect after all that came earlier for any of the keys. It may pass its turn on early. */
  readonly take: <A, E, R>(
    keys: Iterable<string>,
    use: (release: () => void) => Effect.Effect<A, E, R>
  ) => Effect.Effect<A, E, R>
}

interface Ticket {
  /** How many queues have someone in front of this ticket. */
  blockers: number
  wake?: () => void
}

/** Empty queues. Keys that `canonical` maps to one name share a queue. */
export const make = (canonical: (key: string) => string = (key) => key): Turns => {
  const queues = new Map<string, Set<Ticket>>()
  const join = (key: string, ticket: Ticket): void => {
    const queue = queues.get(key)
    if (queue === undefined) queues.set(key, new Set([ticket]))
    else {
      queue.add(ticket)
      ticket.blockers++
    }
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
    take: (keys, use) =>
      Effect.uninterruptibleMask((restore) => {
        const names = new Set(Array.from(keys, canonical))
        const ticket: Ticket = { blockers: 0 }
        for (const key of names) join(key, ticket)
        const release = (): void => {
          for (const key of names) leave(key, ticket)
        }
        const turn = Effect.async<void>((resume) => {
          if (ticket.blockers === 0) resume(Effect.void)
          else ticket.wake = () => resume(Effect.void)
        })
        return Effect.ensuring(restore(Effect.flatMap(turn, () => use(release))), Effect.sync(release))
      })
  }
}
