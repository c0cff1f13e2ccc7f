/**
 * Carries a POSIX access control list over to a new file. A file with an ACL shows the ACL's mask as its group bits, so a
 * replacement that took only its mode would lock the named users out, and let the whole group in.
 */

import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import { ContentAccessError, type ContentError } from "../../model/ContentError.js"
import type { Seen } from "./AclCache.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Permissions from "./Permissions.js"
import type { ResolvedPath } from "./ResolvedPath.js"
import type { Root } from "./Root.js"
import * as SystemProgram from "./SystemProgram.js"

type Op<A> = Effect.Effect<A, ContentError>

const [source, target] = [SystemProgram.pathOf(0), SystemProgram.pathOf(1)]

const refusal = (uri: string, why: string): ContentError =>
  new ContentAccessError({
    uri,
    message: `"${uri}" has an access control list, which a write would lose: ${why}. Or remove the list with "setfacl -b".`
  })

/** The refusal to put a file with an ACL on another disk than the scratch folder's, which takes a copy. */
export const acrossDisks = (uri: string): ContentError =>
  refusal(uri, "it is on another disk than .rex. Open a store on that disk")

/** Only root can keep another user's ownership. So the old owner and group keep their rights as entries of the list. */
const nameFormerOwners = async (old: Fs.Stats, now: Fs.Stats, descriptors: ReadonlyArray<number>): Promise<boolean> => {
  const entries = old.uid === now.uid ? [] : [`user:${old.uid}:${(old.mode >> 6) & 7}`]
  if (old.gid !== now.gid) {
    const listed = await SystemProgram.run("getfacl", ["-cnpE", source], descriptors)
    const rights = /^group::(\S+)/m.exec(listed?.output ?? "")?.[1]
    if (rights === undefined) return false
    entries.push(`group:${old.gid}:${rights}`, `group::${rights.includes("r") ? old.mode & 4 : 0}`)
  }
  if (entries.length === 0) return true
  return (await SystemProgram.run("setfacl", ["-n", "-m", entries.join(), target], descriptors))?.isOk === true
}

/**
 * Gives a scratch file the ACL of `origin`, or takes away the one that it inherited if `origin` has none, and then this
 * access. It fails if it cannot.
 */
export const copy = (
  root: Root,
  uri: string,
  { hasAcl, path, stats }: Seen & { readonly hasAcl: boolean },
  scratch: string,
  { mode = stats.mode }: Permissions.Access
): Op<void> => {
  const work = async (from: number, to: number): Promise<void> => {
    const copied = await SystemProgram.run("cp", ["--attributes-only", "--preserve=mode", source, target], [from, to])
    if (!copied?.isOk) throw refusal(uri, 'it takes the "cp" of GNU coreutils to keep it. Install that')
    if (hasAcl && !(await nameFormerOwners(stats, Fs.fstatSync(to), [from, to]))) {
      throw refusal(uri, 'this user cannot keep its owner without "setfacl". Install the package "acl"')
    }
    // Reads report this file's mode without the mask, so a write that brings that mode back changes nothing.
    const isKept = mode === (Permissions.withoutGroup(stats.mode) & 0o777)
    if (hasAcl) Fs.fchmodSync(to, (isKept ? stats.mode : mode) & 0o7777)
    else Permissions.apply(to, { gid: stats.gid, mode })
  }
  return Disk.withDescriptor(
    root,
    uri,
    () => Disk.open(path),
    (from) =>
      Effect.acquireUseRelease(
        Errors.attempt(uri, () => Disk.open(scratch)),
        (to) => Errors.promise(uri, () => work(from, to)),
        Disk.close
      )
  )
}

/** The mode that an entry's file takes along to a copy, if not its own. A list does not travel, so its mask must not either. */
export const portableMode = (
  root: Root,
  { file, resolved }: { readonly file: Pick<Seen, "stats"> | undefined; readonly resolved: ResolvedPath }
): Op<number | undefined> => {
  const mode = file && Permissions.withoutGroup(file.stats.mode)
  if (file === undefined || mode === file.stats.mode) return Effect.succeed(undefined)
  const path = resolved.real
  return Effect.map(root.acls.find([{ path, stats: file.stats }]), (found) => (found.has(path) ? mode : undefined))
}
