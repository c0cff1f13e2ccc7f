/**
 * The adapter's writes. Each lands locally, together with its item in the queue.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Conditions from "../Conditions.js"
import type { Driver, Extras, Step, StepResult, Stored, Written } from "../Driver.js"
import * as Fetch from "./Fetch.js"
import * as Moves from "./Moves.js"
import type * as Outbox from "./Outbox.js"
import * as Overlay from "./Overlay.js"
import * as Records from "./Records.js"
import * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>
type Write = Extract<Step, { readonly type: "write" }>
type Delete = Extract<Step, { readonly type: "delete" }>

/** The queue as one transaction sees it. */
interface Plan {
  /** Every entry that has been loaded. */
  readonly entries: Map<string, Outbox.LocalEntry>
  /** The items that the transaction replaces. */
  readonly items: Map<Outbox.LocalEntry, Outbox.Item>
}

/** The error if a step's condition, or its need for an entry, fails at this revision. */
const unmet = (step: Records.Change, revision: string | undefined): ContentError | undefined =>
  Conditions.conflict(step.uri, revision, step.options) ??
  (step.type === "delete" && step.required && revision === undefined ? Failure.notFound(step.uri) : undefined)

/** The writes of a replica. `edited` runs after each. */
export const make = (replica: Replica.Replica, edited: () => void): Pick<Driver, "write" | "delete" | "transact"> => {
  const { connection, local, outbox } = replica
  const { description } = local

  /** Copies an entry that the pull has yet to bring. Only a write can do without: it is queued as a new entry. */
  const fetchFirst = (step: Step): Op<unknown> =>
    Effect.gen(function* () {
      const { type, uri } = step
      const isUnconditional = type === "write" && step.options.ifRevision === undefined
      if ((isUnconditional && !connection.isOnline()) || (yield* local.exists(uri, {}))) return
      if (!(yield* Replica.needsRemote(replica, yield* outbox.load(uri)))) return
      if (!(yield* Replica.uncopied(replica, uri))) {
        yield* Effect.catchIf(
          Fetch.fetchNow(replica, uri),
          (error) => isUnconditional && connection.isTransient(error),
          Effect.succeed
        )
      }
      if (type === "read" && (yield* Replica.uncopied(replica, uri))) {
        return yield* Failure.unsupported("Offline", "transactions", `"${uri}" has no local copy. Read it by itself.`)
      }
    })

  /** Only an adapter with `files` can keep a malformed file. */
  const refuseMalformed = (step: Step): Op<void> => {
    const lacking = [local, connection.remote()].find((side) => side && !side.description.capabilities.files)
    const version = lacking && step.type === "write" ? Version.from(step.uri, step.content) : undefined
    if (!lacking || !version?.file || !Version.isRaw(step.uri, version)) return Effect.void
    const { file } = version
    // Bytes that are not text at all stay the same as data.
    if (Version.textOf(file) === undefined) return Effect.void
    return Effect.flatMap(LazyCodec.load, (codec) =>
      Either.isLeft(codec.view(step.uri, file, File.withoutFormats(description.constraints)))
        ? Effect.fail(Version.malformed(step.uri, lacking))
        : Effect.void
    )
  }

  const entryOf = ({ entries }: Plan, uri: string): Op<Outbox.LocalEntry> => {
    const known = entries.get(uri)
    return known ? Effect.succeed(known) : Effect.tap(outbox.load(uri), (entry) => entries.set(uri, entry))
  }
  const itemOf = ({ items }: Plan, entry: Outbox.LocalEntry): Outbox.Item | undefined => items.get(entry) ?? entry.item
  const overlayOf = ({ items }: Plan, entry: Outbox.LocalEntry): Overlay.Overlay | undefined =>
    (items.get(entry) ?? entry).overlay

  const afterWrite = (plan: Plan, entry: Outbox.LocalEntry, before: Outbox.Item, step: Write): Op<Outbox.Item> =>
    Effect.gen(function* () {
      const { content, options, uri } = step
      const overlay = Overlay.afterWrite(description, overlayOf(plan, entry), Version.from(uri, content))
      const item = { ...before, deleted: false, overlay }
      if (options.movedFrom === undefined || ContentUri.isReserved(options.movedFrom)) return item
      const source = yield* entryOf(plan, options.movedFrom)
      const origin = Moves.originOf(source.uri, itemOf(plan, source))
      // The file that a read made from such an overlay may not be in the encoding of the remote's.
      const inherited = Moves.keepsFormat(source.uri, uri) ? overlayOf(plan, source) : undefined
      const isInexact = inherited !== undefined && inherited.file === undefined
      return { ...item, overlay: isInexact ? inherited : overlay, movedFrom: origin === uri ? undefined : origin }
    })

  const afterDelete = (plan: Plan, entry: Outbox.LocalEntry, before: Outbox.Item, step: Delete, target?: string) =>
    Effect.gen(function* () {
      const movedFrom = Moves.unsentSourceOf(before)
      const isMove = target !== undefined && step.options.movedTo !== undefined
      const origin = movedFrom === undefined ? undefined : yield* entryOf(plan, movedFrom)
      const first = origin && itemOf(plan, origin)
      if (origin && Moves.isSourceOf(entry.uri, first)) {
        const isStillAway = target !== undefined && target !== origin.uri
        plan.items.set(origin, isStillAway ? { ...first, after: target } : Moves.detach(first))
      }
      const isOrigin = isMove && Moves.originOf(entry.uri, before) === entry.uri
      return {
        ...before,
        // A delete goes behind everything before it.
        order: entry.item ? yield* outbox.nextOrder : before.order,
        deleted: true,
        overlay: undefined,
        movedFrom: undefined,
        after: before.after ?? target,
        moved: isOrigin ? { unsent: entry.item && (entry.version ?? undefined) } : before.moved
      }
    })

  const attempt = (steps: ReadonlyArray<Step>, entries: Plan["entries"]): Op<ReadonlyArray<StepResult>> =>
    Effect.gen(function* () {
      const plan: Plan = { entries, items: new Map() }
      const changed = new Set<string>()
      const guarded: Array<Step> = []
      /** The steps that replace an entry which has no copy. */
      const uncopied = new Set<number>()
      /** For each step that reads the source, the entry's overlay at that point. */
      const overlays = new Map<number, Overlay.Overlay | undefined>()
      for (const [index, step] of steps.entries()) {
        const { uri } = step
        if (step.type === "read" || ContentUri.isReserved(uri)) {
          const wantsFile = step.type === "read" && step.options.format === "source" && !ContentUri.isReserved(uri)
          if (wantsFile) overlays.set(index, overlayOf(plan, yield* entryOf(plan, uri)))
          guarded.push(step)
          continue
        }
        const entry = yield* entryOf(plan, uri)
        const { item, revision } = entry
        if (changed.has(uri) || revision === undefined) guarded.push(step)
        else {
          const known = revision === null && !item?.deleted ? yield* Replica.uncopied(replica, uri) : undefined
          const error = unmet(step, revision ?? (known && (known.revision ?? "unknown")))
          if (error) return yield* error
          if (known) uncopied.add(index)
          const options = { ...step.options, ifRevision: revision ?? undefined, idempotencyKey: undefined }
          guarded.push(
            step.type === "write"
              ? { ...step, options: { ...options, failIfExists: revision === null || undefined } }
              : { ...step, required: false, options }
          )
          if (step.type === "delete" && revision === null && !known) continue
        }
        changed.add(uri)
        const before = itemOf(plan, entry) ?? {
          order: yield* outbox.nextOrder,
          base: yield* Replica.baseOf(replica, entry),
          deleted: false
        }
        const next = yield* step.type === "write"
          ? afterWrite(plan, entry, before, step)
          : afterDelete(plan, entry, before, step, Moves.targetOf(steps, index))
        plan.items.set(entry, { ...next, failure: undefined })
      }
      if (changed.size === 0 && !outbox.isAtomic) return [false]
      const results = yield* outbox.commit(Array.from(plan.items), guarded)
      if (changed.size > 0) edited()
      return yield* Effect.forEach(results, (result, index): Op<StepResult> => {
        if (result && overlays.has(index)) return Overlay.toStored(result as Stored, overlays.get(index), description)
        if (!uncopied.has(index)) return Effect.succeed(result)
        if (result !== false) return Effect.succeed({ ...(result as Written), created: false })
        replica.emit({ type: "delete", uri: (steps[index] as Step).uri })
        return Effect.succeed(true)
      })
    })

  const transact: Extras["transact"] = (steps) => {
    const content = steps.filter(({ uri }) => !ContentUri.isReserved(uri))
    const uris = [...new Set(content.filter(({ type }) => type !== "read").map(({ uri }) => uri))]
    const run = (loaded: ReadonlyArray<Outbox.LocalEntry>): Op<ReadonlyArray<StepResult>> => {
      const entries = new Map(loaded.map((entry) => [entry.uri, entry]))
      const isChanged = ({ record, revision, uri }: Outbox.LocalEntry): boolean =>
        record !== entries.get(uri)?.record || revision !== entries.get(uri)?.revision
      return Effect.catchIf(attempt(steps, entries), OptimisticRetry.isRace, (error) =>
        // The condition that failed is the caller's own, unless another tab has changed something.
        Effect.flatMap(Records.each(Array.from(entries.keys()), outbox.load), (now) =>
          now.some(isChanged) ? run(now) : Effect.fail(error)
        )
      )
    }
    return Effect.zipRight(
      Records.each(content, (step) => Effect.zipRight(refuseMalformed(step), fetchFirst(step))),
      outbox.withLock(uris, Effect.flatMap(Records.each(uris, outbox.load), run))
    )
  }

  // The library's other records, such as history, stay local.
  return {
    write: (uri, content, options) =>
      ContentUri.isReserved(uri)
        ? local.write(uri, content, options)
        : Effect.map(transact([{ type: "write", uri, content, options }], {}), ([result]) => result as Written),
    delete: (uri, options) =>
      ContentUri.isReserved(uri)
        ? local.delete(uri, options)
        : Effect.map(transact([{ type: "delete", uri, required: false, options }], {}), ([was]) => was === true),
    transact: outbox.isAtomic ? transact : undefined
  }
}
