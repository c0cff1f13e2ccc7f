/**
 * `list`, `scan` and `query`. A file that the watcher has not reported since the last scan is not even statted.
 */

import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Envelope from "../../formats/Envelope.js"
import * as Lru from "../../internal/Lru.js"
import type { Summary } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Pattern } from "../../model/Pattern.js"
import * as Query from "../../model/Query.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials } from "../Driver.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Journal from "./Journal.js"
import * as Names from "./Names.js"
import type { Recovery } from "./Recovery.js"
import type { Row } from "./Row.js"
import * as RowCache from "./RowCache.js"
import * as Walk from "./Walk.js"

/** The driver's calls that read many entries. */
export type Scan = Pick<Essentials, "list"> & Pick<Derivable, "scan" | "query">

/** Every file, if a watcher knows them all. A file is the same object for as long as it has not changed. */
export type WatchedFiles = Effect.Effect<ReadonlyArray<Walk.File> | undefined>

type Item = Summary | ContentError

/** The files below a folder, one for each URI. */
interface Listed {
  readonly files: ReadonlyArray<Walk.File>
  readonly memory?: Memory
}

/** What is known of a watcher's files, by their positions in its list. Any change makes a new list. */
interface Memory {
  /** Each file's row as the last scan found it, which spares a lookup by URI. */
  readonly rows: Array<Row | undefined>
  /** For each recent filter, a 1 for each file that it refused. */
  readonly refusals: Lru.Lru<Uint8Array>
}

/** Gives a scan's next items each time that it is run, and `undefined` at the end. */
type Pull = Effect.Effect<Array<Item> | undefined, ContentError>

const chunkItems = 4096
const recentFilters = 32

/** A failure of one entry, which leaves the others to be loaded. */
const isEntryFault = (error: ContentError): boolean => error._tag !== "ContentAdapterError"

const distinct = (files: ReadonlyArray<Walk.File>): ReadonlyArray<Walk.File> =>
  files.some(({ kind }) => kind === "ambiguous")
    ? Array.from(new Map(files.map((file) => [file.uri, file])).values())
    : files

/** The files of a watcher's list that a query's filter is known to refuse. */
const refusalsOf = ({ files, memory }: Listed, { contentTypes, filter }: Query.Plan): Uint8Array | undefined => {
  if (memory === undefined) return undefined
  const key = Envelope.encode([contentTypes, filter])
  const refused = memory.refusals.get(key) ?? new Uint8Array(files.length)
  memory.refusals.set(key, refused)
  return refused
}

/** The listing calls of a folder. The saved index is brought up to date by the time that the Scope closes. */
export const make = (
  recovery: Recovery,
  stat: Derivable["stat"],
  watched: WatchedFiles
): Effect.Effect<Scan, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { root } = recovery
    const { forget, fromHead, load, rows, saveIfDue } = yield* RowCache.make(root)
    let scans = 0
    let lastWatched: { readonly known: ReadonlyArray<Walk.File>; readonly listed: Listed } | undefined

    const fromStat = (uri: string): Effect.Effect<ReadonlyArray<Item>, ContentError> =>
      Effect.matchEffect(stat(uri, {}), {
        onSuccess: (summary) => Effect.succeed([summary]),
        onFailure: (error) => {
          if (error._tag === "ContentNotFoundError") return Effect.succeed([])
          return isEntryFault(error) ? Effect.succeed([error]) : Effect.fail(error)
        }
      })

    const summarise = (listed: Listed, pattern: Pattern, overlay: Journal.Overlay, plan?: Query.Plan): Pull => {
      const { files } = listed
      const cached = listed.memory?.rows
      const accepts = plan && Query.accepts(plan)
      const refused = plan && refusalsOf(listed, plan)
      const scan = ++scans
      let next = 0
      let seen = 0
      let hasSkipped = false

      /** Finds and confirms the row of a file that may have changed. A fault or a slow file is put aside. */
      const check = (file: Walk.File, items: Array<Item>, slow: Array<string>): Row | undefined => {
        const known = rows.get(file.uri)
        if (known !== undefined) {
          known.seen = scan
          seen++
        }
        if (!pattern.matches(file.uri)) return undefined
        try {
          const row = known?.file === file ? known : overlay === Journal.noOverlay ? fromHead(file, known) : undefined
          if (row === undefined) slow.push(file.uri)
          else {
            if (known === undefined) seen++
            row.seen = scan
            if (cached !== undefined && file.kind === "plain") row.file = file
          }
          return row
        } catch (thrown) {
          const error = Errors.classify(thrown, file.uri)
          if (isEntryFault(error) && !Errors.isAbsence(error)) items.push(error)
          else slow.push(file.uri)
          return undefined
        }
      }
      const fill = (items: Array<Item>, slow: Array<string>): void => {
        while (next < files.length && items.length < chunkItems) {
          if (refused?.[next] === 1) {
            hasSkipped = true
            next++
            continue
          }
          const file = files[next] as Walk.File
          let row = cached?.[next]
          const isCurrent = row?.file === file
          if (row !== undefined && isCurrent) {
            row.seen = scan
            seen++
          } else {
            row = check(file, items, slow)
            if (cached !== undefined) cached[next] = row
          }
          if (row !== undefined && accepts?.(row) === false) {
            if (refused !== undefined && row.file === file) refused[next] = 1
          } else if (row !== undefined && (!isCurrent || pattern.matches(row.uri))) {
            row.summary ??= Codec.summary(row.uri, row.contentType, row.metadata, row)
            items.push(row.summary)
          }
          if ((++next % 256 === 0 || !isCurrent) && Disk.slice.isSpent()) return
        }
      }
      const nextItems = Effect.suspend(() => {
        const items: Array<Item> = []
        const slow: Array<string> = []
        fill(items, slow)
        return Effect.map(Effect.forEach(slow, fromStat), (more) => items.concat(...more))
      })
      const finish = Effect.suspend(() => {
        if (!hasSkipped && seen < rows.size) {
          for (const [uri, row] of rows) {
            if (row.seen < scan && ContentUri.isWithin(uri, pattern.folder)) forget(row)
          }
        }
        return saveIfDue
      })
      return Effect.suspend(
        (): Pull =>
          next < files.length ? Effect.zipRight(Disk.slice.yieldIfSpent, nextItems) : Effect.as(finish, undefined)
      )
    }

    const filesUnder = (folder: string, overlay: Journal.Overlay): Effect.Effect<Listed, ContentError> =>
      Effect.flatMap(
        overlay === Journal.noOverlay && !Names.isPrivate(folder) ? watched : Effect.succeed(undefined),
        (known) => {
          if (known === undefined)
            return Effect.map(Walk.files(root, folder, overlay), (files) => ({ files: distinct(files) }))
          if (lastWatched?.known !== known) {
            const memory: Memory = { rows: new Array(known.length), refusals: Lru.make({ maxItems: recentFilters }) }
            lastWatched = { known, listed: { files: distinct(known), memory } }
          }
          return Effect.succeed(lastWatched.listed)
        }
      )

    const start = (pattern: Pattern, plan?: Query.Plan): Effect.Effect<Pull, ContentError> =>
      Effect.flatMap(Effect.zipRight(load, recovery.beforeRead), (overlay) =>
        Effect.map(filesUnder(pattern.folder, overlay), (listed) => summarise(listed, pattern, overlay, plan))
      )

    return {
      list: (folder) =>
        Effect.map(
          Effect.flatMap(recovery.beforeRead, (overlay) => filesUnder(folder, overlay)),
          ({ files }) => files.filter(({ kind }) => kind !== "unaddressable").map(({ uri }) => uri)
        ),
      scan: (pattern) =>
        Stream.unwrap(
          Effect.map(start(pattern), (pull) =>
            Stream.repeatEffectChunkOption(
              Effect.flatMap(Effect.asSomeError(pull), (items) =>
                items === undefined ? Effect.fail(Option.none()) : Effect.succeed(Chunk.unsafeFromArray(items))
              )
            )
          )
        ),
      query: (plan) =>
        Effect.gen(function* () {
          const { add, result } = Derive.collector(plan)
          const pull = yield* start(plan.pattern, plan)
          for (let items = yield* pull; items !== undefined; items = yield* pull) yield* add(items)
          return yield* result()
        })
    }
  })
