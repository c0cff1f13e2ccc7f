/**
 * One edit for every entry that matches a query. All entries are edited in memory first, and then written in one
 * transaction, each on the condition that it is still as it was read.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Callback from "../../internal/Callback.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Entry, Summary } from "../../model/Content.js"
import { amend, annotate, type ContentError, isContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Query from "../../model/Query.js"
import type { Edit } from "../Store.js"
import * as EntryEdit from "./EntryEdit.js"
import * as Operators from "./Operators.js"

/** The report of one entry that has been dealt with. In an atomic edit, the commit follows the last report. */
export interface UpdateProgress {
  readonly uri: string
  readonly done: number
  readonly total: number
}

/** The options of `updateMany`. */
export interface UpdateManyOptions {
  /** Gives each entry's diff, and changes nothing. */
  readonly dryRun?: boolean | undefined
  /** False writes the entries one by one, and goes on after one that fails. */
  readonly atomic?: boolean | undefined
  /** If it fails, the edit stops. */
  readonly onProgress?: ((progress: UpdateProgress) => unknown) | undefined
}

/** What became of the entries, in the query's order. */
export interface UpdateReport {
  /** Each with its new `revision`, or in a dry run with its unified `diff`. */
  changed: Array<{ uri: string; revision?: string; diff?: string }>
  unchanged: Array<string>
  /**
   * The entries that the query could not decode. In a dry run and with `atomic: false`, also those that could not be
   * edited. Each error has its `uri`.
   */
  errors: Array<ContentError>
}

/** Makes the new content of an entry, as in `update`. */
export type UpdateFunction<E = never, R = never> = (
  entry: Entry
) => Edit | PromiseLike<Edit> | Effect.Effect<Edit, E, R>

/** An editor for many entries. */
export interface BulkEditor<E = never, R = never> extends EntryEdit.Editor<E, R> {
  /** False if the fields alone show that the entry stays as it is. It is then not read. */
  readonly affects?: ((summary: Summary) => boolean) | undefined
}

const rules: Options.Rules<UpdateManyOptions> = {
  dryRun: Options.boolean,
  atomic: Options.boolean,
  onProgress: Options.callback
}

const concurrency = 8

/** Whether operators would change these fields, or fail on them. */
export const affects = (operators: Operators.UpdateOperators, { metadata }: Summary): boolean =>
  !Metadata.equals(Either.getOrUndefined(Operators.apply(operators, metadata)), metadata)

const fromOperators = (operators: Operators.UpdateOperators): BulkEditor => ({
  renames: operators.$rename,
  affects: (summary) => affects(operators, summary),
  edit: (entry) =>
    Effect.map(Eithers.toEffect(Operators.apply(operators, entry.metadata)), (metadata) => ({ metadata }))
})

/** `updateMany` for a caller that has run the query, and has made its own editor. */
export const run = <E, R>(
  store: EntryEdit.Target,
  query: Query.Query,
  { entries, errors }: Query.QueryResult,
  editor: BulkEditor<E, R>,
  { atomic = true, dryRun = false, onProgress }: UpdateManyOptions
): Effect.Effect<UpdateReport, E | ContentError, R> =>
  Effect.gen(function* () {
    const { limits } = EntryEdit.constraintsOf(store)
    const matches = Query.accepts(yield* Eithers.toEffect(Query.plan({ ...query, pattern: undefined }, limits)))
    const unread = new Set(entries.filter((each) => editor.affects?.(each) === false).map(({ uri }) => uri))
    const uris = entries.map(({ uri }) => uri).filter((uri) => !unread.has(uri))
    // An entry that has gone, or no longer matches, has no plan.
    const plans = new Map<string, EntryEdit.Planned>()
    const revisions = new Map<string, string>()
    const failures = new Map<string, ContentError>()
    const basisOf = (uri: string): string => plans.get(uri)?.revision ?? ""

    /** Brings an entry's plan up to date. The edit runs again only if the entry has changed. */
    const refresh = (uri: string): Effect.Effect<void, E | ContentError, R> =>
      Effect.gen(function* () {
        const entry = yield* store.read(uri, { noCache: true, failIfNotFound: false })
        if (entry === null || !matches(entry)) plans.delete(uri)
        else if (entry.revision !== plans.get(uri)?.revision) {
          plans.set(uri, yield* EntryEdit.plan(store, entry, editor, dryRun))
        }
      })

    const writeOne = (uri: string): Effect.Effect<void, ContentError> => {
      const write = plans.get(uri)?.write
      return write === undefined
        ? Effect.void
        : Effect.map(EntryEdit.send(store, write), ({ revision }) => void revisions.set(uri, revision))
    }

    const planned = () => uris.flatMap((uri) => plans.get(uri)?.write ?? [])

    const checkLimit = Effect.suspend(() => {
      const [{ length }, limit] = [planned(), limits.transactionOperations]
      // A registry's stores have their own limits, and refuse the transaction themselves.
      if (length <= limit || store.adapter === undefined) return Effect.void
      const error = Failure.overLimit(
        `An edit of ${length} entries`,
        limit,
        "in one transaction",
        "limits.transactionOperations"
      )
      return Effect.fail(amend(error, { message: `${error.message} Or pass "atomic: false".` }))
    })

    const writeAll = Effect.suspend(() => {
      const writes = planned()
      // One write is atomic by itself, also where there are no transactions.
      if (writes.length <= 1) return Effect.forEach(writes, ({ uri }) => writeOne(uri), { discard: true })
      return Effect.map(Effect.zipRight(checkLimit, store.transaction(writes)), (receipts) => {
        for (const [index, { revision }] of receipts.entries()) revisions.set(writes[index]?.uri ?? "", revision)
      })
    })

    let done = 0
    const first = (uri: string): Effect.Effect<void, E | ContentError, R> => {
      const work = atomic || dryRun ? refresh(uri) : Effect.flatMap(refresh(uri), () => writeOne(uri))
      return EntryEdit.retrying(work, () => basisOf(uri)).pipe(
        Effect.catchAll((error) =>
          isContentError(error) && (dryRun || !atomic)
            ? Effect.sync(() => void failures.set(uri, annotate(error, { uri })))
            : Effect.fail(error)
        ),
        Effect.flatMap(() => Callback.run("onProgress", () => onProgress?.({ uri, done: ++done, total: uris.length }))),
        Effect.asVoid
      )
    }
    yield* Effect.forEach(uris, first, { concurrency, discard: true })

    if (atomic && dryRun) yield* checkLimit
    else if (atomic) {
      let attempts = 0
      const refreshAll = Effect.forEach(uris, refresh, { concurrency, discard: true })
      const attempt = Effect.suspend(() => (attempts++ === 0 ? writeAll : Effect.zipRight(refreshAll, writeAll)))
      yield* EntryEdit.retrying(attempt, () => uris.map(basisOf).join())
    }

    const report: UpdateReport = { changed: [], unchanged: [], errors: [...errors] }
    for (const { uri } of entries) {
      const [failure, plan, revision] = [failures.get(uri), plans.get(uri), revisions.get(uri)]
      if (failure !== undefined) report.errors.push(failure)
      else if (revision !== undefined) report.changed.push({ uri, revision })
      else if (plan?.diff !== undefined) report.changed.push({ uri, diff: plan.diff })
      else if (plan !== undefined || unread.has(uri)) report.unchanged.push(uri)
    }
    return report
  })

/**
 * Edits every entry that matches the query, by a function or by operators. Each write passes the middleware, and an
 * entry that changes meanwhile is matched and edited anew. All are written or none, unless `atomic` is false.
 */
export const updateMany = <E = never, R = never>(
  store: EntryEdit.Target,
  query: Query.Query,
  edit: Operators.UpdateOperators | UpdateFunction<E, R>,
  options: UpdateManyOptions = {}
): Effect.Effect<UpdateReport, E | ContentError, R> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("updateMany", options, rules))
    if (!Metadata.isRecord(query)) return yield* Failure.badArgument("A query is an object. Pass {} for all entries.")
    const editor: BulkEditor<E, R> =
      typeof edit === "function"
        ? { edit: (entry) => Callback.attempt<Edit, E, R>("The function passed to updateMany", () => edit(entry)) }
        : fromOperators(yield* Eithers.toEffect(Operators.parse(edit)))
    return yield* run(store, query, yield* store.query(query), editor, options)
  })
