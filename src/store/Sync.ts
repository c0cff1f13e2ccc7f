/**
 * A one-way copy between any two stores. It goes through both stores' middleware, and changes a target entry only if
 * that is still the revision that it compared.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { fold } from "../adapters/common/Caseless.js"
import * as Derive from "../adapters/common/Derive.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Entry } from "../model/Content.js"
import { type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as FileTransfer from "./FileTransfer.js"
import * as Overlap from "./Overlap.js"
import type { Opened, Operations, Store } from "./Store.js"

/** What became of one entry. `differing` and `extra` were left alone, for want of `overwrite` and `delete`. */
export type SyncOutcome = "created" | "updated" | "deleted" | "unchanged" | "differing" | "extra" | "failed"

/** The report of one finished entry. */
export interface SyncProgress {
  readonly uri: string
  readonly outcome: SyncOutcome
  readonly done: number
  readonly total: number
}

/** The options of `syncStores`. */
export interface SyncOptions {
  /** Replaces a target entry that differs. */
  readonly overwrite?: boolean | undefined
  /** Deletes a target entry that the source lacks, unless a copy has failed. */
  readonly delete?: boolean | undefined
  /** Reports what would happen, and changes nothing. */
  readonly dryRun?: boolean | undefined
  /** Limits both sides to the entries that match. */
  readonly pattern?: string | undefined
  /** The entries in progress at once. 8 by default. */
  readonly concurrency?: number | undefined
  /** If it fails, the sync stops. */
  readonly onProgress?: ((progress: SyncProgress) => unknown) | undefined
}

/** The URIs of each outcome, in code point order. */
export interface SyncReport extends Record<Exclude<SyncOutcome, "failed">, Array<string>> {
  failed: Array<{ uri: string; error: ContentError }>
  dryRun: boolean
}

const rules: Options.Rules<SyncOptions> = {
  overwrite: Options.boolean,
  delete: Options.boolean,
  dryRun: Options.boolean,
  pattern: Options.string,
  concurrency: Options.positive,
  onProgress: Options.callback
}

type Side = Pick<Operations, "list" | "open" | "read" | "exists" | "write" | "writeStream" | "delete"> &
  Partial<Pick<Store, "adapter">> &
  Overlap.Locatable
type Op<A> = Effect.Effect<A, ContentError>
type Settled = Exclude<SyncOutcome, "failed">

const find = (side: Side, uri: string): Op<Opened | undefined> =>
  Effect.catchIf(side.open(uri, { noCache: true }), isNotFoundError, () => Effect.succeed(undefined))

// A server may take away the others' right to write, so only these bits can be expected to arrive.
const comparedBits = 0o155

const haveSameMode = ({ attributes: self }: Opened, { attributes: that }: Opened): boolean =>
  self?.mode === undefined || that?.mode === undefined || ((self.mode ^ that.mode) & comparedBits) === 0

/**
 * Between two files every byte counts. An entry that has only values is compared by those, or it would differ for ever.
 * With `overwrite`, the target is also brought up to the source's file and mode where it can keep them.
 */
const isSame = (from: Side, to: Side, source: Opened, target: Opened, overwrite = false): Op<boolean> =>
  Effect.gen(function* () {
    if (source.contentType !== target.contentType || !Metadata.equals(source.metadata, target.metadata)) return false
    if (yield* FileTransfer.haveSameBytes(source, target)) return !overwrite || haveSameMode(source, target)
    const byValues = source.rendered || target.rendered === "always" || (target.rendered && !overwrite)
    if (!byValues) return false
    const read = (side: Side): Op<Entry> => side.read(source.uri, { noCache: true })
    return Bytes.equals((yield* read(from)).data, (yield* read(to)).data)
  }).pipe(Effect.catchIf(Derive.isUndecodable, () => Effect.succeed(false)))

/** Where the target has no conditions, a last check just before the change is the best that can be done. */
const guarded = (to: Side, uri: string, seen: Opened | undefined, change: (isConditional: boolean) => Op<unknown>) =>
  Effect.catchIf(
    change(true),
    (error) => error._tag === "UnsupportedOperationError" && error.capability.startsWith("conditional"),
    () =>
      Effect.flatMap(find(to, uri), (now) => (now?.revision === seen?.revision ? change(false) : Failure.stale(uri)))
  )

const constraintsOf = (side: Side, uri: string, { contentType }: Opened): Op<Constraints | undefined> =>
  side.constraintsAt?.(uri, contentType) ?? Effect.succeed(side.adapter?.description.constraints)

const copy = (from: Side, to: Side, uri: string, { dryRun, overwrite }: SyncOptions): Op<Settled> =>
  Effect.gen(function* () {
    const opened = yield* from.open(uri, { noCache: true })
    const target = yield* find(to, uri)
    const here = yield* constraintsOf(from, uri, opened)
    const rules = (yield* constraintsOf(to, uri, opened)) ?? {}
    const source = here ? yield* FileTransfer.renamed(opened, opened.uri, here, rules) : opened
    if (target !== undefined && (yield* isSame(from, to, source, target, overwrite))) return "unchanged"
    if (target !== undefined && !overwrite) return "differing"
    if (!dryRun) {
      // A source that has no file of its own edits the target's, so that the comments there survive.
      const values = source.rendered && target !== undefined ? yield* from.read(uri, { noCache: true }) : undefined
      const conditions = target === undefined ? { failIfExists: true } : { ifRevision: target.revision }
      yield* guarded(to, uri, target, (isConditional) => {
        const condition = isConditional ? conditions : {}
        return values ? to.write(uri, values, condition) : FileTransfer.write(to, uri, source, condition, rules)
      })
    }
    return target === undefined ? "created" : "updated"
  })

const prune = (from: Side, to: Side, uri: string, options: SyncOptions): Op<Settled> =>
  Effect.gen(function* () {
    if (!options.delete) return "extra"
    const target = yield* find(to, uri)
    // The list may be old by now, or may have lacked a back end that was down.
    if (yield* from.exists(uri)) return yield* copy(from, to, uri, options)
    if (target !== undefined && !options.dryRun) {
      yield* guarded(to, uri, target, (isConditional) =>
        to.delete(uri, { keepLinked: true, ...(isConditional && { ifRevision: target.revision }) })
      )
    }
    return "deleted"
  })

/** The target's entries that the source lacks. One that the target also finds by the source's spelling is not extra. */
const extrasOf = (to: Side, sources: ReadonlyArray<string>, targets: ReadonlyArray<string>): Op<Array<string>> => {
  const [wanted, listed] = [new Set(sources), new Set(targets)]
  const unlisted = new Map(sources.filter((uri) => !listed.has(uri)).map((uri) => [fold(uri), uri]))
  const isAlias = (uri: string): Op<boolean> => {
    const spelling = unlisted.get(fold(uri))
    return spelling === undefined ? Effect.succeed(false) : to.exists(spelling)
  }
  return Effect.filter(
    targets.filter((uri) => !wanted.has(uri)),
    isAlias,
    { negate: true }
  )
}

/** Copies what the target lacks. An entry that fails is in the report, and the rest go on. */
export const syncStores = (from: Side, to: Side, options: SyncOptions = {}): Op<SyncReport> =>
  Effect.gen(function* () {
    const {
      concurrency = 8,
      dryRun = false,
      onProgress,
      pattern
    } = yield* Eithers.toEffect(Options.check("syncStores", options, rules))
    const areLocated = yield* Overlap.refuse(from, to, pattern)
    // A folder that is not there, or not mounted, must not pass for an empty one whose copies are all to go.
    const listed = from.list(pattern, options.delete ? { failIfNotFound: true } : {})
    const [sources, targets] = yield* Effect.all([listed, to.list(pattern)], { concurrency: 2 })
    if (!areLocated && (options.delete || options.overwrite)) {
      yield* Overlap.refuseByEntries(
        { find: (uri) => find(from, uri), uris: pattern === undefined ? sources : undefined },
        { find: (uri) => find(to, uri), uris: targets }
      )
    }
    const extras = yield* extrasOf(to, sources, targets)
    const total = sources.length + extras.length
    const lists: Record<Settled, Array<string>> = {
      ...{ created: [], updated: [], deleted: [] },
      ...{ unchanged: [], differing: [], extra: [] }
    }
    const failed: SyncReport["failed"] = []
    let done = 0

    const each = (uris: ReadonlyArray<string>, step: typeof copy): Op<void> =>
      Effect.forEach(
        uris,
        (uri) =>
          Effect.flatMap(Effect.either(step(from, to, uri, options)), (result) => {
            if (Either.isLeft(result)) failed.push({ uri, error: result.left })
            else lists[result.right].push(uri)
            const progress = { uri, outcome: Either.getOrElse(result, () => "failed" as const), done: ++done, total }
            return Callback.run("onProgress", () => onProgress?.(progress))
          }),
        { concurrency, discard: true }
      )
    // Deletes come last, and only after every copy: an extra entry may be all that the target has of a renamed one.
    yield* each(sources, copy)
    yield* each(extras, failed.length === 0 ? prune : () => Effect.succeed("extra"))

    for (const list of Object.values(lists)) list.sort(ContentUri.compare)
    return { ...lists, failed: failed.sort((self, that) => ContentUri.compare(self.uri, that.uri)), dryRun }
  })
