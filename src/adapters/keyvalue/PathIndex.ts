/**
 * A list of paths in a store that can neither list its keys nor compare and set one.
 *
 * Two processes that rewrote one value would drop each other's paths. So an index is a chain of parts, and a process
 * changes only a part that it has locked. It never waits: if a part is locked, the path goes into a later one.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Eithers from "../../internal/Eithers.js"
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Client } from "./Client.js"

type Op<A> = Effect.Effect<A, ContentError>

/** One index. The caller makes one call at a time. */
export interface PathIndex {
  /** A path may come twice. */
  readonly paths: Op<ReadonlyArray<string>>
  readonly add: (uri: string) => Op<void>
  /** The path stays in a part that is locked. */
  readonly remove: (uri: string) => Op<void>
}

/** A store that hides a writer's own writes from it would otherwise get new parts without end. */
const maxNewParts = 64

const noLock = (): ContentError =>
  new ContentAdapterError({
    retryable: true,
    message:
      'No part of an index could be locked. Check that the key-value store reads back what it is given, or set "exclusive".'
  })

const decode = (key: string, text: string): Either.Either<ReadonlyArray<string>, ContentError> =>
  Either.filterOrLeft(
    Envelope.decode(text),
    (value): value is Array<string> => Array.isArray(value) && value.every((uri) => typeof uri === "string"),
    () => Envelope.damaged(`the key "${key}" holds no list of paths`)
  )

/**
 * Runs a change if it gets a key's lock, and gives whether it did. This is the fast path of Lamport's mutual exclusion,
 * which needs only that a read sees the last write. After a crash, or a race that all lose, the key stays locked for good.
 */
const tryLocked = (client: Client, key: string, change: Op<void>): Op<boolean> =>
  Effect.gen(function* () {
    const [claim, busy, id] = [`${key}.claim`, `${key}.busy`, Conditions.freshRevision()]
    if (yield* client.has(busy)) return false
    yield* client.mark(claim, id)
    if (yield* client.has(busy)) return false
    yield* client.mark(busy, id)
    if ((yield* client.markOf(claim)) !== id) return false
    yield* Effect.ensuring(change, Effect.ignore(Effect.zipRight(client.unmark(claim), client.unmark(busy))))
    return true
  })

/** The index whose first part has this key. An `exclusive` writer takes no locks. */
export const make = (client: Client, first: string, exclusive: boolean): PathIndex => {
  const keyOf = (part: number): string => (part === 0 ? first : `${first}-${part}`)
  const moreOf = (part: number): string => `${keyOf(part)}.more`

  const read = (part: number): Op<ReadonlyArray<string>> =>
    Effect.flatMap(client.get(keyOf(part)), (text) =>
      text === undefined ? Effect.succeed([]) : Eithers.toEffect(decode(keyOf(part), text))
    )

  const parts = Effect.gen(function* () {
    const found = [yield* read(0)]
    while (yield* client.has(moreOf(found.length - 1))) found.push(yield* read(found.length))
    return found
  })

  /** Gives whether it got the part's lock. */
  const trySet = (part: number, seen: ReadonlyArray<string> | undefined, uri: string, isListed: boolean) => {
    const save = (uris: ReadonlyArray<string>): Op<void> => {
      const next = [...uris.filter((each) => each !== uri), ...(isListed ? [uri] : [])]
      return next.length === 0 ? client.remove(keyOf(part)) : client.set(keyOf(part), Envelope.encode(next))
    }
    return exclusive
      ? Effect.as(save(seen ?? []), true)
      : tryLocked(client, keyOf(part), Effect.flatMap(read(part), save))
  }

  return {
    paths: Effect.map(parts, (found) => found.flat()),
    add: (uri) =>
      Effect.gen(function* () {
        const found = yield* parts
        if (found.some((uris) => uris.includes(uri))) return
        for (let part = 0; !(yield* trySet(part, found[part], uri, true)); part++) {
          if (part >= found.length + maxNewParts) return yield* Effect.fail(noLock())
          if (part >= found.length - 1) yield* client.mark(moreOf(part), "1")
        }
      }),
    remove: (uri) =>
      Effect.gen(function* () {
        for (const [part, uris] of (yield* parts).entries())
          if (uris.includes(uri)) yield* trySet(part, uris, uri, false)
      })
  }
}
