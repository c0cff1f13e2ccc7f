/**
 * Makes the scratch file for a change, with the owner, group, mode and ACL that it is to have in its place.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Acl from "./Acl.js"
import type { Seen } from "./AclCache.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Permissions from "./Permissions.js"
import type { Root } from "./Root.js"
import * as Scratch from "./Scratch.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Where a new file's permissions come from. */
export interface Model {
  /** What it is to have. The rest is as for any new file beside `home`. */
  readonly access: Permissions.Access
  /** The path of the entry's own file. Absent for a record that belongs to no one entry. */
  readonly home?: string | undefined
  /** The files that it replaces or is a copy of. It takes the ACL of one, and is closed to others if several have any. */
  readonly origins: ReadonlyArray<Seen>
  /** Whether it lies in `.rex`, and so outside the folders that guard `home`. */
  readonly isSidecar?: boolean | undefined
}

/** What a path is to hold: new bytes, a file that exists under another name, or a symbolic link. */
export type Body = { readonly digest: string; readonly model?: Model | undefined } & (
  | { readonly bytes: Uint8Array }
  | { readonly file: string }
  | { readonly link: string }
)

/** A body, its scratch file, and the path that it is for. */
export interface Item {
  readonly uri: string
  readonly path: string
  readonly body: Body
  readonly scratch: string
}

const mayHaveGroup = (gid: number | undefined): boolean =>
  gid === undefined || gid === process.getegid?.() || process.geteuid?.() === 0 || !!process.getgroups?.().includes(gid)

/** Opens a scratch file. A new one is born in its own folder, whose group and default ACL it then has. */
export const create = (root: Root, scratch: string, { access, home, isSidecar, origins }: Model): number => {
  if (home === undefined || process.platform === "win32" || (origins.length > 0 && mayHaveGroup(access.gid))) {
    return Permissions.create(scratch, access)
  }
  const folder = Path.dirname(Disk.missingFolders(home)[0] ?? home)
  const parent = Fs.statSync(folder, { throwIfNoEntry: false })
  const { descriptor, born } = root.spellings.changing(folder, () =>
    Scratch.createIn(folder, scratch, access.mode === undefined ? 0o666 : 0o600)
  )
  Errors.succeeds(() => {
    const shared = access.mode === undefined && parent ? Permissions.sharedBits(parent) & 0o060 : 0
    const own = { gid: born.gid, mode: born.mode | shared, ...(parent && Permissions.ownerIn(parent)), ...access }
    Permissions.apply(descriptor, isSidecar ? Permissions.behindFolders(root.prefix, home, own) : own)
  })
  return descriptor
}

/** Writes a scratch file. */
export const write = (root: Root, uri: string, scratch: string, bytes: Uint8Array, model: Model): Op<void> =>
  bytes.length <= Disk.smallBytes
    ? Errors.attempt(uri, () => Disk.using(create(root, scratch, model), (file) => Fs.writeFileSync(file, bytes)))
    : Disk.withDescriptor(
        root,
        uri,
        () => create(root, scratch, model),
        (descriptor) => Disk.append(uri, descriptor, bytes)
      )

const bare: Model = { access: {}, origins: [] }

const fill = (root: Root, { body, scratch, uri }: Item, model: Model): Op<void> => {
  if ("bytes" in body) return write(root, uri, scratch, body.bytes, model)
  return Errors.attempt(uri, () => {
    if ("link" in body) return Fs.symlinkSync(body.link, scratch)
    Disk.duplicate(body.file, scratch)
    if (model.origins[0]?.path === body.file) return
    Disk.using(Disk.open(scratch), (descriptor) => Permissions.apply(descriptor, model.access))
  })
}

/** Makes one scratch file. `withAcl` has the paths of the files that have an ACL. */
const stage = (root: Root, item: Item, withAcl: ReadonlySet<string>): Op<void> => {
  const { body, path, scratch, uri } = item
  const { model = bare } = body
  const { access, origins } = model
  const [origin] = origins
  const hasAcl = withAcl.size > 0 && origins.some((each) => withAcl.has(each.path))
  const inherits = withAcl.has(root.local) && ((access.mode ?? 0) & 0o070) !== 0
  if (origin === undefined || "link" in body || !(hasAcl || inherits)) return fill(root, item, model)
  const closed = fill(root, item, { ...model, access: { ...access, mode: 0o600 } })
  if (hasAcl && origins.length > 1) return closed
  return Effect.flatMap(closed, () =>
    Errors.suspend(uri, () => {
      // A copy in `.rex` is not behind the folder that keeps the ACL's users out.
      const guarded = model.isSidecar ? model.home : model.home === undefined ? origin.path : undefined
      if (guarded !== undefined && Permissions.isShutIn(root.prefix, guarded)) return Effect.void
      const { dev, ino } = Fs.lstatSync(scratch)
      const place = Fs.statSync(Path.dirname(Disk.missingFolders(path)[0] ?? path))
      if (hasAcl && place.dev !== dev) throw Acl.acrossDisks(uri)
      return ino === origin.stats.ino ? Effect.void : Acl.copy(root, uri, { ...origin, hasAcl }, scratch, access)
    })
  )
}

/** Makes and flushes the scratch files. It tells whether any may have been given an ACL. */
export const all = (root: Root, items: ReadonlyArray<Item>): Op<boolean> =>
  Effect.flatMap(root.acls.find(items.flatMap(({ body }) => body.model?.origins ?? [])), (withAcl) => {
    const [first] = items
    const written =
      items.length === 1 && first !== undefined
        ? stage(root, first, withAcl)
        : Disk.slice.forEach(items, (item) => stage(root, item, withAcl))
    const flushed = root.durable
      ? Effect.zipRight(
          written,
          Disk.flush(
            root,
            items.filter(({ body }) => "bytes" in body)
          )
        )
      : written
    return Effect.as(flushed, withAcl.size > 0)
  })
