/**
 * The queue: one item for each entry with edits that the remote has not confirmed. The edited content is the local
 * entry itself, and the two change together or not at all.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as KeyedLock from "../../internal/KeyedLock.js"
import { type ContentError, type ErrorJson, isNotFoundError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Service } from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import type { Step, StepResult } from "../Driver.js"
import * as Records from "./Records.js"
import * as Tabs from "./Tabs.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The remote state that edits were made on. A field that is `undefined` is not known. */
export type Base = { readonly [Field in keyof Version.State]?: Version.State[Field] | undefined }

/** An entry's unconfirmed edits. */
export interface Item {
  /** Its place in the queue. */
  readonly order: number
  readonly base: Base
  /** Whether the last edit was a delete. Without this, a local entry that was wiped would be deleted on the remote. */
  readonly deleted: boolean
  /** For a delete, the entry that the content has gone to. The delete is not sent while that has an item. */
  readonly after?: string | undefined
  /** The frontmatter, if an edit gave it as source. */
  readonly head?: string | undefined
  /** The change that was sent and may have landed. Nothing else is sent until that is known. */
  readonly sent?: { readonly key: string; readonly version: Version.Version | null } | undefined
  readonly failure?: ErrorJson | undefined
  readonly conflict?: { readonly theirs: Version.State; readonly overlaps: ReadonlyArray<string> } | undefined
}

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
  /** The revision of the item's record. */
  readonly record: string | null | undefined
}

/** The queue in a local adapter. */
export interface Outbox {
  /** In the order of the queue. */
  readonly labels: Op<ReadonlyArray<Label>>
  readonly load: (uri: string) => Op<Slot>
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

/** Whether any of these items can be sent now. */
export const hasDue = (labels: ReadonlyArray<Label>): boolean => {
  const queued = new Set<string | undefined>(labels.map(({ uri }) => uri))
  return labels.some(({ after, state }) => state === "pending" && !queued.has(after))
}

const put = (uri: string, over: Slot["record"], item: Item | undefined, undo?: Saved["undo"]): Records.Change => {
  const label: Label | undefined = item && (undo ? { uri, order: item.order, state: "pending" } : toLabel(uri, item))
  // The stamp gives each commit a new revision where revisions are made from the content.
  return Records.put(pathOf(uri), over, item && { uri, item, undo, stamp: Conditions.freshRevision() }, label)
}

/** The queue of the replica `id`. `changed` runs after each commit. */
export const make = (local: Service, id: string, changed: () => void): Outbox => {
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

  // The entry is read first. If its item has left by the time that is read, its row is already in the catalog.
  const load: Outbox["load"] = (uri) =>
    Effect.gen(function* () {
      const read = yield* Effect.either(Version.read(local, uri))
      const error = Either.isLeft(read) && !isNotFoundError(read.left) ? read.left : undefined
      if (error && (!Derive.isUndecodable(error) || Records.isTooNew(error))) return yield* error
      const { revision, version } = Either.match(read, { onLeft: () => Version.absent, onRight: Version.toState })
      const { revision: record, value } = yield* Records.read<Saved>(local, pathOf(uri))
      // With its base lost, a damaged item can only match the remote or be a conflict.
      const saved = value ?? (record === null ? undefined : { item: { order: 0, base: {}, deleted: false } })
      const item = value?.undo && !error && value.undo.over === revision ? value.undo.item : saved?.item
      return {
        ...{ uri, item, record, unreadable: error },
        revision: error ? undefined : revision,
        version: version && { ...version, head: version.head ?? (item as Item | undefined)?.head }
      }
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
    const [first] = items
    const [step] = steps
    const applied: Op<ReadonlyArray<StepResult>> = transact
      ? Effect.map(transact([...steps, ...records], {}), (results) => results.slice(0, steps.length))
      : first && step && step.type !== "read"
        ? Effect.map(inOrder(...first, step), (result) => [result])
        : Effect.as(
            Effect.forEach(records, (record) => Records.apply(local, record)),
            []
          )
    return Effect.uninterruptible(Effect.tap(applied, () => Effect.sync(changed)))
  }

  const holding: Outbox["holding"] = (uris, change) =>
    transact ? turns.take(uris, () => change) : Tabs.exclusively(id, "edit", change)

  return {
    labels,
    load,
    commit,
    holding,
    isAtomic: transact !== undefined,
    nextOrder: () => {
      last = Math.max(last + 1, Date.now() * 1000)
      return last
    },
    modify: (uri, change) => holding([uri], Records.insist(Effect.flatMap(load(uri), change))),
    save: (slot, item, version) =>
      Effect.asVoid(
        version === undefined || item === undefined
          ? commit([[slot, item]], [])
          : commit([[slot, { ...item, deleted: version === null, head: version?.head }]], replace(slot, version))
      )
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
