/**
 * The log as users see it: the changes that landed, what each did in the end, and which have been taken back.
 */
import * as Effect from "effect/Effect"
import { type ContentError, ContentNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Store } from "../../store/Store.js"
import type { ChangeLog, Commit, Heading, Item } from "./ChangeLog.js"
import * as FileState from "./FileState.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A change, with one item for each entry that it left different. */
export interface Landed extends Heading {
  readonly id: number
  readonly items: ReadonlyArray<Item>
  /** The command was cut short, and later edits hide whether its commit landed. */
  readonly isInDoubt: boolean
  readonly undoneBy?: number | undefined
}

const digestBefore = ({ before }: Item): string | null => before?.digest ?? null

/**
 * Whether an unconfirmed commit landed. It was atomic, so one entry that is still as before or as after tells. `next` has
 * what later commits found at each path, and otherwise the entry itself is looked at.
 */
const hasLanded = (
  store: Store,
  { items }: Commit,
  next: ReadonlyMap<string, string | null>
): Op<boolean | undefined> =>
  Effect.gen(function* () {
    let verdict: boolean | undefined
    for (const item of items.filter((each) => digestBefore(each) !== each.after)) {
      const found = next.has(item.uri) ? next.get(item.uri) : ((yield* FileState.read(store, item.uri))?.digest ?? null)
      // An entry that is as before may have been put back by hand, so the others are asked too.
      if (found === item.after) return true
      if (found === digestBefore(item)) verdict = false
    }
    return verdict
  })

const merge = (commits: ReadonlyArray<Commit>): ReadonlyArray<Item> => {
  const merged = new Map<string, Item>()
  for (const item of commits.flatMap(({ items }) => items)) {
    const first = merged.get(item.uri) ?? item
    const [movedFrom, setsMode] = [item.movedFrom ?? first.movedFrom, first.setsMode || item.setsMode]
    merged.set(item.uri, { ...item, before: first.before, movedFrom, setsMode })
  }
  return [...merged.values()]
    .filter((item) => digestBefore(item) !== item.after || (item.setsMode && item.before !== null))
    .sort((self, that) => ContentUri.compare(self.uri, that.uri))
}

/** The changes, the newest first. */
export const read = (store: Store, log: ChangeLog): Op<ReadonlyArray<Landed>> =>
  Effect.gen(function* () {
    const landed: Array<Landed> = []
    const next = new Map<string, string | null>()
    const undoers = new Map<number, number>()
    for (const { commits, ...heading } of (yield* log.changes).toReversed()) {
      const kept: Array<Commit> = []
      let isInDoubt = false
      for (const commit of commits.toReversed()) {
        const verdict = commit.isConfirmed || (yield* hasLanded(store, commit, next))
        if (verdict !== false) kept.push(commit)
        isInDoubt ||= verdict === undefined
        for (const item of commit.items) next.set(item.uri, digestBefore(item))
      }
      const items = merge(kept.reverse())
      if (items.length === 0) continue
      const undoneBy = undoers.get(heading.id)
      if (heading.undoes !== undefined && undoneBy === undefined) undoers.set(heading.undoes, heading.id)
      landed.push({ ...heading, items, isInDoubt, undoneBy })
    }
    return landed
  })

/** What a change did to an entry, in a word. */
export const actionOf = ({ after, before }: Item): "created" | "updated" | "deleted" =>
  before === null ? "created" : after === null ? "deleted" : "updated"

/** The change with this id, as it was typed. */
export const find = (changes: ReadonlyArray<Landed>, id: string): Op<Landed> => {
  if (!/^\d+$/.test(id)) return Effect.fail(Failure.badArgument(`"${id}" is no id. Give a number from "rex log".`))
  const found = changes.find((change) => change.id === Number(id))
  const message = `There is no change ${id}. "rex log" lists those that are kept.`
  return found === undefined ? Effect.fail(new ContentNotFoundError({ message })) : Effect.succeed(found)
}
