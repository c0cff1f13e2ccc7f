/**
 * What is known of the remote: which revision each local entry is a copy of, and which entries have no copy.
 * The rows are spread over pages, so that a change rewrites few of them.
 */
import * as Effect from "effect/Effect"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { Stat } from "../../model/Content.js"
import type { ContentError, ErrorJson } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Service } from "../ContentAdapter.js"
import type { Overlay } from "./Overlay.js"
import * as Records from "./Records.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The local revision that is a copy of a remote one. A row with neither says only that the entry is a copy. */
export interface Row {
  readonly local?: string | undefined
  readonly remote?: string | undefined
  readonly overlay?: Overlay | undefined
  /** The copy was not fetched whole, so the remote may hold something else under that revision. The next pull checks. */
  readonly isUnverified?: boolean | undefined
}

/** A remote entry that has no copy: it is too large, the local adapter refuses it, or it cannot be decoded. */
export interface Uncopied {
  readonly uri: string
  readonly revision: string | undefined
  readonly stat?: Stat | undefined
  readonly error?: ErrorJson | undefined
}

/** The replica as a whole. */
export interface IndexState {
  /** Names the locks that its users share. */
  readonly id: string
  /** Whether a whole pull has ended. */
  readonly ready: boolean
  /** The pages that there were then. */
  readonly pages: ReadonlyArray<string>
  readonly uncopied: ReadonlyArray<Uncopied>
}

/** Rows by path. */
export type Rows = ReadonlyMap<string, Row>

/** The index. Every call goes to the storage, which other tabs change and browsers clear. */
export interface ReplicaIndex {
  readonly state: Op<IndexState>
  /** Saves the state, if it is changed or was not saved. */
  readonly update: (change: (state: IndexState) => IndexState) => Op<IndexState>
  readonly row: (uri: string) => Op<Row | undefined>
  readonly rows: Op<Rows>
  /** Sets rows, and removes those that are `undefined`. */
  readonly set: (rows: Iterable<readonly [string, Row | undefined]>) => Op<void>
  /** Records that a whole pull has ended. */
  readonly complete: Op<void>
}

/** Format 1 kept only the frontmatter as text. Such a copy may lack its file's encoding and mode, so it is fetched again. */
const fromFormat1 = ({ head, local, remote }: Row & { readonly head?: string }): Row =>
  remote === undefined ? { local } : { local, remote, overlay: { head }, isUnverified: true }

const statePath = `${Records.folder}/state.json`
const pagesFolder = `${Records.folder}/index`

/** The page that holds a path's row, of 64. */
export const pageOf = (uri: string): string =>
  `${pagesFolder}/${Number.parseInt(Records.hash(uri).slice(0, 2), 16) >> 2}.json`

/** The index in a local adapter. */
export const make = (local: Service): ReplicaIndex => {
  const locks = KeyedLock.make()
  const blank: IndexState = { id: Conditions.freshRevision(), ready: false, pages: [], uncopied: [] }

  /** Reads records, and parses each revision once. */
  const reader = <Saved, A>(
    parse: (saved: Saved & Records.Formatted) => A
  ): ((path: string) => Op<Records.Found<A>>) => {
    const parsed = new Map<string, Records.Found<A>>()
    const fresh = (path: string): Op<Records.Found<A>> =>
      Effect.map(Records.read<Saved>(local, path), ({ revision, value }) => {
        const found = { revision, value: value && parse(value) }
        parsed.set(path, found)
        return found
      })
    return (path) =>
      Effect.suspend(() => {
        const known = parsed.get(path)
        if (typeof known?.revision !== "string") return fresh(path)
        return Effect.matchEffect(local.stat(path, {}), {
          onSuccess: ({ revision }) => (revision === known.revision ? Effect.succeed(known) : fresh(path)),
          onFailure: () => fresh(path)
        })
      })
  }
  const readState = reader((saved: IndexState) => saved)
  const readPage = reader<{ readonly rows: ReadonlyArray<[string, Row]> }, Rows>(
    ({ format, rows }) => new Map(format === 1 ? rows.map(([uri, row]) => [uri, fromFormat1(row)]) : rows)
  )
  const withRecordLock = <A>(path: string, change: Op<A>): Op<A> =>
    locks.take([path], () => Records.retryOnRace(change))

  const state = Effect.map(readState(statePath), ({ value }) => value ?? blank)
  const update: ReplicaIndex["update"] = (change) =>
    withRecordLock(
      statePath,
      Effect.flatMap(readState(statePath), ({ revision, value }) => {
        const next = change(value ?? blank)
        return next === value
          ? Effect.succeed(next)
          : Effect.as(Records.apply(local, Records.put(statePath, revision, next)), next)
      })
    )

  /** A page that is lost is taken to have held a row for each of its local entries, or they would pass for new ones. */
  const page = (path: string): Op<{ readonly revision: string | null | undefined; readonly rows: Rows }> =>
    Effect.gen(function* () {
      const { revision, value } = yield* readPage(path)
      if (value !== undefined) return { revision, rows: value }
      if (revision === null && !(yield* state).pages.includes(path)) return { revision, rows: new Map() }
      yield* update((known) => (known.ready ? { ...known, ready: false } : known))
      const uris = (yield* local.list("", {})).filter((uri) => pageOf(uri) === path)
      const rows = uris.map((uri): [string, Row] => [uri, {}])
      return { revision: yield* Records.apply(local, Records.put(path, revision, { rows })), rows: new Map(rows) }
    }).pipe(Records.retryOnRace)

  const pages = Effect.suspend(() => local.list(pagesFolder, {}))

  const save = ([path, changes]: [string, ReadonlyArray<readonly [string, Row | undefined]>]): Op<unknown> =>
    withRecordLock(
      path,
      Effect.flatMap(page(path), ({ revision, rows }): Op<unknown> => {
        if (changes.every(([uri, row]) => row === undefined && !rows.has(uri))) return Effect.void
        const next = new Map(rows)
        for (const [uri, row] of changes) row === undefined ? next.delete(uri) : next.set(uri, row)
        return Records.apply(local, Records.put(path, revision, { rows: Array.from(next) }))
      })
    )

  return {
    state,
    update,
    row: (uri) => Effect.map(page(pageOf(uri)), ({ rows }) => rows.get(uri)),
    rows: Effect.gen(function* () {
      const paths = new Set([...(yield* state).pages, ...(yield* pages)])
      const found = yield* Records.each(Array.from(paths), page)
      return new Map(found.flatMap(({ rows }) => Array.from(rows)))
    }),
    set: (rows) => {
      const byPage = new Map<string, Array<readonly [string, Row | undefined]>>()
      for (const change of rows) {
        const path = pageOf(change[0])
        byPage.get(path)?.push(change) ?? byPage.set(path, [change])
      }
      return Effect.asVoid(Records.each(Array.from(byPage), save))
    },
    complete: Effect.flatMap(pages, (paths) =>
      Effect.asVoid(
        update((known) =>
          // With no saved state, the storage has been wiped during the pull.
          known === blank || (known.ready && known.pages.length === paths.length)
            ? known
            : { ...known, ready: true, pages: paths }
        )
      )
    )
  }
}
