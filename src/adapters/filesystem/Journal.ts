/**
 * The record that lets a change of several files be undone. It is written before the first rename and removed after the
 * last, and its removal is what commits the change. A failure and a crash are undone by the same code.
 *
 * A file is put back only if it still holds exactly what the change wrote, so an edit made after a crash stands.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import * as Bytes from "../../model/Bytes.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Names from "./Names.js"
import * as Owner from "./Owner.js"
import * as Permissions from "./Permissions.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Sidecar from "./Sidecar.js"
import * as Staging from "./Staging.js"

/** One file of a change. Paths are absolute here, and relative on disk so that the folder can be moved. */
export interface Item {
  readonly path: string
  /** The scratch file that keeps the old file, or null if there was none. */
  readonly backup: string | null
  /** The digest or `linkMark` of what the change puts there, or null if it removes the file. */
  readonly after: string | null
}

/** A change under way. */
export interface Journal {
  readonly items: ReadonlyArray<Item>
  /** The folders that it makes, outermost first. */
  readonly folders: ReadonlyArray<string>
}

/** For each path in NFC that an undo would change: the file that holds its content, or null if it would be gone. */
export type Overlay = ReadonlyMap<string, string | null>

/** The overlay when there is nothing to undo. */
export const noOverlay: Overlay = /* @__PURE__ */ new Map()

/** Where the journal is. */
const pathOf = (root: Root.Root): string => `${root.local}${Path.sep}journal.json`

/** Whether a change is under way, or was cut short. */
export const exists = (root: Root.Root): boolean =>
  Fs.existsSync(pathOf(root)) && Errors.succeeds(() => Root.refuseLinks(root, pathOf(root)))

/** What stands in the journal for a symbolic link. */
export const linkMark = (target: string): string => `link:${target}`

const markOf = (root: Root.Root, path: string): Effect.Effect<string | null, ContentError> =>
  Errors.suspend("", () => {
    const stats = Disk.lstat(path)
    if (stats === undefined) return Effect.succeed(null)
    if (!stats.isFile()) return Effect.succeed(stats.isSymbolicLink() ? linkMark(Fs.readlinkSync(path)) : "other")
    return Disk.withDescriptor(
      root,
      "",
      () => Disk.open(path),
      (descriptor) => Effect.map(FileSnapshot.readLarge(root, "", descriptor, stats, false), ({ digest }) => digest)
    )
  })

/** Puts the journal on disk, whole or not at all. */
export const begin = (root: Root.Root, uri: string, { folders, items }: Journal): Effect.Effect<void, ContentError> => {
  const relative = (path: string): string =>
    (path.startsWith(root.prefix) ? path.slice(root.prefix.length) : Path.relative(root.path, path)).replaceAll(
      Path.sep,
      "/"
    )
  const text = Envelope.encode({
    items: items.map(({ after, backup, path }) => ({
      path: relative(path),
      backup: backup && Path.basename(backup),
      after
    })),
    folders: folders.map(relative)
  })
  const scratch = Scratch.newPath(root)
  return Errors.suspend(uri, () =>
    Staging.write(root, uri, scratch, Bytes.from(text), { access: Permissions.likeFolder(root.local), origins: [] })
  ).pipe(
    Effect.zipRight(Disk.flush(root, [{ uri, scratch }])),
    Effect.zipRight(Disk.retryIfBusy(uri, () => Fs.renameSync(scratch, pathOf(root)))),
    Effect.onError(() => Effect.sync(() => Disk.discard(scratch))),
    Effect.zipRight(Disk.flushFolders(root, uri, [root.local]))
  )
}

/** Flushes the renames, and removes the journal. */
export const end = (root: Root.Root, uri: string, { folders, items }: Journal): Effect.Effect<void, ContentError> =>
  Effect.zipRight(
    Disk.flushFolders(
      root,
      uri,
      [...items.map(({ path }) => path), ...folders].map((path) => Path.dirname(path))
    ),
    Disk.retryIfBusy(uri, () => Errors.ifPresent(() => Fs.unlinkSync(pathOf(root))))
  )

/** Reads the journal. It may have come with a downloaded folder, so it may name only paths that a write could reach. */
const read = (root: Root.Root): Journal | undefined => {
  const text = Errors.ifPresent(() => Disk.using(Disk.open(pathOf(root)), (file) => Fs.readFileSync(file, "utf8")))
  if (text === undefined) return undefined
  const refuse = (error: ContentError): never => {
    throw amend(error, { message: `In .rex/local/journal.json, left by a write that was cut short: ${error.message}` })
  }
  const damaged = (): never => refuse(Envelope.damaged("it does not describe a change to this folder"))
  const absolute = (relative: unknown): string => {
    if (typeof relative !== "string" || relative.includes("\0")) return damaged()
    const given = Path.resolve(root.path, relative)
    const path = Path.join(Root.realPath(Path.dirname(given)), Path.basename(given))
    const uri = Root.toUri(Path.relative(root.path, path))
    return Root.mayLinkTo(root, path) || Names.isPrivate(uri) || `${uri}/`.startsWith(`${Sidecar.folder}/`)
      ? path
      : damaged()
  }
  const item = (value: unknown): Item => {
    const { after, backup, path } = Metadata.isRecord(value) ? value : damaged()
    if (after !== null && typeof after !== "string") return damaged()
    if (backup !== null && !(typeof backup === "string" && Owner.isToken(backup))) return damaged()
    return { path: absolute(path), backup: backup && Path.join(root.local, backup), after }
  }
  const opened = Envelope.decode(text)
  const value = opened._tag === "Left" ? refuse(opened.left) : opened.right
  return Metadata.isRecord(value) && Array.isArray(value.items) && Array.isArray(value.folders)
    ? { items: value.items.map(item), folders: value.folders.map(absolute) }
    : damaged()
}

/** Whether the item is applied and not yet undone. */
const isApplied = (root: Root.Root, { after, backup, path }: Item): Effect.Effect<boolean, ContentError> =>
  Errors.suspend("", () =>
    backup !== null && Disk.lstat(backup) === undefined
      ? Effect.succeed(false)
      : Effect.map(markOf(root, path), (mark) => mark === after)
  )

/** Puts back what the journal's change replaced, and ends the journal. It may be cut short and run again. */
export const undo = (root: Root.Root, uri: string, journal: Journal): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    yield* Disk.slice.forEach(journal.items.toReversed(), (item) => {
      const restore = Disk.retryIfBusy(uri, () => {
        if (item.backup === null) return Fs.unlinkSync(item.path)
        Permissions.makeFolders(root.path, Path.dirname(item.path))
        Disk.replace(item.backup, item.path)
      })
      return Effect.whenEffect(restore, isApplied(root, item))
    })
    Disk.removeFolders(journal.folders)
    yield* end(root, uri, journal)
  })

/** Undoes what a dead writer left half done. The caller holds the lock. */
export const recover = (root: Root.Root): Effect.Effect<void, ContentError> =>
  Errors.suspend("", () => {
    const journal = read(root)
    if (journal === undefined) return Effect.void
    return Effect.map(Effect.zipRight(undo(root, "", journal), Disk.flushFolders(root, "", [root.local])), () => {
      for (const { backup } of journal.items) if (backup !== null) Disk.discard(backup)
    })
  })

/** The folder as `recover` would leave it, found without writing. */
export const overlay = (root: Root.Root): Effect.Effect<Overlay, ContentError> =>
  Effect.gen(function* () {
    const overlay = new Map<string, string | null>()
    const contentOf = ({ backup, path }: Item): string | null => {
      if (backup === null || !Disk.lstat(backup)?.isSymbolicLink()) return backup
      const real = Root.realPath(Path.resolve(Path.dirname(path), Fs.readlinkSync(backup)))
      return Root.mayLinkTo(root, real) ? real : null
    }
    const journal = yield* Errors.attempt("", () => read(root))
    yield* Disk.slice.forEach(journal?.items ?? [], (item) =>
      Effect.whenEffect(
        Errors.attempt("", () => overlay.set(item.path.normalize("NFC"), contentOf(item))),
        isApplied(root, item)
      )
    )
    return overlay
  })
