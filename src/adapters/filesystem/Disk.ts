/**
 * File operations that need more care than one system call: flushing, replacing, and making and removing folders.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Timers from "node:timers/promises"
import { promisify } from "node:util"
import * as Effect from "effect/Effect"
import * as Backoff from "../../internal/Backoff.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"
import * as Owner from "./Owner.js"
import * as Permissions from "./Permissions.js"
import type { Root } from "./Root.js"

/** The size up to which a file is read and written synchronously, and the size of a chunk above it. */
export const smallBytes: number = 1024 * 1024

/**
 * Synchronous calls on small files are several times as fast as the thread pool, so they run in time slices. All stores
 * share the slice, since they share the event loop.
 */
export const slice: TimeSlice.TimeSlice = /* @__PURE__ */ TimeSlice.make((next) => Timers.setImmediate().then(next))

/** Calls `step` until it gives false, in slices. */
export const repeat = <E>(step: Effect.Effect<boolean, E>): Effect.Effect<void, E> =>
  Effect.flatMap(Effect.zipRight(slice.yieldIfSpent, step), (more) => (more ? repeat(step) : Effect.void))

/** Does synchronous file work for each item, in slices, until it gives false. Tells whether it reached the end. */
export const every = <A>(
  uri: string,
  items: ReadonlyArray<A>,
  work: (item: A) => unknown,
  from = 0
): Effect.Effect<boolean, ContentError> =>
  Errors.suspend(uri, () => {
    for (let index = from; index < items.length; index++) {
      if (index > from + 1 && slice.isSpent())
        return Effect.zipRight(slice.yieldIfSpent, every(uri, items, work, index))
      if (work(items[index] as A) === false) return Effect.succeed(false)
    }
    return Effect.succeed(true)
  })

/** Waits in real time. Disks and other processes do not follow Effect's `TestClock`. */
export const sleep = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal }))

/** Waits before a retry, in real time, and gives the milliseconds. */
export const backOff = (settings: Backoff.Settings, retry: number): Effect.Effect<number> =>
  Effect.tap(Backoff.millis(settings, retry), sleep)

/** Like `sleep`, but it does not hold the process open. */
export const sleepUnref = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal, ref: false }))

/** The stats of a path, without following a link, or `undefined` if it does not exist. */
export const lstat = (path: string): Fs.Stats | undefined =>
  Errors.ifPresent(() => Fs.lstatSync(path, { throwIfNoEntry: false }))

/** Identifies the folder at a path, to tell it from another that later takes its place. */
export const identityOf = (path: string): string | undefined => {
  const stats = Errors.ifPresent(() => Fs.statSync(path, { throwIfNoEntry: false }))
  return stats?.isDirectory() ? `${stats.dev} ${stats.ino} ${stats.birthtimeMs}` : undefined
}

/** Opens a file to read. If a link or a pipe has just taken its place, it neither follows the one nor waits for the other. */
export const open = (path: string): number =>
  Fs.openSync(path, Fs.constants.O_RDONLY | Fs.constants.O_NONBLOCK | Fs.constants.O_NOFOLLOW)

/** Uses a descriptor, and closes it. */
export const using = <A>(descriptor: number, use: (descriptor: number) => A): A => {
  try {
    return use(descriptor)
  } finally {
    Fs.closeSync(descriptor)
  }
}

/** Fills a buffer from the start of a file, and gives the part that was filled. */
export const fill = (descriptor: number, buffer: Uint8Array): Uint8Array => {
  let size = 0
  for (let read = -1; read !== 0 && size < buffer.length; size += read) {
    read = Fs.readSync(descriptor, buffer, size, buffer.length - size, size)
  }
  return size === buffer.length ? buffer : buffer.subarray(0, size)
}

/** Holds a descriptor while the thread pool works on it. */
export const withDescriptor = <A>(
  root: Root,
  uri: string,
  acquire: () => number,
  use: (descriptor: number) => Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> =>
  root.descriptors.withPermits(1)(Effect.acquireUseRelease(Errors.attempt(uri, acquire), use, close))

/** Closes a descriptor. */
export const close = (descriptor: number): Effect.Effect<unknown> =>
  Effect.sync(() => Errors.succeeds(() => Fs.closeSync(descriptor)))

/** Writes all the bytes at a descriptor's position. */
export const append = (uri: string, descriptor: number, bytes: Uint8Array): Effect.Effect<void, ContentError> =>
  Errors.promise(uri, () => promisify(Fs.writeFile)(descriptor, bytes))

const fsyncAsync = /* @__PURE__ */ promisify(Fs.fsync)

const fsync = async (path: string, flags: string): Promise<void> => {
  const descriptor = Fs.openSync(path, flags)
  try {
    await fsyncAsync(descriptor)
  } finally {
    Fs.closeSync(descriptor)
  }
}

/** Enough calls at once to keep the thread pool's four threads busy. */
const poolWidth = 8

/** Runs a call in the thread pool for each item, several at once. After a failure it starts no more, and waits for the rest. */
const pooled = <A>(
  root: Root,
  items: ReadonlyArray<A>,
  uriOf: (item: A) => string,
  work: (item: A) => Promise<unknown>
): Effect.Effect<void, ContentError> => {
  const width = Math.min(items.length, poolWidth)
  const run = async (): Promise<void> => {
    const rest = items[Symbol.iterator]()
    const faults: Array<readonly [unknown, A]> = []
    const worker = async (): Promise<void> => {
      for (let next = rest.next(); !next.done && faults.length === 0; next = rest.next()) {
        await work(next.value).catch((thrown) => faults.push([thrown, next.value]))
      }
    }
    await Promise.all(Array.from({ length: width }, worker))
    for (const [thrown, item] of faults) throw Errors.classify(thrown, uriOf(item))
  }
  return width === 0 ? Effect.void : root.descriptors.withPermits(width)(Errors.promise("", run))
}

/** Flushes files' bytes to disk, if the store is durable. */
export const flush = (
  root: Root,
  files: ReadonlyArray<{ readonly uri: string; readonly scratch: string }>
): Effect.Effect<void, ContentError> =>
  root.durable
    ? pooled(
        root,
        files,
        ({ uri }) => uri,
        ({ scratch }) => fsync(scratch, process.platform === "win32" ? "r+" : "r")
      )
    : Effect.void

/** Flushes the names in folders, if the store is durable. Windows and some network drives have no way to. */
export const flushFolders = (root: Root, uri: string, folders: Iterable<string>): Effect.Effect<void, ContentError> => {
  if (!root.durable || process.platform === "win32") return Effect.void
  const unlessUnsupported = (thrown: unknown): void => {
    if (!/^(?:EINVAL|ENOTSUP|EACCES|ENOENT)$/.test(Errors.codeOf(thrown) ?? "")) throw thrown
  }
  return pooled(
    root,
    [...new Set(folders)],
    () => uri,
    (folder) => fsync(folder, "r").catch(unlessUnsupported)
  )
}

/** Removes scratch files. To free a file's blocks may wait for the disk, so many go to the thread pool. */
export const discardAll = (root: Root, paths: ReadonlyArray<string>): Effect.Effect<void> =>
  Effect.ignore(
    paths.length <= poolWidth
      ? every("", paths, discard)
      : pooled(root, paths, String, (path) => new Promise((resolve) => Fs.unlink(path, resolve)))
  )

/**
 * Runs a rename or an unlink. Windows refuses one while a virus scanner or an editor has the file open, so there it is
 * retried for about two seconds.
 */
export const retryIfBusy = <A>(uri: string, work: () => A, retries = 0): Effect.Effect<A, ContentError> =>
  Errors.suspend(uri, () => {
    try {
      return Effect.succeed(work())
    } catch (thrown) {
      const isBusy = process.platform === "win32" && /^(?:EPERM|EBUSY|EACCES)$/.test(Errors.codeOf(thrown) ?? "")
      if (!isBusy || retries >= 10) throw thrown
      return Effect.zipRight(backOff({ initial: 2, max: 1024 }, retries), retryIfBusy(uri, work, retries + 1))
    }
  })

const copy = (from: string, to: string): void => {
  const stats = Fs.lstatSync(from)
  if (stats.isSymbolicLink()) Fs.symlinkSync(Fs.readlinkSync(from), to)
  else {
    Fs.copyFileSync(from, to, Fs.constants.COPYFILE_EXCL | Fs.constants.COPYFILE_FICLONE)
    Fs.utimesSync(to, stats.atime, stats.mtime)
    using(Fs.openSync(to, "r"), (descriptor) => {
      Permissions.apply(descriptor, stats)
      Errors.succeeds(() => Fs.fsyncSync(descriptor))
    })
  }
}

/** Gives a file a second name, or copies it where there are no hard links. */
export const duplicate = (from: string, to: string): void => {
  if (Fs.lstatSync(from).isSymbolicLink() || !Errors.succeeds(() => Fs.linkSync(from, to))) copy(from, to)
}

/** Puts a scratch file in a path's place in one step, unless `mayReplace`, asked at the last moment, objects. */
export const replace = (scratch: string, path: string, mayReplace: () => boolean = () => true): boolean => {
  const rename = (from: string): boolean => {
    if (!mayReplace()) return false
    Fs.renameSync(from, path)
    return true
  }
  try {
    return rename(scratch)
  } catch (thrown) {
    if (Errors.codeOf(thrown) !== "EXDEV") throw thrown
  }
  // The path is on another disk, and only a rename within a disk is atomic.
  const sibling = siblingOf(path)
  try {
    copy(scratch, sibling)
    return rename(sibling)
  } finally {
    discard(sibling)
  }
}

/** A scratch name beside a path, which is never taken for content. */
export const siblingOf = (path: string): string => Path.join(Path.dirname(path), Owner.siblingName(Owner.token()))

/** Removes a scratch file, if it is still there. */
export const discard = (path: string): void => {
  if (lstat(path) !== undefined) Errors.succeeds(() => Fs.unlinkSync(path))
}

/** The folders that a path lacks, outermost first. */
export const missingFolders = (path: string): Array<string> => {
  const folder = Path.dirname(path)
  return folder === path || lstat(folder) !== undefined ? [] : [...missingFolders(folder), folder]
}

/** Removes those of the folders that are empty, innermost first. */
export const removeFolders = (folders: ReadonlyArray<string>): void => {
  for (const folder of folders.toReversed()) Errors.succeeds(() => Fs.rmdirSync(folder))
}
