/**
 * The queue: one item for each entry with edits that the remote has not confirmed. The edited content is the local
 * entry itself, and the two change together or not at all.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as KeyedLock from "../../internal/KeyedLock.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Service } from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import type { Step, StepResult, Stored } from "../Driver.js"
import type * as Catalog from "./Catalog.js"
import * as Overlay from "./Overlay.js"
import type { Item } from "./QueueItem.js"
import * as QueueItem from "./QueueItem.js"
import * as Records from "./Records.js"
import * as Tabs from "./Tabs.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

export type { Base, Item, Sent } from "./QueueItem.js"

/** What `stat` tells of an item. */
export type Label = {
  readonly uri: string
  readonly order: number
  readonly state: "pending" | "failed" | "conflict"
  readonly after?: string
}

/** A local entry with its item. */
export interface Slot {
  readonly uri: string
  /** The local revision: null if the entry is absent, and `undefined` if it cannot be decoded. */
  readonly revision: string | null | undefined
  readonly version: Version.Version | null
  readonly unreadable: ContentError | undefined
  readonly item: Item | undefined
  /** The index row, if there is no item. */
  readonly row: Catalog.Row | undefined
  /** The overlay of the item or the row. `version` has it applied. */
  readonly overlay: Overlay.Overlay | undefined
  /** The revision of the item's record. */
  readonly record: string | null | undefined
}

type Located = Pick<Stored, "uri" | "revision" | "file">

/** The queue in a local adapter. */
export interface Outbox {
  /** In the order of the queue. */
  readonly labels: Op<ReadonlyArray<Label>>
  readonly load: (uri: string) => Op<Slot>
  /** The overlay of a local entry that has just been read. */
  readonly overlayOf: (stored: Located) => Op<Overlay.Overlay | undefined>
  /** A place behind every item so far. */
  readonly nextOrder: () => number
  /** Whether several entries can change in one commit. */
  readonly isAtomic: boolean
  /** Keeps this process's other changes off the entries, and other tabs' too where conditions cannot. */
  readonly holding: <A>(uris: ReadonlyArray<string>, change: Op<A>) => Op<A>
  /** Applies the steps and replaces the items, unless one of those has changed since it was loaded. */
  readonly commit: (
    items: ReadonlyArray<readonly [Slot, Item | undefined]>,
    steps: ReadonlyArray<Step>
  ) => Op<ReadonlyArray<StepResult>>
  /** Runs a change on the slot as it is now, and again if another tab overtakes it. */
  readonly modify: <A>(uri: string, change: (slot: Slot) => Op<A>) => Op<A>
  /** Commits an item, and new content unless that is `undefined`. */
  readonly save: (slot: Slot, item: Item | undefined, version?: Version.Version | null) => Op<void>
}

/** Without transactions, the record goes first. It counts only once the entry no longer has the revision `over`. */
interface Saved {
  readonly uri: string
  readonly item: Item
  readonly undo?: { readonly over: string | null; readonly item?: Item | undefined } | undefined
}

const folder = `${Records.folder}/queue`
const pathOf = (uri: string): string => `${folder}/${Records.hash(uri)}.json`

const toLabel = (uri: string, { after, conflict, failure, order }: Item): Label => ({
  uri,
  order,
  state: conflict ? "conflict" : failure ? "failed" : "pending",
  ...(after !== undefined && { after })
})

/** Whether any of these items can be sent now. Those that have stalled wait for their retry. */
export const hasDue = (labels: ReadonlyArray<Label>, stalled: ReadonlyMap<string, unknown>): boolean => {
  const queued = new Set<string | undefined>(labels.map(({ uri }) => uri))
  return labels.some(({ after, state, uri }) => state === "pending" && !stalled.has(uri) && !queued.has(after))
}

const put = (uri: string, over: Slot["record"], item: Item | undefined, undo?: Saved["undo"]): Records.Change => {
  const label: Label | undefined = item && (undo ? { uri, order: item.order, state: "pending" } : toLabel(uri, item))
  // The stamp gives each commit a new revision where revisions are made from the content.
  const stamp = Conditions.freshRevision()
  const saved = item && {
    uri,
    item: QueueItem.encode(item),
    undo: undo && { ...undo, item: undo.item && QueueItem.encode(undo.item) },
    stamp
  }
  return Records.put(pathOf(uri), over, saved, label)
}

/** The queue of the replica `id`. `changed` runs after each commit. */
export const make = (local: Service, catalog: Catalog.Catalog, id: string, changed: () => void): Outbox => {
  const { conditionalDeletes, conditionalWrites, transactions } = local.description.capabilities
  const transact = transactions && conditionalWrites && conditionalDeletes ? local.transact : undefined
  const turns = KeyedLock.make()
  let last = 0

  const labelOf = (path: string): Op<Label | undefined> =>
    Effect.flatMap(Records.ifThere(local.stat(path, {})), (stat) =>
      stat === undefined || stat.metadata.uri !== undefined
        ? Effect.succeed(stat?.metadata as Label | undefined)
        : // A folder keeps metadata apart from the file, and may have lost it.
          Effect.map(Records.read<Saved>(local, path), ({ value }) => value && toLabel(value.uri, value.item))
    )

  const labels: Outbox["labels"] = Effect.suspend(() => local.list(folder, {})).pipe(
    Effect.flatMap((paths) => Records.each(paths, labelOf)),
    Effect.map((found) => {
      const sorted = found.flatMap((label) => label ?? []).sort((self, that) => self.order - that.order)
      last = Math.max(last, sorted.at(-1)?.order ?? 0)
      return sorted
    })
  )

  const loadRecords = (uri: string, revision: Slot["revision"], stored: Located | undefined) =>
    Effect.gen(function* () {
      const { revision: record, value } = yield* Records.read<Saved>(local, pathOf(uri))
      const saved = value?.undo && value.undo.over === revision ? value.undo.item : value?.item
      // With its base lost, a damaged item can only match the remote or be a conflict.
      const damaged: Item | undefined = record === null ? undefined : { order: 0, base: {}, deleted: false }
      const item = value ? saved && QueueItem.decode(uri, saved, value.format) : damaged
      const row = item ? undefined : yield* catalog.row(uri)
      // A file that was edited by hand in the local adapter has its own frontmatter, and the row's is out of date.
      const isOutdated = row?.overlay !== undefined && stored?.file !== undefined && row.local !== revision
      const overlay: Overlay.Overlay | undefined = isOutdated ? {} : (item ?? row)?.overlay
      return { item, row, overlay, record }
    })

  // The entry is read first. If its item has left by the time that is read, its row is already in the catalog.
  const load: Outbox["load"] = (uri) =>
    Effect.gen(function* () {
      const read = yield* Effect.either(Version.read(local, uri))
      const error = Either.isLeft(read) && !isNotFoundError(read.left) ? read.left : undefined
      if (error && (!Derive.isUndecodable(error) || Records.isTooNew(error))) return yield* error
      const stored = Either.getOrUndefined(read)
      const revision = error ? undefined : (stored?.revision ?? null)
      const records = yield* loadRecords(uri, revision, stored)
      const version = stored ? Overlay.apply(stored, records.overlay) : null
      return { ...records, uri, revision, version, unreadable: error }
    })

  const inOrder = ({ item: before, record, revision, uri }: Slot, item: Item | undefined, step: Records.Change) =>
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
    const records = items.map(([slot, item]) => put(slot.uri, slot.record, item))
    const [step] = steps
    const own = items.find(([slot]) => slot.uri === step?.uri)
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

  const holding: Outbox["holding"] = (uris, change) =>
    transact ? turns.take(uris, () => change) : Tabs.exclusively(id, "edit", change)

  return {
    labels,
    load,
    overlayOf: (stored) => Effect.map(loadRecords(stored.uri, stored.revision, stored), ({ overlay }) => overlay),
    commit,
    holding,
    isAtomic: transact !== undefined,
    nextOrder: () => {
      last = Math.max(last + 1, Date.now() * 1000)
      return last
    },
    modify: (uri, change) => holding([uri], Records.insist(Effect.flatMap(load(uri), change))),
    save: (slot, item, version) => {
      if (version === undefined || item === undefined) return Effect.asVoid(commit([[slot, item]], []))
      const overlay = version ? Overlay.afterWrite(local.description, slot.overlay, version) : undefined
      const next = { ...item, deleted: version === null, overlay }
      return Effect.asVoid(commit([[slot, next]], replace(slot, version)))
    }
  }
}

/** The step that gives an entry this content, on condition that it is as it was. None if it is to stay absent. */
export const replace = (
  { revision, uri }: Pick<Slot, "uri" | "revision">,
  version: Version.Version | null
): ReadonlyArray<Records.Change> => {
  if (version !== null) {
    const options = { ...Records.still(revision), createDirectories: true }
    return [{ type: "write", uri, content: Version.toDraft(version), options }]
  }
  return revision === null ? [] : [{ type: "delete", uri, required: false, options: { ifRevision: revision } }]
}
