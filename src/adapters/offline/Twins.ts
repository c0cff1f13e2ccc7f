/**
 * Entries whose names differ only in letter case. A remote that ignores case takes them for one, so a push would find
 * one's content under the other's name, and a delete or an edit of either would then undo both.
 */
import * as Effect from "effect/Effect"
import { ContentConflictError, type ContentError } from "../../model/ContentError.js"
import { fold } from "../common/Caseless.js"
import type { Replica } from "./Replica.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Why a new entry cannot be sent, if it has a twin. */
export type Check = (uri: string) => Op<ContentError | undefined>

/** The check for one pass over the queue. It lists the names once. An entry that is made later is checked in a later pass. */
export const make = ({ connection, local, outbox }: Replica): Check => {
  let known: ReadonlyMap<string, ReadonlySet<string>> | undefined
  const spellings = Effect.gen(function* () {
    if (known !== undefined) return known
    const found = new Map<string, Set<string>>()
    for (const uri of [...(yield* outbox.itemStats).map(({ uri }) => uri), ...(yield* local.list("", {}))]) {
      found.set(fold(uri), (found.get(fold(uri)) ?? new Set<string>()).add(uri))
    }
    known = found
    return found
  })

  /** Whether the name is still in use, here or on the remote. */
  const isTaken = (uri: string): Op<boolean> =>
    Effect.gen(function* () {
      const { item, revision } = yield* outbox.load(uri)
      if (item !== undefined && item.base.revision !== null) return true
      if (revision === null) return false
      // A local adapter that ignores case answers for any spelling, and only its list has the true one.
      return local.description.constraints.caseSensitive || (yield* local.list("", {})).includes(uri)
    })

  return (uri) =>
    Effect.gen(function* () {
      if (connection.remote()?.description.constraints.caseSensitive !== false) return undefined
      for (const twin of (yield* spellings).get(fold(uri)) ?? []) {
        if (twin === uri || !(yield* isTaken(twin))) continue
        const message = `The remote ignores letter case, and takes "${uri}" for "${twin}". Give one of them another name.`
        return new ContentConflictError({ uri, reason: "name", message })
      }
      return undefined
    })
}
