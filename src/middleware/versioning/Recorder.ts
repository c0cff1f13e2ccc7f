/**
 * Makes versions. A version is always copied from what the adapter holds, never from what a write intends, so history
 * cannot show a state that the entry did not have.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Conditions from "../../adapters/Conditions.js"
import type * as ContentAdapter from "../../adapters/ContentAdapter.js"
import { isUndecodable } from "../../adapters/common/Derive.js"
import type { StoredStat } from "../../adapters/Driver.js"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import type * as Operation from "../Operation.js"
import { type Archive, type Kept, type Log, type Logged, orAbsent } from "./Archive.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What a write asked of history, and the revision that it left. */
export interface Wish {
  readonly revision?: string | undefined
  readonly createVersion?: boolean | undefined
  readonly versionId?: string | undefined
}

/** The steps that keep history in line with the content. */
export interface Recorder {
  /**
   * Makes sure that the entry's present state is a version, unless the change's own condition rules out that it is
   * replaced, or it is spared. The revision is `undefined` if the entry is absent.
   */
  readonly before: (
    change: Operation.Write | Operation.Delete,
    isSpared: boolean
  ) => Op<{ readonly revision: string | undefined; readonly log: Log; readonly isRefused: boolean }>
  /** Records what a write left, and drops the versions that are too many. */
  readonly after: (uri: string, wish: Wish) => Op<void>
  readonly deleted: (uri: string, soft: boolean) => Op<void>
  /** Files the history of `from` under `to`. `formerUri` is `from` as callers name it. */
  readonly moved: (from: string, to: string, formerUri: string) => Op<void>
  readonly purge: (uri: string) => Op<void>
}

/** How much may be copied at once. What is over the threshold is mostly streamed, and counts as no more than that. */
const maxBytesInHand = 16 * Buffering.threshold

const isSame = (self: Kept, that: Kept): boolean =>
  Bytes.equals(self.source ?? self.data, that.source ?? that.data) && Metadata.equals(self.metadata, that.metadata)

const withMode = (log: Log, { attributes }: StoredStat): Log =>
  attributes?.mode === log.mode ? log : { ...log, mode: attributes?.mode }

/** The next number that no version has as its id. */
const nextNumber = (counter: number, versions: ReadonlyArray<Logged>): number => {
  let number = counter + 1
  while (versions.some(({ id }) => id === String(number))) number++
  return number
}

/** Records the entries of an adapter in an archive. */
export const make = (adapter: ContentAdapter.Service, archive: Archive, maxVersions: number): Recorder => {
  const memory = Effect.unsafeMakeSemaphore(maxBytesInHand)
  const read = (uri: string) => orAbsent(adapter.read(uri, { format: "source", noCache: true }))
  // A file with broken frontmatter has no summary, and is worth keeping all the same.
  const stat = (uri: string): Op<StoredStat | undefined> =>
    Effect.catchIf(orAbsent(adapter.stat(uri, { withAttributes: true })), isUndecodable, () =>
      Effect.map(read(uri), (entry) => entry && { ...entry, attributes: entry.file?.attributes })
    )

  const streamOf = ({ contentType, revision, size, uri }: StoredStat) =>
    size > Buffering.threshold &&
    archive.canStream &&
    !File.holdsFields(uri, contentType, adapter.description.constraints)
      ? adapter.readStream?.(uri, { ifRevision: revision })
      : undefined

  /** The log with the entry's present state at its head. Each record that this writes is added to `saved`. */
  const capture = (log: Log, seen: StoredStat, saved: Array<Logged>, always: boolean): Op<Log> =>
    Effect.gen(function* () {
      const stream = streamOf(seen)
      const entry = stream === undefined ? yield* read(seen.uri) : { ...seen, data: "" }
      if (entry === undefined) return log
      const { contentType, revision, size, updatedAt } = entry
      const [head, ...older] = log.versions
      if (
        !always &&
        head?.size === size &&
        head.contentType === contentType &&
        !head.attached &&
        stream === undefined
      ) {
        // A version from a time when the file was more closed may be for its owner alone.
        const last = yield* Effect.catchTag(orAbsent(archive.load(head)), "ContentAccessError", () =>
          Effect.succeed(undefined)
        )
        if (last !== undefined && isSame(last, entry)) {
          return { ...log, versions: [{ ...head, revision, deletedAt: undefined }, ...older], unversioned: undefined }
        }
      }
      const counter = nextNumber(log.counter, log.versions)
      const { mode: _, ...others } = seen.attributes ?? {}
      const attributes = Object.keys(others).length > 0 ? others : undefined
      const record = yield* archive.save(seen.uri, { ...entry, attributes }, stream)
      const version = { id: String(counter), createdAt: updatedAt, contentType, size, revision, ...record }
      saved.push(version)
      return { uri: log.uri, counter, versions: [version, ...log.versions], mode: log.mode }
    }).pipe(memory.withPermits(Math.min(seen.size, Buffering.threshold)))

  /** Changes a log, then removes the records that it has let go of, and those of attempts that lost a race. */
  const revise = (uri: string, change: (log: Log, saved: Array<Logged>) => Op<Log>): Op<Log> =>
    Effect.suspend(() => {
      const saved: Array<Logged> = []
      let former: ReadonlyArray<Logged> = []
      const attempt = (log: Log): Op<Log> => {
        former = log.versions
        return change(log, saved)
      }
      return Effect.tap(archive.update(uri, attempt), ({ versions }) => {
        const kept = new Set(versions.map(({ record }) => record))
        return archive.discard([...saved, ...former].filter(({ record }) => !kept.has(record)))
      })
    })

  const trim = (log: Log): Log =>
    log.versions.length > maxVersions ? { ...log, versions: log.versions.slice(0, maxVersions) } : log

  const before: Recorder["before"] = ({ _tag, options, uri }, isSpared) =>
    Effect.suspend(() => {
      let revision: string | undefined
      let isRefused = false
      const save = (log: Log, saved: Array<Logged>): Op<Log> =>
        Effect.flatMap(stat(uri), (seen) => {
          revision = seen?.revision
          isRefused = Conditions.conflict(uri, revision, options) !== undefined
          const isWaived = isSpared || isRefused || (_tag === "Write" && revision === log.unversioned)
          if (seen === undefined || isWaived) return Effect.succeed(log)
          const current = withMode(log, seen)
          return revision === log.versions[0]?.revision ? Effect.succeed(current) : capture(current, seen, saved, false)
        })
      return Effect.map(revise(uri, save), (log) => ({ revision, log, isRefused }))
    })

  const after: Recorder["after"] = (uri, { createVersion, revision, versionId }) =>
    Effect.asVoid(
      revise(uri, (log, saved) =>
        Effect.gen(function* () {
          const [head] = log.versions
          if (createVersion === false) return trim({ ...log, unversioned: revision })
          const always = createVersion === true || versionId !== undefined
          const seen = yield* stat(uri)
          // Where a revision is a hash of the content, a write that changes nothing leaves the head's own revision.
          const isNew = seen?.revision !== head?.revision || head?.deletedAt !== undefined
          const next =
            seen !== undefined && (isNew || always) ? yield* capture(withMode(log, seen), seen, saved, always) : log
          if (versionId === undefined || next.versions.some(({ id }) => id === versionId)) return trim(next)
          const written = next.versions.find((version) => version.revision === revision)
          const versions = next.versions.map((version) =>
            version === written ? { ...version, id: versionId } : version
          )
          return trim({ ...next, versions })
        })
      )
    )

  const moved: Recorder["moved"] = (from, to, formerUri) =>
    Effect.gen(function* () {
      if (archive.keyOf(from) === archive.keyOf(to)) return
      const source = yield* archive.log(from)
      const records = new Set(source.versions.map(({ record }) => record))
      const others = (log: Log) => log.versions.filter(({ record }) => !records.has(record))
      // The target gets them before the source lets go, so that a crash in between loses none.
      yield* archive.update(to, (log) =>
        Effect.sync(() => {
          let counter = Math.max(log.counter, source.counter)
          const renumbered = others(log).map((version) => {
            if (!source.versions.some(({ id }) => id === version.id)) return version
            counter = nextNumber(counter, [...source.versions, ...log.versions])
            return { ...version, id: String(counter) }
          })
          const arrived = source.versions.map((version) => ({ ...version, formerUri: version.formerUri ?? formerUri }))
          return { uri: log.uri, counter, versions: [...arrived, ...renumbered], mode: source.mode }
        })
      )
      yield* archive.update(from, (log) => Effect.succeed({ ...log, versions: others(log), unversioned: undefined }))
      yield* after(to, {})
      // The present state is the one version that readers of the new path see anyway.
      yield* archive.update(to, (log) =>
        Effect.map(stat(to), (seen) => {
          const [head, ...older] = log.versions
          const isPresent = head?.formerUri !== undefined && head.revision === seen?.revision
          return isPresent ? { ...log, versions: [{ ...head, formerUri: undefined }, ...older] } : log
        })
      )
    })

  return {
    before,
    after,
    moved,
    deleted: (uri, soft) =>
      Effect.asVoid(
        revise(uri, (log) =>
          Effect.map(Clock.currentTimeMillis, (now) => {
            const [head, ...older] = log.versions
            return trim(soft && head ? { ...log, versions: [{ ...head, deletedAt: new Date(now) }, ...older] } : log)
          })
        )
      ),
    purge: (uri) =>
      Effect.asVoid(revise(uri, (log) => Effect.succeed({ ...log, versions: [], unversioned: undefined })))
  }
}
