/**
 * How the queue records a move. The source's item has `after` and `moved`, and the target's has `movedFrom`. While the
 * target has an item, the remote's entry at the source is neither deleted nor overwritten, so the remote always has the
 * content under some name. An entry that is moved several times is recorded as one move, from its first name to its last.
 */
import * as Effect from "effect/Effect"
import * as File from "../../formats/File.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Step } from "../Driver.js"
import type * as Outbox from "./Outbox.js"
import * as Records from "./Records.js"
import type { Replica } from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The source of a move to this entry, unless the move has been sent. It may have landed then, and cannot be redirected. */
export const unsentSourceOf = (item: Outbox.Item | undefined): string | undefined =>
  item?.sent?.move && item.sent.movedFrom === item.movedFrom ? undefined : item?.movedFrom

/** The name on the remote of an entry's present content. There is none if the entry was written after a move away. */
export const originOf = (uri: string, item: Outbox.Item | undefined): string | undefined =>
  unsentSourceOf(item) ?? (item?.after === undefined ? uri : undefined)

/** The entry that a delete has to wait for. Directly after a write in a transaction, it may be a move made by hand. */
export const targetOf = (steps: ReadonlyArray<Step>, index: number): string | undefined => {
  const [previous, step] = [steps[index - 1], steps[index]]
  const written = previous?.type === "write" ? previous.uri : undefined
  const target = step?.type === "delete" ? (step.options.movedTo ?? written) : undefined
  return target === undefined || target === step?.uri || ContentUri.isReserved(target) ? undefined : target
}

/** An item that no longer waits for the target of a move. */
export const detach = (item: Outbox.Item): Outbox.Item => ({ ...item, after: undefined, moved: undefined })

/** Whether the item's base has been moved to this entry. */
export const isSourceOf = (uri: string, item: Outbox.Item | undefined): item is Outbox.Item =>
  item?.after === uri && item.moved !== undefined

/** Whether the entry has the same format under both names. */
export const keepsFormat = (from: string, to: string): boolean => File.formatOf(from) === File.formatOf(to)

/** Records that the remote no longer has the base of a move's source. */
export const vacate = ({ outbox }: Replica, uri: string, revision: string): Op<void> =>
  outbox.modify(uri, (entry) =>
    entry.item?.base.revision === revision
      ? outbox.save(entry, { ...detach(entry.item), base: Version.absent })
      : Effect.void
  )

/** An item that waits for itself by way of others, as after a swap of two names. */
export const findCycle = (itemStats: ReadonlyArray<Outbox.ItemStat>): string | undefined => {
  const waitsFor = new Map(itemStats.flatMap(({ after, state, uri }) => (state === "pending" ? [[uri, after]] : [])))
  const cleared = new Set<string>()
  for (const start of waitsFor.keys()) {
    const path = new Set<string>()
    for (let uri: string | undefined = start; uri !== undefined && !cleared.has(uri); uri = waitsFor.get(uri)) {
      if (path.has(uri)) return uri
      path.add(uri)
    }
    for (const uri of path) cleared.add(uri)
  }
  return undefined
}

/**
 * Breaks a cycle as the user did: the remote's entry goes to a spare name, and the move is recorded as starting there.
 * The name follows from the item, so an attempt that was cut off is taken up again.
 */
export const breakCycle = (replica: Replica, uri: string): Op<void> =>
  Effect.gen(function* () {
    const { connection, outbox } = replica
    const { item } = yield* outbox.load(uri)
    if (item?.after === undefined) return
    const { after, base } = item
    const stopWaiting = outbox.modify(uri, (entry) =>
      entry.item?.after === after
        ? outbox.save(entry, { ...entry.item, after: undefined, moved: entry.item.moved && {} })
        : Effect.void
    )
    const spare = uri.replace(/(?<=[^/])(\.[^./]*)?$/, `.moving-${item.order.toString(36)}$&`)
    const read = (path: string) => connection.use((remote) => Records.unlessAbsent(Version.read(remote, path)), 0, uri)
    const stored = base.revision === null ? undefined : yield* read(uri)
    const isMovable = stored !== undefined && stored.revision === base.revision
    if (isMovable && !(yield* read(spare))) {
      const { revision } = stored
      const draft = Version.toDraft(Version.from(uri, stored))
      yield* connection.use(
        (remote) =>
          remote.move
            ? remote.move(uri, spare, { ifRevision: revision, failIfExists: true })
            : remote.write(spare, draft, { failIfExists: true }),
        stored.size,
        uri
      )
    }
    // An entry that has changed on the remote is safe as it is: the push finds a conflict, or merges.
    const parked = yield* read(spare)
    if (parked === undefined) return yield* stopWaiting
    const parkedBase = { revision: parked.revision, version: Version.from(spare, parked) }
    const order = yield* outbox.nextOrder
    yield* outbox.modify(spare, (entry) =>
      outbox.save(entry, { order, base: parkedBase, deleted: true, after, moved: item.moved })
    )
    yield* outbox.modify(after, (entry) =>
      entry.item?.movedFrom === uri ? outbox.save(entry, { ...entry.item, movedFrom: spare }) : Effect.void
    )
    const isVacated = typeof base.revision === "string" && !(yield* read(uri))
    yield* isVacated ? vacate(replica, uri, base.revision) : stopWaiting
  })
