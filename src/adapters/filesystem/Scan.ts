/**
 * `list` and `scan`. A scan reads only the head of each Markdown file. What it parsed is cached until the file's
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
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import { type ContentError, InvalidUriError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Pattern } from "../../model/Pattern.js"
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
export type Scan = Pick<Essentials, "list"> & Pick<Derivable, "scan">

/** Every file, if a watcher knows them all. A file is the same object for as long as it has not changed. */
export type WatchedFiles = Effect.Effect<ReadonlyArray<Walk.File> | undefined>

type Item = Summary | ContentError

interface Row extends Codec.Label {
  /** Absent if the file had changed too recently for its fingerprint to be reliable. */
  readonly fingerprint: string | undefined
  /** The file for which the summary was last confirmed. A row from the saved index has neither yet. */
  file?: Walk.File
  summary?: Summary
  /** The last scan that saw the entry. */
  seen: number
}

const headBytes = 4096
const chunkItems = 4096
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

/** Reads a row from the disk, or gives `undefined` if the file has to be read whole. */
const parse = (root: Root, file: Walk.File, buffer: Uint8Array): Row | undefined => {
  const { hasSidecar, path, uri } = file
  // Stat before reading, so that an edit during the read changes the fingerprint.
  const statsBefore = hasSidecar ? Walk.statEntry(root, file) : undefined
  const sidecar = hasSidecar ? EntrySnapshot.readSidecar(root, EntrySnapshot.sidecarPathOf(root, uri)) : undefined
  const label = Codec.label(root, uri, sidecar?.bytes)
  const { contentType, metadata } = label
  const format = File.formatOf(uri, contentType, root)
  const row = (entryStats: Walk.EntryStats | undefined, own: ContentMetadata | undefined): Row | undefined => {
    if (entryStats === undefined || own === undefined) return undefined
    const summary = Codec.summary(uri, contentType, own, entryStats.stats)
    return {
      contentType,
      metadata: own,
      fingerprint: entryStats.isReliable ? entryStats.fingerprint : undefined,
      file,
      summary,
      seen: 0
    }
  }
  if (format === "plain") return row(statsBefore ?? Walk.statEntry(root, file), metadata)
  return Disk.using(Disk.open(path), (descriptor) => {
    const entryStats = statsBefore ?? Walk.statEntry(root, file, Fs.fstatSync(descriptor))
    if (entryStats === undefined) return undefined
    const { size } = entryStats.stats
    if (format === "frontmatter") {
      const own = frontmatterOf(root, descriptor, size, buffer)
      return row(entryStats, own && Beside.add(own, label))
    }
    if (size > Math.min(root.limits.metadataBytes, root.limits.entryBytes)) return undefined
    const bytes = Disk.fill(descriptor, new Uint8Array(size))
    const attributes = { sidecar: label.sidecar }
    return row(entryStats, Errors.orThrow(FileCodec.view(uri, { bytes, contentType, attributes }, root)).metadata)
  })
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
    let isUnsaved = false
    let savedAt = Number.NEGATIVE_INFINITY

    const load = yield* Effect.cached(
      index === undefined
        ? Effect.void
        : Effect.uninterruptible(
            SavedIndex.load(root, index, ([uri, fingerprint, contentType, metadata]) => {
              rows.set(uri, { contentType, metadata, fingerprint, seen: 0 })
            })
          )
    )
    function* savable(): Iterable<SavedIndex.Row> {
      for (const [uri, { contentType, metadata, fingerprint }] of rows)
        if (fingerprint) yield [uri, fingerprint, contentType, metadata]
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

    /** The summary from the cache or from the file's head, or `undefined` if the file has to be read whole. */
    const fromHead = (file: Walk.File, known: Row | undefined, scan: number): Summary | undefined => {
      if (known?.file === file && file.kind === "plain") return known.summary
      if (file.kind === "unaddressable") throw unaddressable(file.uri)
      if (file.kind === "ambiguous") return undefined
      const entryStats = known?.fingerprint === undefined ? undefined : Walk.statEntry(root, file)
      if (known !== undefined && entryStats !== undefined && entryStats.fingerprint === known.fingerprint) {
        known.file = file
        known.summary ??= Codec.summary(file.uri, known.contentType, known.metadata, entryStats.stats)
        return known.summary
      }
      isUnsaved = rows.delete(file.uri) || isUnsaved
      const row = parse(root, file, buffer)
      if (row === undefined) return undefined
      row.seen = scan
      rows.set(file.uri, row)
      isUnsaved ||= row.fingerprint !== undefined
      return row.summary
    }

    const fromStat = (uri: string): Effect.Effect<ReadonlyArray<Item>, ContentError> =>
      Effect.matchEffect(stat(uri, {}), {
        onSuccess: (summary) => Effect.succeed([summary]),
        onFailure: (error) => {
          if (error._tag === "ContentNotFoundError") return Effect.succeed([])
          return isEntryFault(error) ? Effect.succeed([error]) : Effect.fail(error)
        }
      })

    const summarise = (files: ReadonlyArray<Walk.File>, pattern: Pattern, overlay: Journal.Overlay) => {
      const scan = ++scans
      let next = 0
      let seen = 0
      const nextChunk = Effect.suspend(() => {
        const items: Array<Item> = []
        const slow: Array<string> = []
        for (let file = files[next]; file !== undefined && items.length < chunkItems; file = files[next]) {
          next++
          const known = rows.get(file.uri)
          if (known !== undefined) {
            known.seen = scan
            seen++
          }
          if (!pattern.matches(file.uri)) continue
          try {
            const summary = overlay === Journal.noOverlay ? fromHead(file, known, scan) : undefined
            if (summary === undefined) slow.push(file.uri)
            else items.push(summary)
            if (summary !== undefined && known === undefined) seen++
          } catch (thrown) {
            const error = Errors.classify(thrown, file.uri)
            if (isEntryFault(error) && !Errors.isAbsence(error)) items.push(error)
            else slow.push(file.uri)
          }
          if ((known?.summary === undefined || next % 32 === 0) && Disk.slice.isSpent()) break
        }
        return Effect.map(Effect.forEach(slow, fromStat), (more) => Chunk.unsafeFromArray(items.concat(...more)))
      })
      const finish = Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (seen < rows.size) {
          for (const [uri, row] of rows) {
            if (row.seen < scan && ContentUri.isWithin(uri, pattern.folder)) isUnsaved = rows.delete(uri)
          }
        }
        const isDue = index !== undefined && isUnsaved && now - savedAt > saveEveryMillis
        return isDue ? Effect.forkIn(Effect.zipRight(Disk.slice.yieldNow, save), scope) : Effect.void
      })
      return Stream.repeatEffectChunkOption(
        Effect.suspend(() =>
          next < files.length
            ? Effect.asSomeError(Effect.zipRight(Disk.slice.yieldIfSpent, nextChunk))
            : Effect.zipRight(finish, Effect.fail(Option.none()))
        )
      )
    }

    const filesUnder = (
      folder: string,
      overlay: Journal.Overlay
    ): Effect.Effect<ReadonlyArray<Walk.File>, ContentError> =>
      Effect.flatMap(
        overlay === Journal.noOverlay && !Names.isPrivate(folder) ? watched : Effect.succeed(undefined),
        (files) => (files === undefined ? Walk.files(root, folder, overlay) : Effect.succeed(files))
      )

    return {
      list: (folder) =>
        Effect.map(
          Effect.flatMap(recovery.beforeRead, (overlay) => filesUnder(folder, overlay)),
          (files) => {
            const uris = files.filter(({ kind }) => kind !== "unaddressable").map(({ uri }) => uri)
            return files.some(({ kind }) => kind === "ambiguous") ? Array.from(new Set(uris)) : uris
          }
        ),
      scan: (pattern) =>
        Stream.unwrap(
          Effect.gen(function* () {
            const overlay = yield* Effect.zipRight(load, recovery.beforeRead)
            const files = yield* filesUnder(pattern.folder, overlay)
            const hasAmbiguous = files.some(({ kind }) => kind === "ambiguous")
            return summarise(
              hasAmbiguous ? Array.from(new Map(files.map((file) => [file.uri, file])).values()) : files,
              pattern,
              overlay
            )
          })
        )
    }
  })
