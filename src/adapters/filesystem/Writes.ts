/**
 * The calls that change the folder. Each plans its `PendingChange`s, and `Commit` applies them.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import type { Essentials, Extras, MoveOptions, Step, StepResult, Written } from "../Driver.js"
import * as Access from "./Access.js"
import * as Acl from "./Acl.js"
import * as Codec from "./Codec.js"
import * as Commit from "./Commit.js"
import * as Denial from "./Denial.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileChanges from "./FileChanges.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Journal from "./Journal.js"
import * as PendingChange from "./PendingChange.js"
import * as Permissions from "./Permissions.js"
import type { Recovery } from "./Recovery.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Staging from "./Staging.js"
import * as Walk from "./Walk.js"

type Pending = PendingChange.PendingChange

/** The driver's calls that change something. */
export type Writes = Pick<Essentials, "write" | "delete"> &
  Pick<Extras, "move" | "transact" | "writeStream" | "createDirectory">

/** Called for each entry that a commit has changed, with its old URI if it was moved. */
export type Notify = (pending: Pending, from?: string) => void

const planStep = (root: Root.Root, pending: Pending, step: Step, source?: Pending, mode?: number): StepResult => {
  if (step.type === "write") {
    PendingChange.checkWritable(root, pending, step.options)
    return PendingChange.write(root, pending, step.content, step.options, source)
  }
  if (step.type === "delete") PendingChange.checkConditions(pending, step.options)
  const result =
    step.type === "delete"
      ? PendingChange.remove(root, pending)
      : ((pending.file && PendingChange.entry(root, pending, step.options.format, mode)) ?? null)
  if (!result && step.required) throw Failure.notFound(step.uri)
  return result
}

/** Whether a step needs the old file's bytes: to give them, or to keep their form. */
const needsBytes = (root: Root.Root, step: Step): boolean =>
  step.type === "read" ||
  (step.type === "write" && ContentType.isText(File.typeOf(step.uri, step.content.contentType, root)))

/** The moves in a transaction, from target to source, whose two paths no other step touches. */
const plainMoves = (steps: ReadonlyArray<Step>): ReadonlyMap<string, string> => {
  const uses = new Map<string, number>()
  for (const { uri } of steps) uses.set(uri, (uses.get(uri) ?? 0) + 1)
  const deleted = new Set(steps.filter(({ type }) => type === "delete").map(({ uri }) => uri))
  const moves = new Map<string, string>()
  for (const step of steps) {
    const from = step.type === "write" ? step.options.movedFrom : undefined
    if (from === undefined || uses.get(step.uri) !== 1 || uses.get(from) !== 1) continue
    // Only one target gets the file itself, or two entries would be hard links to each other.
    if (deleted.delete(from)) moves.set(step.uri, from)
  }
  return moves
}

/** For `keepLinked`: fails if one of the entries is reached through a linked folder, and also has another URI. */
const refuseAliases = (
  root: Root.Root,
  snapshots: ReadonlyArray<EntrySnapshot.EntrySnapshot>
): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    const refuse = (uri: string, other: string): ContentError =>
      Errors.nameConflict(
        uri,
        `"${uri}" is also "${other}", through a linked folder. Remove the link, or delete the file by name.`
      )
    const outside = new Map<string, string>()
    for (const { resolved, uri } of snapshots) {
      const { kind, path } = resolved
      if (kind !== "file") continue
      const own = path.startsWith(root.prefix) ? Root.toUri(path.slice(root.prefix.length)) : undefined
      if (own === undefined) outside.set(path, uri)
      else if (own !== uri) return yield* refuse(uri, own)
    }
    // A file outside the root has no URI of its own, so only a walk can find a second link to its folder.
    for (const file of outside.size === 0 ? [] : yield* Walk.files(root, "", Journal.noOverlay)) {
      const uri = outside.get(file.path)
      if (uri !== undefined && uri !== file.uri && file.kind !== "link") return yield* refuse(uri, file.uri)
    }
  })

const keepsLinked = (step: Step): boolean => step.type === "delete" && step.options.keepLinked === true

/** Whether two names differ only in letter case, and the file system takes them for one. */
const isRecased = ({ file, resolved }: EntrySnapshot.EntrySnapshot, target: ResolvedPath.ResolvedPath): boolean =>
  resolved.path !== target.path &&
  resolved.path.toLowerCase() === target.path.toLowerCase() &&
  Path.dirname(resolved.path) === Path.dirname(target.path) &&
  Disk.lstat(target.path)?.ino === file?.stats.ino &&
  !Fs.readdirSync(Path.dirname(target.path)).includes(Path.basename(target.path))

const planMove = (root: Root.Root, source: Pending, target: Pending, options: MoveOptions): Written => {
  const { file, sidecar, uri: from } = source.snapshot
  if (file === undefined) throw Failure.notFound(from)
  PendingChange.checkConditions(source, { ifRevision: options.ifRevision })
  PendingChange.checkWritable(root, target, { failIfExists: options.failIfExists, movedFrom: from })
  const written = PendingChange.rename(root, source.snapshot, file, target, Codec.label(root, from, sidecar?.bytes))
  PendingChange.remove(root, source)
  return written
}

/** The writes of a folder. Each holds its URIs in `locks` until it has called `notify`. */
export const make = (
  recovery: Recovery,
  statCache: EntrySnapshot.StatCache,
  locks: KeyedLock,
  notify: Notify
): Writes => {
  const { root } = recovery
  const load = (uri: string, wantsBytes: boolean | EntrySnapshot.WantsBytes): Effect.Effect<Pending, ContentError> =>
    Effect.map(
      EntrySnapshot.read(recovery, uri, typeof wantsBytes === "boolean" ? () => wantsBytes : wantsBytes),
      PendingChange.of
    )
  const planOf = <A>(entries: ReadonlyArray<Pending>, result: A): Commit.Plan<A> => ({
    ...FileChanges.of(root, entries),
    result,
    onCommit: () => {
      for (const pending of entries) if (PendingChange.isChanged(pending)) notify(pending)
    }
  })
  const commit = <A>(uris: ReadonlyArray<string>, planning: Effect.Effect<Commit.Plan<A>, ContentError>) =>
    locks.take(uris, () => Commit.run(recovery, uris[0] ?? "", planning))

  const single = (step: Step): Effect.Effect<StepResult, ContentError> => {
    const { uri } = step
    const plan = (pending: Pending): Commit.Plan<StepResult> => planOf([pending], planStep(root, pending, step))
    const planning = Effect.suspend(() => {
      const snapshot = statCache.take(uri)
      const cachedPlan = snapshot && Either.getOrUndefined(Either.try(() => plan(PendingChange.of(snapshot))))
      // A refusal, or a plan to do nothing, would never be checked against the disk.
      if (cachedPlan !== undefined && cachedPlan.changes.length > 0) return Effect.succeed(cachedPlan)
      return Effect.flatMap(load(uri, needsBytes(root, step)), (pending) => Errors.attempt(uri, () => plan(pending)))
    })
    return commit([uri], planning)
  }

  const transact: Writes["transact"] = (steps) => {
    const loaded = new Set(steps.filter((step) => needsBytes(root, step)).map(({ uri }) => uri))
    const moves = plainMoves(steps)
    const planning = Effect.gen(function* () {
      const entries = new Map<string, Pending>()
      const results: Array<StepResult> = []
      const loadOnce = (
        uri: string,
        wantsBytes: boolean | EntrySnapshot.WantsBytes
      ): Effect.Effect<Pending, ContentError> => {
        const known = entries.get(uri)
        return known ? Effect.succeed(known) : Effect.tap(load(uri, wantsBytes), (pending) => entries.set(uri, pending))
      }
      for (const step of steps) {
        const from = moves.get(step.uri)
        const moved = from === undefined ? undefined : yield* loadOnce(from, false)
        // A link is moved as a link only if no other step could change or remove the file behind it.
        const source =
          steps.length === 2 || moved?.snapshot.resolved.path === moved?.snapshot.resolved.real ? moved : undefined
        const wantsBytes = step.type === "read" ? EntrySnapshot.requireBytes(root) : loaded.has(step.uri)
        const pending = yield* loadOnce(step.uri, wantsBytes)
        const isWhole = step.type === "read" && step.options.format === "source" && !pending.isWritten
        const mode = isWhole ? yield* Acl.portableMode(root, pending.snapshot) : undefined
        results.push(yield* Errors.attempt(step.uri, () => planStep(root, pending, step, source, mode)))
      }
      const guarded = steps.filter(keepsLinked).flatMap(({ uri }) => entries.get(uri)?.snapshot ?? [])
      yield* refuseAliases(root, guarded)
      return yield* Errors.attempt("", () => planOf(Array.from(entries.values()), results))
    })
    return commit(
      steps.map(({ uri }) => uri),
      planning
    )
  }

  const move: Writes["move"] = (from, to, options) => {
    const planning = Effect.flatMap(Effect.zip(load(from, false), load(to, false)), ([source, found]) =>
      Errors.attempt(from, (): Commit.Plan<Written> => {
        const { path } = found.snapshot.resolved
        const resolved = { path, real: path, kind: "absent" } as const
        const target = isRecased(source.snapshot, found.snapshot.resolved)
          ? PendingChange.of({ ...found.snapshot, resolved, file: undefined, sidecar: undefined })
          : found
        const result = planMove(root, source, target, options)
        return { ...FileChanges.of(root, [source, target]), result, onCommit: () => notify(target, from) }
      })
    )
    return commit([from, to], planning)
  }

  const writeStream: Writes["writeStream"] = (uri, { attributes, data, ...content }, options) => {
    const loadWritable = Effect.tap(load(uri, false), (pending) =>
      Errors.attempt(uri, () => PendingChange.checkWritable(root, pending, options))
    )
    const spool = (path: string, pending: Pending): Effect.Effect<string, ContentError> => {
      const digesting = FileSnapshot.digester()
      const drain = (descriptor: number): Effect.Effect<void, ContentError> =>
        Stream.runForEach(data, (chunk) => {
          digesting.add(chunk)
          return Disk.append(uri, descriptor, chunk)
        })
      return Effect.acquireUseRelease(
        Errors.attempt(uri, () => {
          const model = Access.modelOf(root, pending, options, attributes?.mode)
          // A file that takes another's permissions stays closed until the commit gives them, as they are then.
          return Staging.create(
            root,
            path,
            model.origins.length === 0 ? model : { ...model, access: { ...model.access, mode: 0o600 } }
          )
        }),
        drain,
        Disk.close
      ).pipe(Effect.zipRight(Disk.flush(root, [{ uri, scratch: path }])), Effect.map(digesting.end))
    }
    return Effect.flatMap(loadWritable, (first) => {
      const file = Scratch.newPath(root)
      const planning = (digest: string): Effect.Effect<Commit.Plan<Written>, ContentError> =>
        Effect.flatMap(loadWritable, (pending) =>
          Errors.attempt(uri, () => {
            const model = Access.modelOf(root, pending, options, attributes?.mode)
            const label = PendingChange.streamedLabel(root, pending, content, attributes)
            pending.bringsMode = attributes?.mode !== undefined
            return planOf([pending], PendingChange.put(root, pending, { file, digest }, label, model))
          })
        )
      return Effect.acquireUseRelease(
        Errors.attempt(uri, () => Scratch.prepare(root)),
        // The stream may be slow, so the lock is taken only once it has ended.
        () => Effect.flatMap(spool(file, first), (digest) => commit([uri], planning(digest))),
        (made, exit) =>
          Effect.sync(() => {
            Disk.discard(file)
            if (exit._tag === "Failure") Scratch.abandon(root, made)
          })
      )
    })
  }

  const createDirectory: Writes["createDirectory"] = (uri) =>
    Errors.suspend(uri, () => {
      const resolved =
        uri === "" ? { kind: "absent", path: root.path, refusal: undefined } : ResolvedPath.resolve(root, uri)
      if (resolved.kind === "folder") return Effect.void
      if (resolved.kind === "file")
        throw Errors.nameConflict(uri, `"${uri}" is a file, so it cannot be a folder too. Rename one.`)
      if (resolved.refusal !== undefined) throw resolved.refusal
      const made = [...Disk.missingFolders(resolved.path), resolved.path]
      Permissions.makeFolders(root.path, resolved.path)
      return Disk.flushFolders(
        root,
        uri,
        made.map((path) => Path.dirname(path))
      )
    })

  return {
    write: (uri, content, options) =>
      single({ type: "write", uri, content, options }) as Effect.Effect<Written, ContentError>,
    delete: (uri, options) => {
      const step: Step = { type: "delete", uri, required: false, options }
      if (!keepsLinked(step)) return Effect.map(single(step), Boolean)
      return Effect.map(transact([step], {}), ([existed]) => existed === true)
    },
    move,
    transact,
    writeStream: (uri, content, options) => Effect.mapError(writeStream(uri, content, options), Denial.explain),
    createDirectory: (uri, options) => Effect.mapError(createDirectory(uri, options), Denial.explain)
  }
}
