/**
 * The entries in a folder and below it.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import type * as Journal from "./Journal.js"
import * as Names from "./Names.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import * as Sidecar from "./Sidecar.js"

/** A folder to list. */
export interface Folder {
  readonly uri: string
  /** Its real path. */
  readonly path: string
  readonly parent?: Folder | undefined
  /** Whether it, or a folder above it, shares its URI with another. */
  readonly isAmbiguous?: boolean | undefined
}

/** A file that is an entry. */
export interface File {
  readonly uri: string
  /** Its real path. */
  readonly path: string
  /** `ambiguous` shares its URI with another file, and `unaddressable` has a name that is no valid URI. */
  readonly kind: "plain" | "link" | "ambiguous" | "unaddressable"
  readonly hasSidecar: boolean
}

/** What a folder holds. */
export interface Listing {
  readonly files: Array<File>
  readonly folders: Array<Folder>
  /** Whether there may be sidecars for anything in or below it. */
  hasSidecars: boolean
}

/** An ordinary file. A million may be held at once, so it shares the text of its folder's path. */
class PlainFile implements File {
  readonly kind = "plain"

  constructor(
    readonly uri: string,
    private readonly folder: string,
    private readonly name: string,
    readonly hasSidecar: boolean
  ) {}

  get path(): string {
    return this.folder + this.name
  }
}

const encloses = (folder: Folder | undefined, real: string): boolean =>
  folder !== undefined &&
  (folder.path === real || folder.path.startsWith(real + Path.sep) || encloses(folder.parent, real))

/** The real path behind a link, unless it leads nowhere or where it may not. */
const follow = (root: Root.Root, path: string): string | undefined => {
  let real: string | undefined
  Errors.succeeds(() => {
    real = Fs.realpathSync.native(path)
  })
  return real !== undefined && Root.mayLinkTo(root, real) ? real : undefined
}

/** At the top of a disk, `lost+found` is for root alone. */
const isDenied = (path: string): boolean => !Errors.succeeds(() => Fs.accessSync(path, Fs.constants.R_OK))

const sidecarsIn = (root: Root.Root, uri: string): ReadonlySet<string> | undefined => {
  const folder = Sidecar.folderOf(uri)
  const spellings = Names.isPlain(uri) ? [folder] : [folder, folder.normalize("NFD")]
  const paths = spellings.map((spelling) => Root.pathOf(root, spelling)).filter((path) => Fs.existsSync(path))
  if (paths.length === 0) return undefined
  const names = paths.flatMap((path) => Errors.ifPresent(() => Fs.readdirSync(path)) ?? [])
  return new Set(names.map((name) => name.normalize("NFC")))
}

/**
 * Sorts a folder's names into a listing, a slice for each call, and says whether there is more. Other programs' folders,
 * special files, and links that lead out or in a circle are left out.
 */
const list = (root: Root.Root, folder: Folder, entries: ReadonlyArray<Fs.Dirent>, into: Listing): (() => boolean) => {
  const sidecars = into.hasSidecars ? sidecarsIn(root, folder.uri) : undefined
  into.hasSidecars = sidecars !== undefined
  const isPrivate = Names.isPrivate(folder.uri)
  const uriPrefix = folder.uri === "" ? "" : `${folder.uri}/`
  const pathPrefix = folder.path.endsWith(Path.sep) ? folder.path : folder.path + Path.sep
  const spellings = new Map<string, number>()
  for (const { name } of entries) {
    if (!Names.isPlain(name)) spellings.set(name.normalize("NFC"), (spellings.get(name.normalize("NFC")) ?? 0) + 1)
  }
  const add = (entry: Fs.Dirent): void => {
    const isPlain = spellings.size === 0 || Names.isPlain(entry.name)
    const name = isPlain ? entry.name : entry.name.normalize("NFC")
    const uri = uriPrefix + name
    if (!isPrivate && Names.isReserved(name)) return
    const isLink = entry.isSymbolicLink()
    const path = isLink ? follow(root, pathPrefix + entry.name) : pathPrefix + entry.name
    const what = isLink && path !== undefined ? Disk.lstat(path) : entry
    if (uri === "lost+found" && isDenied(pathPrefix + name)) return
    if (path === undefined || what === undefined || (!isPrivate && root.ignores(uri, what.isDirectory()))) return
    const isAmbiguous = folder.isAmbiguous || (!isPlain && (spellings.get(name) ?? 0) > 1)
    // Bytes that are not UTF-8 arrive as U+FFFD, and that name finds no file.
    const isUnaddressable =
      (!isPlain && (!Names.isAddressable(entry.name) || (name.includes("\ufffd") && Disk.lstat(path) === undefined))) ||
      (uri.length * 3 > root.limits.uriBytes && Buffer.byteLength(uri) > root.limits.uriBytes)
    if (isUnaddressable) into.files.push({ uri, path, kind: "unaddressable", hasSidecar: false })
    else if (what.isFile()) {
      const hasSidecar = sidecars?.has(Sidecar.nameOf(uri)) ?? false
      into.files.push(
        isAmbiguous || isLink
          ? { uri, path, kind: isAmbiguous ? "ambiguous" : "link", hasSidecar }
          : new PlainFile(uri, pathPrefix, entry.name, hasSidecar)
      )
    } else if (what.isDirectory() && !(isLink && encloses(folder, path))) {
      into.folders.push({ uri, path, parent: folder, isAmbiguous })
    }
  }
  let next = 0
  return () => {
    while (next < entries.length) {
      add(entries[next++] as Fs.Dirent)
      if (next % 256 === 0 && Disk.slice.isSpent()) return true
    }
    return false
  }
}

/** A folder's own size grows with the names in it, and a very long list is better fetched by the thread pool. */
const isHuge = (folder: Folder): boolean => (Disk.lstat(folder.path)?.size ?? 0) >= 256 * 1024

/** Reads a folder into a listing. It gives an Effect only if some of the work is left, since most folders are small. */
const readInto = (root: Root.Root, folder: Folder, into: Listing): Effect.Effect<void, ContentError> | undefined => {
  const finish = (step: () => boolean) => Disk.repeat(Errors.attempt(folder.uri, step))
  try {
    if (isHuge(folder)) {
      return Errors.promise(folder.uri, () => Fs.promises.readdir(folder.path, { withFileTypes: true })).pipe(
        Effect.catchIf(Errors.isAbsence, () => Effect.succeed([])),
        Effect.flatMap((entries) => Errors.suspend(folder.uri, () => finish(list(root, folder, entries, into))))
      )
    }
    const entries = Errors.ifPresent(() => Fs.readdirSync(folder.path, { withFileTypes: true })) ?? []
    const step = list(root, folder, entries, into)
    return step() ? finish(step) : undefined
  } catch (thrown) {
    return Effect.fail(Errors.classify(thrown, folder.uri))
  }
}

/** What one folder holds. A folder that has gone holds nothing. */
export const read = (root: Root.Root, folder: Folder): Effect.Effect<Listing, ContentError> =>
  Effect.flatMap(Disk.slice.yieldIfSpent, () => {
    const into: Listing = { files: [], folders: [], hasSidecars: true }
    return Effect.as(readInto(root, folder, into) ?? Effect.void, into)
  })

/** The folder at a URI, if there is one. */
const folderAt = (root: Root.Root, uri: string): Folder | undefined => {
  if (uri === "") return Root.exists(root) ? { uri, path: root.path } : undefined
  const resolved = ResolvedPath.resolve(root, uri)
  return resolved.kind === "folder" ? { uri, path: resolved.real } : undefined
}

/** The files as they would be after an undo. */
const withOverlay = (root: Root.Root, files: Array<File>, under: string, overlay: Journal.Overlay): Array<File> => {
  const kept = new Map(files.map((file) => [file.uri, file]))
  for (const file of files) if (overlay.get(file.path.normalize("NFC")) === null) kept.delete(file.uri)
  for (const [path, source] of overlay) {
    const uri = Root.toUri(Path.relative(root.path.normalize("NFC"), path))
    if (uri.startsWith("../") || !ContentUri.isWithin(uri, under) || !Root.isEntryPath(root, uri)) continue
    if (source === null) kept.delete(uri)
    else kept.set(uri, { uri, path: source, kind: "plain", hasSidecar: true })
  }
  return Array.from(kept.values())
}

/** Every file below a folder. They come almost in the order of their URIs, which makes a later sort cheap. */
export const files = (
  root: Root.Root,
  under: string,
  overlay: Journal.Overlay
): Effect.Effect<Array<File>, ContentError> => {
  function* visit(
    folder: Folder,
    found: Array<File>,
    hasSidecars: boolean
  ): Generator<Effect.Effect<void, ContentError>> {
    if (Disk.slice.isSpent()) yield Disk.slice.yieldIfSpent
    const listing: Listing = { files: [], folders: [], hasSidecars }
    const rest = readInto(root, folder, listing)
    if (rest !== undefined) yield rest
    let next = 0
    for (const inner of listing.folders) {
      const prefix = `${inner.uri}/`
      for (let file = listing.files[next]; file && file.uri < prefix; file = listing.files[++next]) found.push(file)
      yield* visit(inner, found, listing.hasSidecars)
    }
    while (next < listing.files.length) found.push(listing.files[next++] as File)
  }
  return Errors.suspend(under, () => {
    const start = folderAt(root, under)
    const found: Array<File> = []
    return Effect.gen(function* () {
      for (const wait of start ? visit(start, found, true) : []) yield* wait
      return overlay.size === 0 ? found : withOverlay(root, found, under, overlay)
    })
  })
}

/** The state of an entry's file and sidecar, by `stat` alone. */
export interface EntryStats {
  readonly stats: Fs.Stats
  /** The sidecar's fingerprint, or `""` if there is none. */
  readonly sidecar: string
  /** Whether equal stats, later, prove that nothing has changed. */
  readonly isReliable: boolean
}

/** Stats a file and its sidecar, unless the file has gone. */
export const statEntry = (root: Root.Root, file: File, stats = Disk.lstat(file.path)): EntryStats | undefined => {
  if (!stats?.isFile()) return undefined
  const sidecar = file.hasSidecar ? Disk.lstat(EntrySnapshot.sidecarPathOf(root, file.uri)) : undefined
  return {
    stats,
    sidecar: sidecar === undefined ? "" : FileSnapshot.fingerprint(sidecar),
    isReliable:
      FileSnapshot.millisUntilReliable(stats) < 0 &&
      (sidecar === undefined || (sidecar.isFile() && FileSnapshot.millisUntilReliable(sidecar) < 0))
  }
}

/** What tells one state of an entry from another. Numbers are compared, since making text of them is slow. */
export interface Fingerprint extends Pick<Fs.Stats, "ino" | "size" | "mtimeMs" | "ctimeMs"> {
  readonly sidecar: string
}

/** The fingerprint of these stats. */
export const fingerprintOf = ({ sidecar, stats: { ctimeMs, ino, mtimeMs, size } }: EntryStats): Fingerprint => {
  return { ino, size, mtimeMs, ctimeMs, sidecar }
}

/** Whether an entry still has a fingerprint. */
export const hasFingerprint = ({ sidecar, stats }: EntryStats, known: Fingerprint | undefined): boolean =>
  stats.ctimeMs === known?.ctimeMs &&
  stats.mtimeMs === known.mtimeMs &&
  stats.size === known.size &&
  stats.ino === known.ino &&
  sidecar === known.sidecar
