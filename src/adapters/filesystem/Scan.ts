/**
 * `list`, `scan` and `query`. A scan reads only the head of each Markdown file. What it parsed is cached until the file's
 * fingerprint changes or the watcher reports an event.
 */

import * as Fs from "node:fs"
import * as Chunk from "effect/Chunk"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Beside from "../../formats/Beside.js"
import * as Document from "../../formats/Document.js"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Lru from "../../internal/Lru.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import { type ContentError, InvalidUriError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Pattern } from "../../model/Pattern.js"
import * as Query from "../../model/Query.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials } from "../Driver.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as Journal from "./Journal.js"
import * as Names from "./Names.js"
import type { Recovery } from "./Recovery.js"
import type { Root } from "./Root.js"
import * as SavedIndex from "./SavedIndex.js"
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

interface Row extends SavedIndex.Row {
  /** False if the file had changed too recently for its fingerprint to be reliable. */
  readonly isReliable: boolean
  birthtimeMs: number
  /** The watcher's file for which the row was last confirmed. */
  file: Walk.File | undefined
  /** Made when a query first wants the entry. Most never are, and two Dates for each would be most of the garbage. */
  summary: Summary | undefined
  /** The last scan that saw the entry. */
  seen: number
}

/** Every row has one shape, which keeps the loop over them fast. */
const makeRow = (
  { contentType, metadata, sidecar, uri }: Omit<SavedIndex.Row, keyof Fs.Stats>,
  { birthtimeMs = Number.NaN, ctimeMs, ino, mtimeMs, size }: Omit<Walk.Fingerprint, "sidecar"> & Partial<Fs.Stats>,
  isReliable: boolean
): Row => {
  return {
    uri,
    contentType,
    metadata,
    sidecar,
    ino,
    size,
    mtimeMs,
    ctimeMs,
    birthtimeMs,
    isReliable,
    file: undefined,
    summary: undefined,
    seen: 0
  }
}

const headBytes = 4096
const chunkItems = 4096
const recentFilters = 32
const saveEveryMillis = 10_000

/** A failure of one entry, which leaves the others to be loaded. */
const isEntryFault = (error: ContentError): boolean => error._tag !== "ContentAdapterError"

const unaddressable = (uri: string): ContentError =>
  new InvalidUriError({
    uri,
    message: `No URI spells the name ${JSON.stringify(uri)}: it is too long, not UTF-8, or has a control character. Rename it.`
  })

/** The frontmatter of an open file, or `undefined` if it would take more than a small read. */
const frontmatterOf = (
  root: Root,
  descriptor: number,
  size: number,
  buffer: Uint8Array
): ContentMetadata | undefined => {
  for (let length = headBytes; length <= Disk.smallBytes; length *= 16) {
    const wanted = Math.min(length, size)
    const head = Disk.fill(descriptor, (length === headBytes ? buffer : new Uint8Array(wanted)).subarray(0, wanted))
    const metadata = Errors.orThrow(Document.decodeHead(head, length >= size, root))
    if (metadata !== undefined) return metadata
  }
  return undefined
}

/** The fields in an open file, or `undefined` if the file has to be read whole. */
const fieldsOf = (
  root: Root,
  uri: string,
  label: Codec.Label,
  descriptor: number,
  size: number
): ContentMetadata | undefined => {
  if (size > Math.min(root.limits.metadataBytes, root.limits.entryBytes)) return undefined
  const bytes = Disk.fill(descriptor, new Uint8Array(size))
  const file = { bytes, contentType: label.contentType, attributes: { sidecar: label.sidecar } }
  return Errors.orThrow(FileCodec.view(uri, file, root)).metadata
}

/** Reads a row from the disk, or gives `undefined` if the file has to be read whole. */
const parse = (root: Root, file: Walk.File, buffer: Uint8Array): Row | undefined => {
  const { hasSidecar, uri } = file
  // Stat before reading, so that an edit during the read changes the fingerprint.
  let found = hasSidecar ? Walk.statEntry(root, file) : undefined
  const sidecar = hasSidecar ? EntrySnapshot.readSidecar(root, EntrySnapshot.sidecarPathOf(root, uri)) : undefined
  const label = Codec.label(root, uri, sidecar?.bytes)
  const { contentType } = label
  const format = File.formatOf(uri, contentType, root)
  let metadata: ContentMetadata | undefined = label.metadata
  if (format === "plain") found ??= Walk.statEntry(root, file)
  else {
    const descriptor = Disk.open(file.path)
    try {
      found ??= Walk.statEntry(root, file, Fs.fstatSync(descriptor))
      if (found === undefined) return undefined
      const { size } = found.stats
      if (format === "data") metadata = fieldsOf(root, uri, label, descriptor, size)
      else {
        const own = frontmatterOf(root, descriptor, size, buffer)
        metadata = own && Beside.add(own, label)
      }
    } finally {
      Fs.closeSync(descriptor)
    }
  }
  return (
    found && metadata && makeRow({ uri, contentType, metadata, sidecar: found.sidecar }, found.stats, found.isReliable)
  )
}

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
    const { index } = root
    const rows = new Map<string, Row>()
    const buffer = new Uint8Array(headBytes)
    const scope = yield* Effect.scope
    let scans = 0
    let lastWatched: { readonly known: ReadonlyArray<Walk.File>; readonly listed: Listed } | undefined
    let isUnsaved = false
    let savedAt = Number.NEGATIVE_INFINITY

    const load = yield* Effect.cached(
      index === undefined
        ? Effect.void
        : Effect.uninterruptible(SavedIndex.load(root, index, (row) => rows.set(row.uri, makeRow(row, row, true))))
    )
    function* savable(): Iterable<SavedIndex.Row> {
      for (const row of rows.values()) if (row.isReliable) yield row
    }
    const save = Effect.flatMap(Clock.currentTimeMillis, (now) => {
      if (!isUnsaved || index === undefined || (root.readOnly && index.startsWith(root.prefix))) return Effect.void
      isUnsaved = false
      savedAt = now
      return Effect.catchAll(SavedIndex.save(root, index, savable()), (error) =>
        Effect.logWarning(`The index was not saved. ${error.message}`)
      )
    }).pipe(Effect.uninterruptible)
    yield* Effect.addFinalizer(() => save)

    const forget = (row: Row): void => {
      row.file = undefined
      isUnsaved = rows.delete(row.uri)
    }

    /** The row from the cache or from the file's head, or `undefined` if the file has to be read whole. */
    const fromHead = (file: Walk.File, known: Row | undefined): Row | undefined => {
      if (file.kind === "unaddressable") throw unaddressable(file.uri)
      if (file.kind === "ambiguous") return undefined
      const found = known?.isReliable ? Walk.statEntry(root, file) : undefined
      if (known !== undefined && found !== undefined && Walk.hasFingerprint(found, known)) {
        known.birthtimeMs = found.stats.birthtimeMs
        return known
      }
      if (known !== undefined) forget(known)
      const row = parse(root, file, buffer)
      if (row === undefined) return undefined
      rows.set(file.uri, row)
      isUnsaved ||= row.isReliable
      return row
    }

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
      const finish = Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (!hasSkipped && seen < rows.size) {
          for (const [uri, row] of rows) {
            if (row.seen < scan && ContentUri.isWithin(uri, pattern.folder)) forget(row)
          }
        }
        const isDue = index !== undefined && isUnsaved && now - savedAt > saveEveryMillis
        return isDue ? Effect.forkIn(Effect.zipRight(Disk.slice.yieldNow, save), scope) : Effect.void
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
