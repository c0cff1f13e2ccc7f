/**
 * A server's last answers. They can be fetched again, so a cache that is full, damaged or newer is a miss, and no failure.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../../formats/Envelope.js"
import * as KeyedLock from "../../../internal/KeyedLock.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Metadata from "../../../model/Metadata.js"
import type { CacheStorage } from "./CacheStorage.js"

/** An answer, and when it was asked for. */
export interface Copy<A> {
  readonly answer: A
  readonly fetchedAt: number
}

/** Answers by name. */
export interface AnswerCache {
  readonly get: <A>(name: string, is: (value: unknown) => value is A) => Effect.Effect<Copy<A> | undefined>
  /** Asks the server and keeps its answer. If a `drop` comes in between, the answer may be stale and is not kept. */
  readonly refresh: <A>(name: string, ask: Effect.Effect<A, ContentError>) => Effect.Effect<A, ContentError>
  /** Forgets answers. Once it has started, no `get` sees them. */
  readonly drop: (names: ReadonlyArray<string>) => Effect.Effect<void>
}

/** Whether the server says that the entry is gone, or is now denied to the caller. */
export const isGone = (error: ContentError): boolean =>
  error._tag === "ContentNotFoundError" || error._tag === "ContentAccessError"

/** The answers in a part of a cache. */
export const make = (storage: CacheStorage): AnswerCache => {
  const locks = KeyedLock.make()
  const requests = new Set<{ readonly name: string; isStale: boolean }>()
  const remove = (name: string): Effect.Effect<void> => Effect.ignore(storage.set(name, undefined))

  return {
    get: (name, is) =>
      Effect.match(
        locks.take([name], () => storage.get(name)),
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
      Effect.flatMap(Clock.currentTimeMillis, (fetchedAt) => {
        const request = { name, isStale: false }
        const settle = (change: Effect.Effect<void>): Effect.Effect<void> =>
          locks.take([name], () => (request.isStale ? Effect.void : change))
        const keep = (answer: unknown): Effect.Effect<void> =>
          Effect.orElse(storage.set(name, Envelope.encode({ answer, fetchedAt })), () => remove(name))
        requests.add(request)
        return ask.pipe(
          Effect.tapBoth({
            onSuccess: (answer) => settle(keep(answer)),
            onFailure: (error) => (isGone(error) ? settle(remove(name)) : Effect.void)
          }),
          Effect.ensuring(Effect.sync(() => requests.delete(request)))
        )
      }),
    drop: (names) =>
      Effect.suspend(() => {
        for (const request of requests) request.isStale ||= names.includes(request.name)
        return locks.take(names, () => Effect.all(names.map(remove), { concurrency: 8, discard: true }))
      })
  }
}
