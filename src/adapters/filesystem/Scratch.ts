/**
 * `.rex/local`: where files are written before they are renamed into place. It keeps itself out of git.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Names from "./Names.js"
import * as Owner from "./Owner.js"
import * as Permissions from "./Permissions.js"
import * as Root from "./Root.js"

const dayMillis = 24 * 60 * 60 * 1000

const markerOf = (root: Root.Root): string => `${root.local}${Path.sep}.gitignore`

const mark = (root: Root.Root): void => {
  const temporary = newPath(root)
  try {
    Permissions.createOwn(temporary, "*\n")
    Fs.renameSync(temporary, markerOf(root))
  } finally {
    Disk.discard(temporary)
  }
}

/** Creates the scratch folder if it is missing, and gives the folders that it made. */
export const prepare = (root: Root.Root): ReadonlyArray<string> => {
  Root.refuseLinks(root, root.local)
  if (Fs.existsSync(markerOf(root))) return []
  const made = Disk.missingFolders(markerOf(root))
  try {
    Permissions.makeFolders(root.path, root.local)
    mark(root)
  } catch (thrown) {
    Disk.removeFolders(made)
    throw thrown
  }
  root.existed = true
  return made
}

/** Removes what `prepare` made, after a failure, unless another writer has begun to use it. */
export const abandon = (root: Root.Root, made: ReadonlyArray<string>): void => {
  Errors.succeeds(() => {
    if (made.length === 0 || Fs.readdirSync(root.local).length > 1) return
    Fs.unlinkSync(markerOf(root))
    Disk.removeFolders(made)
    if (made.includes(root.path)) root.existed = Fs.existsSync(root.path)
    if (Fs.existsSync(root.local)) mark(root)
  })
}

/** A path for a new scratch file. */
export const newPath = (root: Root.Root): string => root.local + Path.sep + Owner.token()

/** Keeps a private file out of git, which may be ignoring its original. An existing `.rex/.gitignore` is left alone. */
export const hideFromGit = (root: Root.Root, uri: string): void => {
  if (!Names.isPrivate(uri)) return
  const outer = uri.slice(0, `/${uri}`.indexOf(`/${ContentUri.privateFolder}/`))
  const marker = Path.join(Root.pathOf(root, outer), ".rex", ".gitignore")
  if (!Fs.existsSync(marker)) Errors.succeeds(() => Permissions.createOwn(marker, "/private/\n/.gitignore\n"))
}

/**
 * Opens a new scratch file that is born in another folder, and moves it here while it is empty. Until then a link holds its
 * place, by which `sweep` finds it after a crash. If that cannot be done, the file is born here.
 */
export const createIn = (folder: string, path: string, mode: number): { descriptor: number; born: Fs.Stats } => {
  const sibling = Path.join(folder, Owner.siblingName(Path.basename(path)))
  let descriptor: number | undefined
  let born: Fs.Stats | undefined
  try {
    Fs.symlinkSync(Path.relative(Path.dirname(path), sibling), path)
    descriptor = Fs.openSync(sibling, "wx", mode)
    born = Fs.fstatSync(descriptor)
    Fs.renameSync(sibling, path)
    return { descriptor, born }
  } catch (thrown) {
    if (descriptor !== undefined) Fs.closeSync(descriptor)
    for (const each of [sibling, path]) Errors.succeeds(() => Disk.discard(each))
    if (Errors.isFull(thrown)) throw thrown
  }
  descriptor = Fs.openSync(path, "wx", mode)
  return { descriptor, born: born ?? Fs.fstatSync(descriptor) }
}

const discardWithSibling = (path: string): void => {
  Errors.succeeds(() => {
    const target = Path.resolve(Path.dirname(path), Fs.readlinkSync(path))
    if (Path.basename(target) === Owner.siblingName(Path.basename(path))) Disk.discard(target)
  })
  Disk.discard(path)
}

/** Removes what dead writers left. The caller holds the lock, and has recovered the journal. */
export const sweep = (root: Root.Root): Effect.Effect<unknown> =>
  Effect.sync(() =>
    Errors.succeeds(() => {
      for (const name of Fs.readdirSync(root.local)) {
        if (!Owner.isToken(name) && !name.startsWith("lock-")) continue
        const path = Path.join(root.local, name)
        if (!(Owner.isAlive(name) ?? Date.now() - (Disk.lstat(path)?.ctimeMs ?? 0) < dayMillis))
          discardWithSibling(path)
      }
    })
  )
