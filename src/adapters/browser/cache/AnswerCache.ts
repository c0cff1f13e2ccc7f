/**
 * A server's last answers. They can be fetched again, so a cache that is full, damaged or newer is a miss, and no failure.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../../formats/Envelope.js"
import * as KeyedLock from "../../../internal/KeyedLock.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Metadata from "../../../model/Metadata.js"
import type { Shelf } from "./CacheStorage.js"

/** An answer, and when it was asked for. */
export interface Copy<A> {
  readonly answer: A
  readonly fetchedAt: number
}

/** Answers by name. */
export interface Copies {
  readonly get: <A>(name: string, is: (value: unknown) => value is A) => Effect.Effect<Copy<A> | undefined>
  /** Asks the server and keeps its answer. An answer that a `drop` overtook is not kept: it may be the old state. */
  readonly refresh: <A>(name: string, ask: Effect.Effect<A, ContentError>) => Effect.Effect<A, ContentError>
  /** Forgets answers. Once it has started, no `get` sees them. */
  readonly drop: (names: ReadonlyArray<string>) => Effect.Effect<void>
}

/** Whether the server says that the caller may no longer have what it gave before. */
export const isWithdrawn = (error: ContentError): boolean =>
  error._tag === "ContentNotFoundError" || error._tag === "ContentAccessError"

/** The answers on a shelf. */
export const make = (shelf: Shelf): Copies => {
  const turns = KeyedLock.make()
  const flights = new Set<{ readonly name: string; isOvertaken: boolean }>()
  const remove = (name: string): Effect.Effect<void> => Effect.ignore(shelf.set(name, undefined))

  return {
    get: (name, is) =>
      Effect.match(
        turns.take([name], () => shelf.get(name)),
        {
          onFailure: () => undefined,
          onSuccess: (text) => {
            const copy = text === undefined ? undefined : Either.getOrUndefined(Envelope.decode(text))
            return Metadata.isRecord(copy) && is(copy.answer)
              ? { answer: copy.answer, fetchedAt: Number(copy.fetchedAt) }
              : undefined
          }
        }
      ),
    refresh: (name, ask) =>
      Effect.suspend(() => {
        const flight = { name, isOvertaken: false }
        const fetchedAt = Date.now()
        const settle = (change: Effect.Effect<void>): Effect.Effect<void> =>
          turns.take([name], () => (flight.isOvertaken ? Effect.void : change))
        const keep = (answer: unknown): Effect.Effect<void> =>
          Effect.orElse(shelf.set(name, Envelope.encode({ answer, fetchedAt })), () => remove(name))
        flights.add(flight)
        return ask.pipe(
          Effect.tapBoth({
            onSuccess: (answer) => settle(keep(answer)),
            onFailure: (error) => (isWithdrawn(error) ? settle(remove(name)) : Effect.void)
          }),
          Effect.ensuring(Effect.sync(() => flights.delete(flight)))
        )
      }),
    drop: (names) =>
      Effect.suspend(() => {
        for (const flight of flights) flight.isOvertaken ||= names.includes(flight.name)
        return turns.take(names, () => Effect.all(names.map(remove), { concurrency: 8, discard: true }))
      })
  }
}
