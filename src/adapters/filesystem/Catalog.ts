/**
 * The calls that read many entries. A scan reads only the head of each Markdown file, and remembers what it parsed
 * for as long as the file's stamp, or the watcher, vouches for it.
 */
import * as Fs from "node:fs"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import { type ContentError, InvalidUriError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Pattern } from "../../model/Pattern.js"
import type { Derivable, Essentials } from "../Driver.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { Gate } from "./Gate.js"
import * as Journal from "./Journal.js"
import * as Look from "./Look.js"
import * as Names from "./Names.js"
import type { Root } from "./Root.js"
import * as SavedIndex from "./SavedIndex.js"
import * as Walk from "./Walk.js"

/** The driver's calls that read many entries. */
export type Catalog = Pick<Essentials, "list"> & Pick<Derivable, "scan">

/** Every file, if a watcher knows them all. A file is the same object for as long as it has not changed. */
export type Watched = Effect.Effect<ReadonlyArray<Walk.File> | undefined>

type Item = Summary | ContentError

interface Row extends Codec.Label {
  /** Absent if the file was too fresh for its stamp to be evidence. */
  readonly stamp: string | undefined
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

const unnamed = (uri: string): ContentError =>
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
  for (let length = headBytes; length <= Disk.small; length *= 16) {
    const wanted = Math.min(length, size)
    const head = Disk.fill(descriptor, (length === headBytes ? buffer : new Uint8Array(wanted)).subarray(0, wanted))
    const metadata = Errno.orThrow(Document.decodeHead(head, length >= size, root))
    if (metadata !== undefined) return metadata
  }
  return undefined
}

/** Reads a row from the disk. It gives `undefined` for a file that needs a full look. */
const parse = (root: Root, file: Walk.File, buffer: Uint8Array): Row | undefined => {
  const { hasSidecar, path, uri } = file
  // The evidence is taken before anything is read, so a later edit cannot hide behind it.
  const early = hasSidecar ? Walk.evidence(root, file) : undefined
  const sidecar = hasSidecar ? Look.readSidecar(root, Look.sidecarPathOf(root, uri)) : undefined
  const { contentType, metadata } = Codec.label(root, uri, sidecar?.bytes)
  const row = (evidence: Walk.Evidence | undefined, own: ContentMetadata | undefined): Row | undefined => {
    if (evidence === undefined || own === undefined) return undefined
    const summary = Codec.summary(uri, contentType, own, evidence.stats)
    return {
      contentType,
      metadata: own,
      stamp: evidence.isSettled ? evidence.stamp : undefined,
      file,
      summary,
      seen: 0
    }
  }
  if (!File.hasFrontmatter(uri, contentType)) return row(early ?? Walk.evidence(root, file), metadata)
  return Disk.using(Disk.open(path), (descriptor) => {
    const evidence = early ?? Walk.evidence(root, file, Fs.fstatSync(descriptor))
    return row(evidence, evidence && frontmatterOf(root, descriptor, evidence.stats.size, buffer))
  })
}

/** The catalog of a folder. The saved index is brought up to date by the time that the Scope closes. */
export const make = (
  gate: Gate,
  stat: Derivable["stat"],
  watched: Watched
): Effect.Effect<Catalog, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { root } = gate
    const { index } = root
    const rows = new Map<string, Row>()
    const buffer = new Uint8Array(headBytes)
    const scope = yield* Effect.scope
    let scans = 0
    let isUnsaved = false
    let savedAt = 0

    const load = yield* Effect.cached(
      index === undefined
        ? Effect.void
        : Effect.uninterruptible(
            SavedIndex.load(root, index, ([uri, stamp, contentType, metadata]) => {
              rows.set(uri, { contentType, metadata, stamp, seen: 0 })
            })
          )
    )
    function* savable(): Iterable<SavedIndex.Row> {
      for (const [uri, { contentType, metadata, stamp }] of rows) if (stamp) yield [uri, stamp, contentType, metadata]
    }
    const save = Effect.suspend(() => {
      if (!isUnsaved || index === undefined || (root.readOnly && index.startsWith(root.prefix))) return Effect.void
      isUnsaved = false
      savedAt = Date.now()
      return Effect.catchAll(SavedIndex.save(root, index, savable()), (error) =>
        Effect.logWarning(`The index was not saved. ${error.message}`)
      )
    }).pipe(Effect.uninterruptible)
    yield* Effect.addFinalizer(() => save)

    /** The summary by the quick ways, or `undefined` if the file needs a full look. */
    const quickly = (file: Walk.File, known: Row | undefined, scan: number): Summary | undefined => {
      if (known?.file === file && file.kind === "plain") return known.summary
      if (file.kind === "unnamed") throw unnamed(file.uri)
      if (file.kind === "twin") return undefined
      const evidence = known?.stamp === undefined ? undefined : Walk.evidence(root, file)
      if (known !== undefined && evidence !== undefined && evidence.stamp === known.stamp) {
        known.file = file
        known.summary ??= Codec.summary(file.uri, known.contentType, known.metadata, evidence.stats)
        return known.summary
      }
      isUnsaved = rows.delete(file.uri) || isUnsaved
      const row = parse(root, file, buffer)
      if (row === undefined) return undefined
      row.seen = scan
      rows.set(file.uri, row)
      isUnsaved ||= row.stamp !== undefined
      return row.summary
    }

    const fully = (uri: string): Effect.Effect<ReadonlyArray<Item>, ContentError> =>
      Effect.matchEffect(stat(uri, {}), {
        onSuccess: (summary) => Effect.succeed([summary]),
        onFailure: (error) => {
          if (error._tag === "ContentNotFoundError") return Effect.succeed([])
          return isEntryFault(error) ? Effect.succeed([error]) : Effect.fail(error)
        }
      })

    const summarise = (files: ReadonlyArray<Walk.File>, pattern: Pattern, view: Journal.View) => {
      const scan = ++scans
      let next = 0
      let seen = 0
      const slice = Effect.suspend(() => {
        const items: Array<Item> = []
        const hard: Array<string> = []
        for (let file = files[next]; file !== undefined && items.length < chunkItems; file = files[next]) {
          next++
          const known = rows.get(file.uri)
          if (known !== undefined) {
            known.seen = scan
            seen++
          }
          if (!pattern.matches(file.uri)) continue
          try {
            const summary = view === Journal.plain ? quickly(file, known, scan) : undefined
            if (summary === undefined) hard.push(file.uri)
            else items.push(summary)
            if (summary !== undefined && known === undefined) seen++
          } catch (thrown) {
            const error = Errno.classify(thrown, file.uri)
            if (isEntryFault(error) && !Errno.isAbsence(error)) items.push(error)
            else hard.push(file.uri)
          }
          if ((known?.summary === undefined || next % 32 === 0) && Disk.slice.isSpent()) break
        }
        return Effect.map(Effect.forEach(hard, fully), (more) => Chunk.unsafeFromArray(items.concat(...more)))
      })
      const finish = Effect.suspend(() => {
        if (seen < rows.size) {
          for (const [uri, row] of rows) {
            if (row.seen < scan && ContentUri.isWithin(uri, pattern.folder)) isUnsaved = rows.delete(uri)
          }
        }
        const isDue = index !== undefined && isUnsaved && Date.now() - savedAt > saveEveryMillis
        return isDue ? Effect.forkIn(Effect.zipRight(Disk.slice.yieldNow, save), scope) : Effect.void
      })
      return Stream.repeatEffectChunkOption(
        Effect.suspend(() =>
          next < files.length
            ? Effect.asSomeError(Effect.zipRight(Disk.slice.yieldIfSpent, slice))
            : Effect.zipRight(finish, Effect.fail(Option.none()))
        )
      )
    }

    const filesUnder = (folder: string, view: Journal.View): Effect.Effect<ReadonlyArray<Walk.File>, ContentError> =>
      Effect.flatMap(
        view === Journal.plain && !Names.isPrivate(folder) ? watched : Effect.succeed(undefined),
        (files) => (files === undefined ? Walk.files(root, folder, view) : Effect.succeed(files))
      )

    return {
      list: (folder) =>
        Effect.map(
          Effect.flatMap(gate.settle, (view) => filesUnder(folder, view)),
          (files) => {
            const uris = files.filter(({ kind }) => kind !== "unnamed").map(({ uri }) => uri)
            return files.some(({ kind }) => kind === "twin") ? Array.from(new Set(uris)) : uris
          }
        ),
      scan: (pattern) =>
        Stream.unwrap(
          Effect.gen(function* () {
            const view = yield* Effect.zipRight(load, gate.settle)
            const files = yield* filesUnder(pattern.folder, view)
            const hasTwins = files.some(({ kind }) => kind === "twin")
            return summarise(
              hasTwins ? Array.from(new Map(files.map((file) => [file.uri, file])).values()) : files,
              pattern,
              view
            )
          })
        )
    }
  })
