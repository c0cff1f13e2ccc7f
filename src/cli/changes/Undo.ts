/**
 * Taking a change back: each file as it was, in one transaction, on condition that none has changed since.
 */

import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { Symlinks } from "../../adapters/common/Symlinks.js"
import * as Beside from "../../formats/Beside.js"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import { ContentConflictError, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { TransactionOperation } from "../../store/CallerOptions.js"
import type { Store } from "../../store/Store.js"
import type { ChangeLog, Copy, Item } from "./ChangeLog.js"
import * as FileState from "./FileState.js"
import type { Landed } from "./Timeline.js"

type Op<A> = Effect.Effect<A, ContentError>

/** An entry that is to be put back, and its file as it is now. */
export interface Step extends Item {
  readonly now: FileState.FileState | null
}

const isAsLeft = ({ after, now, revision }: Step): boolean =>
  (now?.digest ?? null) === after || (revision !== undefined && now?.opened.revision === revision)

const isAsBefore = ({ before, now, setsMode }: Step): boolean =>
  now?.digest === before?.digest && (!setsMode || now?.attributes?.mode === before?.attributes?.mode)

/** What is left to take back of a change. It fails if an entry has changed since. */
export const plan = (store: Store, { id, items }: Landed): Op<ReadonlyArray<Step>> =>
  Effect.gen(function* () {
    const withState = (item: Item): Op<Step> => Effect.map(FileState.read(store, item.uri), (now) => ({ ...item, now }))
    const steps = (yield* Effect.forEach(items, withState, { concurrency: 8 })).filter((step) => !isAsBefore(step))
    const changed = steps.filter((step) => !isAsLeft(step)).map(({ uri }) => uri)
    if (changed.length === 0) return steps
    const names = changed.slice(0, 5).map((uri) => `"${uri}"`)
    const subject = `${names.join(", ")}${changed.length > 5 ? ` and ${changed.length - 5} more` : ""}`
    const verb = changed.length === 1 ? "has" : "have"
    const message = `Change ${id} cannot be undone, because ${subject} ${verb} changed since. Take that back first.`
    return yield* new ContentConflictError({ uri: changed[0], reason: "stale", message, context: { changed } })
  })

const damaged = (uri: string): ContentError => Envelope.damaged(`the log's copy of "${uri}" is not what was saved`)

/** A copy's bytes. The stream fails at its end if they are not the ones that were saved. */
const verified = (uri: string, copy: Copy, bytes: Stream.Stream<Uint8Array, ContentError>): typeof bytes => {
  const { add, digest } = FileState.digester(copy)
  const check = Effect.suspend(() => (digest() === copy.digest ? Effect.void : Effect.fail(damaged(uri))))
  return Stream.concat(
    Stream.tap(bytes, (chunk) => Effect.sync(() => add(chunk))),
    Stream.execute(check)
  )
}

const restoreFiles = (
  store: Store,
  log: ChangeLog,
  id: number,
  steps: ReadonlyArray<Step>,
  atomic: boolean
): Op<void> =>
  Effect.gen(function* () {
    const { capabilities, constraints } = store.adapter.description
    const absent = new Set(steps.flatMap(({ now, uri }) => (now === null ? [uri] : [])))
    // By the old name, each entry that is to move back there.
    const moves = new Map(
      steps.flatMap((step) =>
        step.before === null && absent.has(step.movedFrom ?? "") ? [[step.movedFrom, step]] : []
      )
    )
    const condition = ({ now }: Step, isKept: boolean) =>
      atomic || isKept ? (now === null ? { failIfExists: true } : { ifRevision: now.opened.revision }) : {}

    const holdsFields = ({ uri }: Step, copy: Copy): boolean => File.holdsFields(uri, copy.contentType, constraints)
    const contentOf = (step: Step, copy: Copy) => ({
      contentType: copy.contentType,
      metadata: holdsFields(step, copy) ? undefined : FileState.besideOf(copy)
    })
    const writeOptions = (step: Step, copy: Copy) => {
      const moved = moves.get(step.uri)
      // A mode that was set by hand since is no part of the change, and stays.
      const mode = (moved?.now ?? (step.setsMode ? copy : (step.now ?? copy))).attributes?.mode
      const beside = holdsFields(step, copy) ? FileState.besideOf(copy) : {}
      const attributes = Beside.set({ ...copy.attributes, mode }, beside)
      const movedFrom = moved && ContentUri.format(moved.uri)
      return { ...condition(step, capabilities.conditionalWrites), verbatim: true, attributes, movedFrom }
    }
    const deleteOptions = (step: Step) => {
      const movedTo = moves.get(step.movedFrom) === step ? ContentUri.format(step.movedFrom ?? "") : undefined
      return { ...condition(step, capabilities.conditionalDeletes), movedTo }
    }

    // One file, or its move, needs no transaction, and may be of any size.
    const [first] = steps
    const [move] = moves
    if (steps.length === 1 && first !== undefined) {
      const [{ before }, uri] = [first, ContentUri.format(first.uri)]
      if (before === null) return yield* store.delete(uri, deleteOptions(first))
      const options = { ...writeOptions(first, before), ...contentOf(first, before) }
      const bytes = before.start === before.end ? Stream.empty : log.streamPack(id, before)
      return void (yield* store.writeStream(uri, verified(uri, before, bytes), options))
    }
    if (steps.length === 2 && move !== undefined) {
      const [to = "", { now, uri }] = move
      if (steps.some(({ before }) => before?.digest === now?.digest)) {
        const options = { atomic, ifRevision: now?.opened.revision }
        return void (yield* store.move(ContentUri.format(uri), ContentUri.format(to), options))
      }
    }

    const packs = new Map<string, Uint8Array>()
    const writes: Array<TransactionOperation> = []
    const deletes: Array<TransactionOperation> = []
    for (const step of steps) {
      const [{ before }, uri] = [step, ContentUri.format(step.uri)]
      if (before === null) {
        deletes.push({ type: "delete", uri, options: deleteOptions(step) })
        continue
      }
      const pack = packs.get(before.pack) ?? (yield* log.readPack(id, before.pack))
      packs.set(before.pack, pack)
      const bytes = pack.subarray(before.start, before.end)
      if (FileState.digestOf({ ...before, bytes }) !== before.digest) return yield* damaged(uri)
      const content = { data: bytes, ...contentOf(step, before) }
      writes.push({ type: "write", uri, content, options: { ...writeOptions(step, before), format: "source" } })
    }
    // Writes go first, so that one by one a moved file is never under neither name.
    const operations = [...writes, ...deletes]
    const size = atomic ? operations.length : constraints.limits.transactionOperations
    for (let done = 0; done < operations.length; done += size) {
      yield* store.transaction(operations.slice(done, done + size), { atomic })
    }
  })

/** Takes the steps back. Unless `atomic`, a store that lacks transactions or conditions does without them. */
export const apply: typeof restoreFiles = (store, log, id, steps, atomic) => {
  const links = Option.getOrUndefined(store.service(Symlinks))
  // A link first comes back as a file, so that its content is there whatever has become of its target.
  const relink = ({ before, uri }: Step): Op<void> =>
    before?.link === undefined || links === undefined ? Effect.void : links.restore(uri, before.link)
  return Effect.zipRight(restoreFiles(store, log, id, steps, atomic), Effect.forEach(steps, relink, { discard: true }))
}
