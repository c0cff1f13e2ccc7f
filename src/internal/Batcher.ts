/**
 * Sends requests in batches. A request goes at once if a permit is free, and otherwise with all that wait beside it.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"

/** How batches are made and sent. */
export interface Settings<A, B, E> {
  readonly permits: Effect.Semaphore
  /** Starts a batch. The function is offered each waiting request in turn, and must accept the first. */
  readonly admit: () => (request: A) => boolean
  /** Sends a batch, and gives the answer to each request. `wanted` leaves out those whose callers have given up. */
  readonly send: (wanted: () => ReadonlyArray<A>) => Effect.Effect<(request: A) => B, E>
}

interface Caller<A, B, E> {
  readonly request: A
  readonly answer: Deferred.Deferred<B, E>
  isWaiting: boolean
}

/** The function that makes one request. */
export const make = <A, B, E>({ admit, permits, send }: Settings<A, B, E>): ((request: A) => Effect.Effect<B, E>) => {
  const queue = new Set<Caller<A, B, E>>()
  let isScheduled = false

  const sendNext: Effect.Effect<unknown> = Effect.suspend(() => {
    const accepts = admit()
    const batch = Array.from(queue).filter(({ request }) => accepts(request))
    for (const caller of batch) queue.delete(caller)
    isScheduled = false
    if (batch.length === 0) return Effect.void
    const wanted = (): ReadonlyArray<A> => batch.filter(({ isWaiting }) => isWaiting).map(({ request }) => request)
    const answerAll = (outcome: (request: A) => Effect.Effect<B, E>): Effect.Effect<unknown> =>
      Effect.forEach(batch, ({ answer, request }) => Deferred.complete(answer, outcome(request)))
    const sent = Effect.suspend(() => send(wanted))
    return Effect.matchCauseEffect(Effect.zipRight(schedule, sent), {
      onSuccess: (answer) => answerAll((request) => Effect.sync(() => answer(request))),
      onFailure: (cause) => answerAll(() => Effect.failCause(cause))
    })
  })

  // A batch belongs to none of its callers, so it has a fiber of its own. At most one waits for a permit.
  const schedule: Effect.Effect<unknown> = Effect.suspend(() => {
    if (isScheduled || queue.size === 0) return Effect.void
    isScheduled = true
    return Effect.forkDaemon(Effect.interruptible(permits.withPermits(1)(sendNext)))
  }).pipe(Effect.uninterruptible)

  return (request) =>
    Effect.acquireUseRelease(
      Effect.flatMap(Deferred.make<B, E>(), (answer) => {
        const caller = { request, answer, isWaiting: true }
        queue.add(caller)
        return Effect.as(schedule, caller)
      }),
      ({ answer }) => Deferred.await(answer),
      (caller) =>
        Effect.sync(() => {
          caller.isWaiting = false
          queue.delete(caller)
        })
    )
}
