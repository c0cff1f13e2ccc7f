/**
 * The log of what commands have changed, as it is stored. Each change has a numbered folder with `command.json`, a record
 * for each of its commits, and packs: the bytes of the files that it replaced, one after the other.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type * as ContentAdapter from "../../adapters/ContentAdapter.js"
import * as Buffering from "../../formats/Buffering.js"
import * as Envelope from "../../formats/Envelope.js"
import type * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Bytes from "../../model/Bytes.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"

type Op<A> = Effect.Effect<A, ContentError>
type Paths = ReadonlyArray<string>
type ByteStream = Stream.Stream<Uint8Array, ContentError>

/** The version of the layout that this code writes, and the newest that it reads. */
const format = 1

/** The changes that are kept. */
const capacity = 100

const folder = `${ContentUri.privateFolder}/changes`

/** A file as it was before a change. */
export interface Copy extends Omit<File.File, "bytes"> {
  readonly digest: string
  /** Where it pointed, if it was a symbolic link. */
  readonly link?: string | undefined
  /** The name of the pack that has its bytes, and where they are in it. */
  readonly pack: string
  readonly start: number
  readonly end: number
}

/** What a commit does to one entry. Null stands for an absent one. */
export interface Item {
  readonly uri: string
  readonly before: Copy | null
  /** The digest of the file that the commit leaves. */
  readonly after: string | null
  /** The revision that it left, once that is known. */
  readonly revision?: string | undefined
  readonly movedFrom?: string | undefined
  /** Whether the commit gave the file another mode. */
  readonly setsMode?: boolean | undefined
}

/** One atomic call on the adapter. It is recorded before the call, and confirmed after it. */
export interface Commit {
  readonly isConfirmed: boolean
  readonly items: ReadonlyArray<Item>
}

/** What is known of a command when it starts to write. */
export interface Heading {
  readonly command: string
  readonly time: Date
  /** The change that it takes back. */
  readonly undoes?: number | undefined
}

/** All that one command did. */
export interface Change extends Heading {
  readonly id: number
  readonly commits: ReadonlyArray<Commit>
}

/** The log in an adapter's private folder. */
export interface ChangeLog {
  /** Takes the next id. Here and below, `copyOf` names the entries whose permissions the record follows. */
  readonly begin: (heading: Heading, copyOf: Paths) => Op<number>
  readonly saveHeading: (id: number, heading: Heading, copyOf: Paths) => Op<unknown>
  readonly saveCommit: (id: number, index: number, commit: Commit, copyOf: Paths) => Op<unknown>
  readonly savePack: (id: number, pack: string, bytes: Uint8Array | ByteStream, copyOf: Paths) => Op<unknown>
  /** Removes a commit that was refused, with its packs. */
  readonly discard: (id: number, index: number, packs: ReadonlyArray<string>) => Op<unknown>
  readonly remove: (id: number) => Op<unknown>
  /** Removes the oldest changes, if there are too many. */
  readonly trim: Op<unknown>
  /** Oldest first. Those that this user may not read are left out. */
  readonly changes: Op<ReadonlyArray<Change>>
  readonly readPack: (id: number, pack: string) => Op<Uint8Array>
  readonly streamPack: (id: number, copy: Copy) => ByteStream
}

const isText = (value: unknown): boolean => typeof value === "string"

const isCopy = (value: unknown): boolean =>
  Metadata.isRecord(value) &&
  [value.digest, value.contentType, value.link ?? ""].every(isText) &&
  [value.start, value.end].every(Number.isSafeInteger) &&
  /^\d+-\d+$/.test(String(value.pack))

const isItem = (value: unknown): boolean =>
  Metadata.isRecord(value) &&
  isText(value.uri) &&
  (value.before === null || isCopy(value.before)) &&
  (value.after === null || isText(value.after))

const isCommit = ({ items }: Record<string, unknown>): boolean => Array.isArray(items) && items.every(isItem)

const isHeading = ({ command, time }: Record<string, unknown>): boolean => isText(command) && time instanceof Date

const idOf = (path: string): number => Number.parseInt(path.slice(folder.length + 1), 10)

/** The log that an adapter keeps. */
export const make = (adapter: ContentAdapter.Service): ChangeLog => {
  const { limits } = adapter.description.constraints
  const optionsFor = (copyOf: Paths) => ({ createDirectories: true, copyOf })
  const pathOf = (id: number, name: string): string => `${folder}/${id}/${name}`
  const paths = Effect.suspend(() => adapter.list(folder, {}))
  const idsIn = (all: ReadonlyArray<string>): Array<number> =>
    [...new Set(all.map(idOf))].filter(Number.isSafeInteger).sort((self, that) => self - that)

  const save = (path: string, value: object, copyOf: Paths, failIfExists?: boolean): Op<unknown> => {
    const data = `${Envelope.encode({ changeLog: format, ...value })}\n`
    return adapter.write(
      path,
      { data, contentType: "application/json", metadata: {} },
      { ...optionsFor(copyOf), failIfExists }
    )
  }

  const load = <A>(path: string, isValid: (value: Record<string, unknown>) => boolean): Op<A> =>
    Effect.gen(function* () {
      const { data } = yield* adapter.read(path, { noCache: true })
      const decoded = Envelope.decode(typeof data === "string" ? data : new TextDecoder().decode(data))
      const checked = Either.flatMap(decoded, (value) => {
        const record = Metadata.isRecord(value) ? value : {}
        const version = Number(record.changeLog)
        if (version > format) return Either.left(Envelope.tooNew("The log of changes", version, format))
        return isValid(record) ? Either.right(record as A) : Either.left(Envelope.damaged("it is no change"))
      })
      return yield* Effect.mapError(Eithers.toEffect(checked), (error) => annotate(error, { uri: path }))
    })

  const loadChange = (id: number, all: ReadonlyArray<string>): Op<ReadonlyArray<Change>> =>
    Effect.gen(function* () {
      const { command, time, undoes } = yield* load<Heading>(pathOf(id, "command.json"), isHeading)
      const records = all
        .filter((path) => idOf(path) === id && /\/\d+\.json$/.test(path))
        .sort((self, that) => self.localeCompare(that, "en", { numeric: true }))
      const commits = yield* Effect.forEach(records, (path) => load<Commit>(path, isCommit), { concurrency: 8 })
      return [{ id, command, time, undoes, commits }]
    }).pipe(
      Effect.catchIf(
        ({ _tag }) => _tag === "ContentNotFoundError" || _tag === "ContentAccessError",
        () => Effect.succeed([])
      )
    )

  const removeAll = (all: ReadonlyArray<string>): Op<unknown> => Effect.forEach(all, (path) => adapter.delete(path, {}))

  // The heading goes first, so that a change that is half removed is no longer in the log.
  const remove = (id: number): Op<unknown> =>
    Effect.zipRight(
      adapter.delete(pathOf(id, "command.json"), {}),
      Effect.flatMap(adapter.list(`${folder}/${id}`, {}), removeAll)
    )

  const readPack = (id: number, pack: string): Op<Uint8Array> =>
    Effect.map(adapter.read(pathOf(id, `${pack}.bin`), {}), ({ data }) => Bytes.from(data))

  return {
    remove,
    readPack,
    begin: (heading, copyOf) =>
      OptimisticRetry.run(() =>
        OptimisticRetry.attempt(
          Effect.flatMap(paths, (all) => {
            const id = (idsIn(all).at(-1) ?? 0) + 1
            const isExclusive = adapter.description.capabilities.conditionalWrites || undefined
            return Effect.as(save(pathOf(id, "command.json"), heading, copyOf, isExclusive), id)
          })
        )
      ),
    saveHeading: (id, heading, copyOf) => save(pathOf(id, "command.json"), heading, copyOf),
    saveCommit: (id, index, commit, copyOf) => save(pathOf(id, `${index}.json`), commit, copyOf),
    savePack: (id, pack, bytes, copyOf) => {
      const options = optionsFor(copyOf)
      const [path, content] = [pathOf(id, `${pack}.bin`), { contentType: ContentType.binary, metadata: {} }]
      const write = (data: Uint8Array): Op<unknown> => adapter.write(path, { ...content, data }, options)
      if (Bytes.isBytes(bytes)) return write(bytes)
      return (
        adapter.writeStream?.(path, { ...content, data: bytes }, options) ??
        Effect.flatMap(Buffering.collect(bytes, limits), write)
      )
    },
    discard: (id, index, packs) =>
      removeAll([`${index}.json`, ...packs.map((pack) => `${pack}.bin`)].map((name) => pathOf(id, name))),
    trim: Effect.flatMap(paths, (all) => Effect.forEach(idsIn(all).slice(0, -capacity), remove)),
    changes: Effect.flatMap(paths, (all) =>
      Effect.map(
        Effect.forEach(idsIn(all), (id) => loadChange(id, all), { concurrency: 8 }),
        (found) => found.flat()
      )
    ),
    streamPack: (id, { end, pack, start }) =>
      adapter.readStream?.(pathOf(id, `${pack}.bin`), { range: { start, end } }) ??
      Stream.fromEffect(Effect.map(readPack(id, pack), (bytes) => bytes.subarray(start, end)))
  }
}

/** Removes every change that has a copy of an entry, also under the names that it had before. */
export const purge = (log: ChangeLog, path: string): Op<void> =>
  Effect.flatMap(log.changes, (changes) => {
    const names = new Set([path])
    const touching = changes.toReversed().filter(({ commits }) => {
      const own = commits
        .toReversed()
        .flatMap(({ items }) =>
          items.filter(({ movedFrom, uri }) => names.has(uri) && (movedFrom === undefined || names.add(movedFrom)))
        )
      return own.length > 0
    })
    return Effect.forEach(touching, ({ id }) => log.remove(id), { discard: true })
  })
