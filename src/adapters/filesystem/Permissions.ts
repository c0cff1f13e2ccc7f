/**
 * The owner, group and mode of what the adapter makes. Whoever could write before must be able to go on, also after root
 * or another member of a group has written. And no copy is more open than the file that it comes from.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Errors from "./Errors.js"

/** Who may use a file. What is left out is as the system makes it for this process. */
export interface Access {
  readonly mode?: number | undefined
  readonly uid?: number | undefined
  readonly gid?: number | undefined
}

const setgid = 0o2000

/** The mode in which the group may do nothing that others may not. */
export const withoutGroup = (mode: number): number => mode & (~0o070 | ((mode & 0o007) << 3))

/** The mode that opens a file to nobody new, whichever group it has. */
const forAnyGroup = (mode: number): number => 0o600 | ((mode & (mode >> 3) & 0o006) * 0o011)

/** Gives an open file this access, as far as this user may. A group that it gets in place of the wanted one gains nothing. */
export const apply = (descriptor: number, access: Access, addedBits = 0): void => {
  const own = Fs.fstatSync(descriptor)
  const { gid = own.gid, mode = own.mode, uid = own.uid } = access
  const chown = (owner: number): boolean => Errors.succeeds(() => Fs.fchownSync(descriptor, owner, gid))
  const hasGroup = (own.uid !== uid && chown(uid)) || own.gid === gid || chown(own.uid)
  const wanted = (hasGroup ? mode | addedBits : withoutGroup(mode)) & 0o7777
  if (wanted !== (own.mode & 0o7777)) Errors.succeeds(() => Fs.fchmodSync(descriptor, wanted))
}

/** The owner of something new in a folder. Root gives it to the folder's owner, and nobody else can. */
export const ownerIn = ({ gid, uid }: Fs.Stats): Access => (process.geteuid?.() === 0 ? { uid, gid } : {})

/** The bits that something new needs, whatever the umask, if a setgid group shares its folder. */
export const sharedBits = ({ mode }: Fs.Stats): number => (mode & setgid && mode & 0o020 ? mode & 0o070 : 0)

/** The access of one of the library's own files that holds no content, such as the config: that of its folder. */
export const likeFolder = (folder: string): Access => {
  const { gid, mode, uid } = Fs.statSync(folder)
  return { uid, gid, mode: (mode & 0o064) | 0o600 }
}

/** The access of a file as the folders between `prefix` and it narrow it. A copy in `.rex` is not behind those folders. */
export const behindFolders = (prefix: string, path: string, access: Access): Access => {
  let { gid, mode = 0o600 } = access
  for (let folder = Path.dirname(path); folder.startsWith(prefix); folder = Path.dirname(folder)) {
    const stats = Errors.ifPresent(() => Fs.statSync(folder, { throwIfNoEntry: false }))
    if (stats === undefined || stats.mode & 0o001 || process.platform === "win32") continue
    if (!(stats.mode & 0o010)) mode &= ~0o070
    else if (stats.gid !== gid) [gid, mode] = [stats.gid, withoutGroup(mode)]
    mode &= ~0o007
  }
  return { uid: access.uid, gid, mode }
}

/** Whether a folder between `prefix` and a file lets in only its owner, whatever ACL either has. */
export const isShutIn = (prefix: string, path: string): boolean => {
  const folder = Path.dirname(path)
  if (!folder.startsWith(prefix)) return false
  const mode = Errors.ifPresent(() => Fs.statSync(folder, { throwIfNoEntry: false }))?.mode ?? 0o011
  return (mode & 0o011) === 0 || isShutIn(prefix, folder)
}

/** The access of a copy of these files: for those alone who may read them all. With no file, it is for this user. */
export const ofCopy = ([first = {}, ...others]: ReadonlyArray<Access>): Access => {
  const mode = others.reduce((bits, each) => bits & (each.mode ?? 0), (first.mode ?? 0) & 0o066) | 0o600
  const uid = others.every((each) => each.uid === first.uid) ? first.uid : undefined
  if (others.every(({ gid }) => gid === first.gid)) return { uid, gid: first.gid, mode }
  return { uid, mode: forAnyGroup(mode) }
}

/** Whether a folder shuts out someone whom its parent lets in, so that making it anew would open it. */
export const isClosed = (folder: string): boolean => {
  const [own, parent] = [Fs.statSync(folder), Fs.statSync(Path.dirname(folder))]
  return !(own.mode & 0o001) && ((parent.mode & ~own.mode & 0o011) !== 0 || own.gid !== parent.gid)
}

/** Opens a file that must not exist yet. Until it has the right group, it allows only what it will allow everyone. */
export const create = (path: string, access: Access): number => {
  const descriptor = Fs.openSync(path, "wx", access.mode === undefined ? 0o666 : forAnyGroup(access.mode))
  Errors.succeeds(() => apply(descriptor, access))
  return descriptor
}

/** Writes one of the library's own files that holds no content. It fails if the file exists, and leaves no half of one. */
export const createOwn = (path: string, text: string): void => {
  const descriptor = create(path, likeFolder(Path.dirname(path)))
  try {
    Fs.writeFileSync(descriptor, text)
  } catch (thrown) {
    Errors.succeeds(() => Fs.unlinkSync(path))
    throw thrown
  } finally {
    Fs.closeSync(descriptor)
  }
}

/** Makes a folder whose parent exists. One in `.rex` takes its parent's access. */
const makeFolder = (path: string, isOwn: boolean): void => {
  const parent = Fs.statSync(Path.dirname(path))
  try {
    Fs.mkdirSync(path, isOwn ? parent.mode & 0o777 : 0o777)
  } catch (thrown) {
    if (Errors.codeOf(thrown) === "EEXIST" && Fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return
    throw thrown
  }
  if (process.platform === "win32") return
  Errors.succeeds(() => {
    const descriptor = Fs.openSync(path, Fs.constants.O_RDONLY | Fs.constants.O_DIRECTORY | Fs.constants.O_NOFOLLOW)
    try {
      if (isOwn) apply(descriptor, { uid: parent.uid, gid: parent.gid, mode: parent.mode | 0o700 })
      else apply(descriptor, ownerIn(parent), sharedBits(parent))
    } finally {
      Fs.closeSync(descriptor)
    }
  })
}

/**
 * Makes a folder and those above it, for the store whose folder is `root`. It goes one by one, which also keeps a
 * read-only disk's own error: a recursive `mkdir` reports that as ENOENT.
 */
export const makeFolders = (root: string, path: string): void => {
  if (Fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return
  if (Path.dirname(path) !== path) makeFolders(root, Path.dirname(path))
  makeFolder(path, path.startsWith(root) && path.slice(root.length).split(Path.sep).includes(".rex"))
}
