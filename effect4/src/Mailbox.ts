/**
 * A Mailbox is a Queue that can end.
 */
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as Stream from "effect/Stream"

export interface Mailbox<A, E> {
  readonly queue: Queue.Queue<A, E | Cause.Done>
  readonly offer: (item: A) => Effect.Effect<boolean>
  readonly fail: (error: E) => Effect.Effect<boolean>
  readonly end: Effect.Effect<boolean>
}

export const make = <A, E>(capacity: number): Effect.Effect<Mailbox<A, E>> =>
  Effect.map(Queue.bounded<A, E | Cause.Done>(capacity), (queue) => ({
    queue,
    offer: (item) => Queue.offer(queue, item),
    fail: (error) => Queue.fail(queue, error),
    end: Effect.suspend(() => Queue.end(queue))
  }))

export const toStream = <A, E>({ queue }: Mailbox<A, E>): Stream.Stream<A, E> => Stream.fromQueue(queue)
