/**
 * Applies changes to files, all or none:
 *
 * 1. Write the new contents to scratch files.
 * 2. Take the lock, and check that no file has changed since the plan was made.
 * 3. Rename. One rename is atomic by itself, and several run under the journal.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Denial from "./Denial.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Journal from "./Journal.js"
import type { Lease } from "./Lock.js"
import * as Lock from "./Lock.js"
import * as Permissions from "./Permissions.js"
import type { Recovery } from "./Recovery.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Staging from "./Staging.js"

/** A change to one path. */
export interface FileChange {
  readonly uri: string
  readonly path: string
  readonly existed: boolean
  /** `undefined` removes the file. */
  readonly body: Staging.Body | undefined
  /** Whether the path is as the plan found it. */
  readonly isUnchanged: () => boolean
}

/** What a call wants done. */
export interface Plan<A> {
  /** In the order in which to apply them. */
  readonly changes: ReadonlyArray<FileChange>
  /** Checks that the files which the plan read, and does not change, are still as it found them. */
  readonly preconditions: ReadonlyArray<() => boolean>
  readonly result: A
  /** Called once the changes are made, even if the caller has been interrupted. */
  readonly onCommit: () => void
}

interface Staged extends FileChange {
  readonly scratch: string | undefined
}

const hasBody = (change: Staged): change is Staged & Staging.Item => change.body !== undefined

type Attempt = Effect.Effect<boolean, ContentError>

/** `frees` says that no backup keeps the old file. */
const apply = (root: Root.Root, { isUnchanged, path, scratch, uri }: Staged, lease: Lease, frees = false): Attempt =>
  Disk.retryIfBusy(uri, () =>
    root.spellings.changing(Path.dirname(path), () => {
      if (scratch !== undefined) {
        const replace = (): boolean => Disk.replace(scratch, path, () => lease() && isUnchanged())
        return frees ? root.reclaim.after(path, replace) : replace()
      }
      if (!lease() || !isUnchanged()) return false
      Fs.unlinkSync(path)
      return true
    })
  )

const makeFolders = (root: Root.Root, uri: string, folders: ReadonlyArray<string>): Attempt =>
  Disk.every(uri, folders, (folder) =>
    root.spellings.changing(Path.dirname(folder), () => Permissions.makeFolders(root.path, folder))
  )

const journaled = (
  root: Root.Root,
  uri: string,
  changes: ReadonlyArray<Staged>,
  folders: Array<string>,
  lease: Lease
): Attempt => {
  const items = changes.map(({ body, existed, path }) => ({
    path,
    backup: existed ? Scratch.newPath(root) : null,
    after: body === undefined ? null : "link" in body ? Journal.linkMark(body.link) : body.digest
  }))
  const journal = { items, folders }
  let applied = 0
  // What was never applied is left out: another program may have made the very same change, and that must stand.
  const undo = Effect.suspend(() =>
    lease() ? Journal.undo(root, uri, { folders, items: items.slice(0, applied) }) : Effect.void
  )
  const run = Effect.gen(function* () {
    yield* Disk.every(uri, items, ({ backup, path }) => backup && Disk.duplicate(path, backup))
    yield* Journal.begin(root, uri, journal)
    yield* makeFolders(root, uri, folders)
    for (const change of changes) {
      if (!(yield* Effect.zipRight(Disk.slice.yieldIfSpent, apply(root, change, lease)))) return false
      applied++
    }
    if (!lease()) return false
    yield* Journal.end(root, uri, journal)
    return true
  })
  // If the undo fails too, the journal and the backups stay for the next recovery.
  const discardBackups = Effect.suspend(() =>
    Journal.exists(root)
      ? Effect.void
      : Disk.discardAll(
          root,
          items.flatMap(({ backup }) => backup ?? [])
        )
  )
  return run.pipe(
    Effect.tapErrorCause(() => Effect.ignore(undo)),
    Effect.tap((isDone) => (isDone ? Effect.void : undo)),
    Effect.ensuring(discardBackups)
  )
}

/** A plain move is one rename, unless it crosses to another disk. */
const asRename = (root: Root.Root, [from, to, ...rest]: ReadonlyArray<Staged>, lease: Lease): Attempt | undefined => {
  if (from === undefined || from.body !== undefined || to?.body === undefined || rest.length > 0) return undefined
  if (!("file" in to.body) || to.body.file !== from.path) return undefined
  return Disk.retryIfBusy(to.uri, () => {
    // Where letter case is ignored, the new name already resolves to the old file.
    const isRecased = !to.existed && Disk.lstat(to.path)?.ino === Disk.lstat(from.path)?.ino
    if (!lease() || !from.isUnchanged() || !(isRecased || to.isUnchanged())) return false
    root.spellings.changing(Path.dirname(to.path), () => Fs.renameSync(from.path, to.path))
    // Between two hard links to one file, a rename does nothing.
    if (!isRecased && from.isUnchanged()) Fs.unlinkSync(from.path)
    return true
  })
}

/** Removes the folders that a removal has emptied, as git does, but for one that would come back more open. */
const prune = (root: Root.Root, path: string): void => {
  const folder = Path.dirname(path)
  const isOwn = folder.startsWith(`${root.prefix}.rex${Path.sep}`)
  if (!(isOwn || root.createMissingDirectories) || !folder.startsWith(root.prefix)) return
  Errors.succeeds(() => {
    if (!isOwn && Permissions.isClosed(folder)) return
    Fs.rmdirSync(folder)
    prune(root, folder)
  })
}

/** Whether a link leads to the file's folder. To remove that folder would break the link. */
const isBehindLink = (root: Root.Root, { path, uri }: FileChange): boolean =>
  !path.startsWith(`${root.prefix}.rex${Path.sep}`) && Root.toUri(path.slice(root.prefix.length)) !== uri

const checkPreconditions = (uri: string, { preconditions }: Plan<unknown>): Attempt =>
  Disk.every(uri, preconditions, (check) => check())

/** Makes the folders and runs the one rename. If the rename does not happen, the folders are removed again. */
const withFolders = (root: Root.Root, uri: string, folders: ReadonlyArray<string>, rename: Attempt): Attempt =>
  folders.length === 0
    ? rename
    : Effect.onExit(Effect.zipRight(makeFolders(root, uri, folders), rename), (exit) =>
        Effect.sync(() => (exit._tag === "Success" && exit.value) || Disk.removeFolders(folders))
      )

/** With the lock held: applies the changes and gives the folders to flush, or `undefined` if the plan is out of date. */
const applyLocked = (
  root: Root.Root,
  uri: string,
  plan: Plan<unknown>,
  changes: ReadonlyArray<Staged>,
  lease: Lease
): Effect.Effect<ReadonlyArray<string> | undefined, ContentError> => {
  const applyAll = Errors.suspend(uri, () => {
    const folders = Array.from(
      new Set(changes.flatMap(({ existed, path }) => (existed ? [] : Disk.missingFolders(path))))
    )
    const [first] = changes
    const single =
      changes.length === 1 && first !== undefined
        ? apply(root, first, lease, first.existed)
        : asRename(root, changes, lease)
    const several = (): Attempt => journaled(root, uri, changes, folders, lease)
    const applied =
      single === undefined
        ? several()
        : Effect.catchIf(withFolders(root, uri, folders, single), (error) => Errors.codeOf(error) === "EXDEV", several)
    return Effect.map(applied, (isDone) => {
      if (!isDone) return undefined
      for (const change of changes) {
        if (change.body !== undefined) Scratch.hideFromGit(root, change.uri)
        else if (!isBehindLink(root, change)) prune(root, change.path)
      }
      plan.onCommit()
      return single === undefined ? [root.local] : [...changes.map(({ path }) => path), ...folders].map(Path.dirname)
    })
  })
  return Effect.uninterruptible(
    Effect.flatMap(checkPreconditions(uri, plan), (isCurrent) => (isCurrent ? applyAll : Effect.succeed(undefined)))
  )
}

type Locked = <A>(use: (lease: Lease) => Effect.Effect<A, ContentError>) => Effect.Effect<A, ContentError>

/**
 * Deletes one entry where there is no room even for the lock, since a delete is how room is made. It waits for any
 * holder, and then acts as an outside program would. A crash may leave the sidecar, which is then of no entry.
 */
const deleteOnFullDisk = (root: Root.Root, uri: string, plan: Plan<unknown>): Attempt =>
  Effect.zipRight(
    Lock.waitUntil(uri, () => !Lock.isHeld(root)),
    Errors.suspend(uri, () => {
      const checks = [...plan.preconditions, ...plan.changes.map(({ isUnchanged }) => isUnchanged)]
      if (Journal.exists(root) || !checks.every((check) => check())) return Effect.succeed(false)
      for (const { path } of plan.changes) Fs.unlinkSync(path)
      for (const change of plan.changes) if (!isBehindLink(root, change)) prune(root, change.path)
      plan.onCommit()
      const folders = plan.changes.map(({ path }) => Path.dirname(path))
      return Effect.as(Disk.flushFolders(root, uri, folders), true)
    })
  )

const attempt = (root: Root.Root, uri: string, plan: Plan<unknown>, locked: Locked): Attempt => {
  if (plan.changes.length === 0)
    return plan.preconditions.length <= 2 ? Effect.succeed(true) : checkPreconditions(uri, plan)
  const changes = plan.changes.map((change) => ({ ...change, scratch: change.body && Scratch.newPath(root) }))
  const commit = (made: ReadonlyArray<string>): Attempt =>
    Effect.flatMap(Staging.all(root, changes.filter(hasBody)), (usesAcls) =>
      Effect.flatMap(
        locked((lease) => applyLocked(root, uri, plan, changes, lease)),
        (folders) => {
          if (folders === undefined) return Effect.succeed(false)
          // A large change is better served by one `ls` when it is next needed.
          for (const { body, path } of usesAcls || changes.length > 64 ? [] : changes) {
            if (body !== undefined && !("link" in body)) root.acls.wrote(path)
          }
          return Effect.as(Disk.flushFolders(root, uri, [...folders, ...made.map(Path.dirname)]), true)
        }
      )
    )
  const committed = Effect.acquireUseRelease(
    Errors.attempt(uri, () => Scratch.prepare(root)),
    commit,
    (made, exit) =>
      Effect.map(
        Disk.discardAll(
          root,
          changes.flatMap(({ scratch }) => (scratch && Disk.lstat(scratch) ? scratch : []))
        ),
        () => exit._tag === "Failure" && Scratch.abandon(root, made)
      )
  )
  const isDelete = changes.every((change) => change.body === undefined && change.uri === uri)
  return isDelete ? Effect.catchIf(committed, Errors.isFull, () => deleteOnFullDisk(root, uri, plan)) : committed
}

/**
 * Plans and commits. The first plan is made without the lock, so a call that fails or changes nothing leaves no trace.
 * If another writer makes it stale, the next is made with the lock held, where only an outside program can interfere.
 */
export const run = <A>(
  recovery: Recovery,
  uri: string,
  planning: Effect.Effect<Plan<A>, ContentError>
): Effect.Effect<A, ContentError> => {
  const { root } = recovery
  const planAndCommit = (locked: Locked): Effect.Effect<Plan<A> | undefined, ContentError> =>
    Effect.flatMap(planning, (plan) =>
      Effect.map(attempt(root, uri, plan, locked), (isDone) => (isDone ? plan : undefined))
    )
  const optimistic = planAndCommit((use) => recovery.withLock(uri, use))
  const pessimistic = Errors.suspend(uri, () => {
    if (Root.exists(root)) Scratch.prepare(root)
    return recovery.withLock(uri, (lease) => planAndCommit((use) => use(lease)))
  })
  const from = (tries: number): Effect.Effect<A, ContentError> =>
    Effect.matchEffect(tries === 0 || root.readOnly ? optimistic : pessimistic, {
      onSuccess: (plan) => {
        if (plan !== undefined) return Effect.succeed(plan.result)
        return tries < 20 ? from(tries + 1) : Effect.fail(Errors.keepsChanging(uri))
      },
      onFailure: (error) =>
        Errors.codeOf(error) === "ENOENT" && tries < 3 ? from(tries + 1) : Effect.fail(Denial.explain(error))
    })
  return from(0)
}
