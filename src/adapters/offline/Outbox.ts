/**
 * The queue: one item for each entry with edits that the remote has not confirmed. The edited content is the local
 * entry itself, and the two change together or not at all.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Service } from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import type { Step, StepResult, Stored } from "../Driver.js"
import * as Overlay from "./Overlay.js"
import type { Item } from "./QueueItem.js"
import * as QueueItem from "./QueueItem.js"
import * as Records from "./Records.js"
import type * as ReplicaIndex from "./ReplicaIndex.js"
import * as Tabs from "./Tabs.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

export type { Base, Item, Sent } from "./QueueItem.js"

/** The metadata of an item's record, so that the queue can be listed without reading its bases. */
export type ItemStat = {
  readonly uri: string
  readonly order: number
  readonly state: "pending" | "failed" | "conflict"
  readonly after?: string
}

/** A local entry with its item. */
export interface LocalEntry {
  readonly uri: string
  /** The local revision: null if the entry is absent, and `undefined` if it cannot be decoded. */
  readonly revision: string | null | undefined
  readonly version: Version.Version | null
  readonly unreadable: ContentError | undefined
  readonly item: Item | undefined
  /** The index row, if there is no item. */
  readonly row: ReplicaIndex.Row | undefined
  /** The overlay of the item or the row. `version` has it applied. */
  readonly overlay: Overlay.Overlay | undefined
  /** The revision of the item's record. */
  readonly record: string | null | undefined
}

type Located = Pick<Stored, "uri" | "revision" | "file">

/** The queue in a local adapter. */
export interface Outbox {
  /** In the order of the queue. */
  readonly itemStats: Op<ReadonlyArray<ItemStat>>
  readonly load: (uri: string) => Op<LocalEntry>
  /** The overlay of a local entry that has just been read. */
  readonly overlayOf: (stored: Located) => Op<Overlay.Overlay | undefined>
  /** A place behind every item so far. */
  readonly nextOrder: Effect.Effect<number>
  /** Whether several entries can change in one commit. */
  readonly isAtomic: boolean
  /** Keeps this process's other changes off the entries, and other tabs' too where conditions cannot. */
  readonly withLock: <A>(uris: ReadonlyArray<string>, change: Op<A>) => Op<A>
  /** Applies the steps and replaces the items, unless one of those has changed since it was loaded. */
  readonly commit: (
    items: ReadonlyArray<readonly [LocalEntry, Item | undefined]>,
    steps: ReadonlyArray<Step>
  ) => Op<ReadonlyArray<StepResult>>
  /** Runs a change on the entry as it is now, and again if another tab changes it first. */
  readonly modify: <A>(uri: string, change: (entry: LocalEntry) => Op<A>) => Op<A>
  /** Commits an item, and new content unless that is `undefined`. */
  readonly save: (entry: LocalEntry, item: Item | undefined, version?: Version.Version | null) => Op<void>
}

/** Without transactions, the record goes first. It counts only once the entry no longer has the revision `over`. */
interface Saved {
  readonly uri: string
  readonly item: Item
  readonly undo?: { readonly over: string | null; readonly item?: Item | undefined } | undefined
}

const folder = `${Records.folder}/queue`
const pathOf = (uri: string): string => `${folder}/${Records.hash(uri)}.json`

const toItemStat = (uri: string, { after, conflict, failure, order }: Item): ItemStat => ({
  uri,
  order,
  state: conflict ? "conflict" : failure ? "failed" : "pending",
  ...(after !== undefined && { after })
})

/** Whether any of these items can be sent now. Those that have stalled wait for their retry. */
export const hasDue = (itemStats: ReadonlyArray<ItemStat>, stalled: ReadonlyMap<string, unknown>): boolean => {
  const queued = new Set<string | undefined>(itemStats.map(({ uri }) => uri))
  return itemStats.some(({ after, state, uri }) => state === "pending" && !stalled.has(uri) && !queued.has(after))
}

const put = (uri: string, over: LocalEntry["record"], item: Item | undefined, undo?: Saved["undo"]): Records.Change => {
  const itemStat: ItemStat | undefined =
    item && (undo ? { uri, order: item.order, state: "pending" } : toItemStat(uri, item))
  // The stamp gives each commit a new revision where revisions are made from the content.
  const stamp = Conditions.freshRevision()
  const saved = item && {
    uri,
    item: QueueItem.encode(item),
    undo: undo && { ...undo, item: undo.item && QueueItem.encode(undo.item) },
    stamp
  }
  return Records.put(pathOf(uri), over, saved, itemStat)
}

/** The queue of the replica `id`. `changed` runs after each commit. */
export const make = (
  local: Service,
  replicaIndex: ReplicaIndex.ReplicaIndex,
  id: string,
  changed: () => void
): Outbox => {
  const { conditionalDeletes, conditionalWrites, transactions } = local.description.capabilities
  const transact = transactions && conditionalWrites && conditionalDeletes ? local.transact : undefined
  const locks = KeyedLock.make()
  let last = 0

  const statOf = (path: string): Op<ItemStat | undefined> =>
    Effect.flatMap(Records.unlessAbsent(local.stat(path, {})), (stat) =>
      stat === undefined || stat.metadata.uri !== undefined
        ? Effect.succeed(stat?.metadata as ItemStat | undefined)
        : // A folder keeps metadata apart from the file, and may have lost it.
          Effect.map(Records.read<Saved>(local, path), ({ value }) => value && toItemStat(value.uri, value.item))
    )

  const itemStats: Outbox["itemStats"] = Effect.suspend(() => local.list(folder, {})).pipe(
    Effect.flatMap((paths) => Records.each(paths, statOf)),
    Effect.map((found) => {
      const sorted = found.flatMap((itemStat) => itemStat ?? []).sort((self, that) => self.order - that.order)
      last = Math.max(last, sorted.at(-1)?.order ?? 0)
      return sorted
    })
  )

  const loadRecords = (uri: string, revision: LocalEntry["revision"], stored: Located | undefined) =>
    Effect.gen(function* () {
      const { revision: record, value } = yield* Records.read<Saved>(local, pathOf(uri))
      const saved = value?.undo && value.undo.over === revision ? value.undo.item : value?.item
      // With its base lost, a damaged item can only match the remote or be a conflict.
      const damaged: Item | undefined = record === null ? undefined : { order: 0, base: {}, deleted: false }
      const item = value ? saved && QueueItem.decode(uri, saved, value.format) : damaged
      const row = item ? undefined : yield* replicaIndex.row(uri)
      // A file that was edited by hand in the local adapter has its own frontmatter, and the row's is out of date.
      const isOutdated = row?.overlay !== undefined && stored?.file !== undefined && row.local !== revision
      const overlay: Overlay.Overlay | undefined = isOutdated ? {} : (item ?? row)?.overlay
      return { item, row, overlay, record }
    })

  // The entry is read first. If its item has left by the time that is read, its row is already in the index.
  const load: Outbox["load"] = (uri) =>
    Effect.gen(function* () {
      const read = yield* Effect.either(Version.read(local, uri))
      const error = Either.isLeft(read) && !isNotFoundError(read.left) ? read.left : undefined
      if (error && (!Derive.isUndecodable(error) || Envelope.isTooNew(error))) return yield* error
      const stored = Either.getOrUndefined(read)
      const revision = error ? undefined : (stored?.revision ?? null)
      const records = yield* loadRecords(uri, revision, stored)
      const version = stored ? Overlay.apply(stored, records.overlay) : null
      return { ...records, uri, revision, version, unreadable: error }
    })

  const inOrder = ({ item: before, record, revision, uri }: LocalEntry, item: Item | undefined, step: Records.Change) =>
    Effect.gen(function* () {
      const undo = revision === undefined ? undefined : { over: revision, item: before }
      const intent = yield* Records.apply(local, put(uri, record, item, undo))
      const next = yield* Effect.tapError(Records.apply(local, step), () =>
        Effect.ignore(Records.apply(local, put(uri, intent, before)))
      )
      const confirm = Records.apply(local, put(uri, intent, item))
      yield* next === revision ? confirm : Effect.ignore(confirm)
      return next === null ? revision !== null : { revision: next, created: revision === null }
    })

  const commit: Outbox["commit"] = (items, steps) => {
    const records = items.map(([entry, item]) => put(entry.uri, entry.record, item))
    const [step] = steps
    const own = items.find(([entry]) => entry.uri === step?.uri)
    // Without transactions there is at most one step. The other items go first, since they only point to entries.
    const others = Effect.forEach(
      records.filter((_, index) => items[index] !== own),
      (record) => Records.apply(local, record)
    )
    const applied: Op<ReadonlyArray<StepResult>> = transact
      ? Effect.map(transact([...steps, ...records], {}), (results) => results.slice(0, steps.length))
      : own && step && step.type !== "read"
        ? Effect.map(Effect.zipRight(others, inOrder(...own, step)), (result) => [result])
        : Effect.as(others, [])
    return Effect.uninterruptible(Effect.tap(applied, () => Effect.sync(changed)))
  }

  const withLock: Outbox["withLock"] = (uris, change) =>
    transact ? locks.take(uris, () => change) : Tabs.withLock(id, "edit", change)

  return {
    itemStats,
    load,
    overlayOf: (stored) => Effect.map(loadRecords(stored.uri, stored.revision, stored), ({ overlay }) => overlay),
    commit,
    withLock,
    isAtomic: transact !== undefined,
    // The time keeps the order across tabs.
    nextOrder: Effect.map(Clock.currentTimeMillis, (now) => {
      last = Math.max(last + 1, now * 1000)
      return last
    }),
    modify: (uri, change) => withLock([uri], Records.retryOnRace(Effect.flatMap(load(uri), change))),
    save: (entry, item, version) => {
      if (version === undefined || item === undefined) return Effect.asVoid(commit([[entry, item]], []))
      const overlay = version ? Overlay.afterWrite(local.description, entry.overlay, version) : undefined
      const next = { ...item, deleted: version === null, overlay }
      return Effect.asVoid(commit([[entry, next]], replace(entry, version)))
    }
  }
}

/** The step that gives an entry this content, on condition that it is as it was. None if it is to stay absent. */
export const replace = (
  { revision, uri }: Pick<LocalEntry, "uri" | "revision">,
  version: Version.Version | null
): ReadonlyArray<Records.Change> => {
  if (version !== null) {
    const options = { ...Records.conditionFor(revision), createDirectories: true }
    return [{ type: "write", uri, content: Version.toDraft(version), options }]
  }
  return revision === null ? [] : [{ type: "delete", uri, required: false, options: { ifRevision: revision } }]
}
