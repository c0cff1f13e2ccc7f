/**
 * What the queue knows of an edited entry, and how that is stored.
 */
import type { ErrorJson } from "../../model/ContentError.js"
import * as Overlay from "./Overlay.js"
import * as Version from "./Version.js"

/** The remote state that edits were made on. A field that is `undefined` is not known. */
export type Base = { readonly [Field in keyof Version.State]?: Version.State[Field] | undefined }

/** A change that was sent to the remote. */
export interface Sent {
  readonly key: string
  readonly version: Version.Version | null
  /** That of the item at the time. */
  readonly movedFrom?: string | undefined
  /** With `revision`, the same call removes the source. With `isRename`, that call is the remote's own move. */
  readonly move?:
    | { readonly from: string; readonly revision?: string | undefined; readonly isRename?: boolean | undefined }
    | undefined
}

/** An entry's unconfirmed edits. */
export interface Item {
  /** Its place in the queue. */
  readonly order: number
  readonly base: Base
  /** Whether the last edit was a delete. Without this, a local entry that was wiped would be deleted on the remote. */
  readonly deleted: boolean
  /** The entry that the base has gone to. Nothing is sent for this one while that has an item. */
  readonly after?: string | undefined
  /** The base went there by a move. `unsent` is the entry as it was then, if it had edits. */
  readonly moved?: { readonly unsent?: Version.Version | undefined } | undefined
  /** The name on the remote of the content that was moved here. */
  readonly movedFrom?: string | undefined
  readonly overlay?: Overlay.Overlay | undefined
  /** Nothing else is sent until it is known whether this has landed. */
  readonly sent?: Sent | undefined
  readonly failure?: ErrorJson | undefined
  readonly conflict?: { readonly theirs: Version.State; readonly overlaps: ReadonlyArray<string> } | undefined
}

/** A version in a record. */
type Packed = Omit<Version.Version, "file"> & { readonly packed?: Overlay.Packed | undefined }

const mapVersions = (item: Item, f: (version: Version.Version) => Version.Version): Item => {
  const { base, conflict, moved, sent } = item
  const within = <A extends Base>(holder: A): A => ({ ...holder, version: holder.version && f(holder.version) })
  return {
    ...item,
    base: within(base),
    sent: sent && within(sent),
    conflict: conflict && { ...conflict, theirs: within(conflict.theirs) },
    moved: moved && { unsent: moved.unsent && f(moved.unsent) }
  }
}

/** An item as its record holds it. */
export const encode = (item: Item): Item =>
  mapVersions(item, ({ file, ...rest }): Packed => ({ ...rest, packed: file && Overlay.pack(file, rest) }))

/** Format 1 kept no files: only values, and the frontmatter as text in `head`. */
const fromFormat1 = ({ head, ...saved }: Item & { readonly head?: string }): Item => {
  const item = mapVersions(saved, ({ head: own, ...content }: Version.Version & { readonly head?: string }) => ({
    ...content,
    source: own === undefined || typeof content.data !== "string" ? undefined : Version.join(own, content.data)
  }))
  const known = head ?? Version.headOf(item.base.version)
  // A new entry has no file on the remote whose encoding it must take.
  const isNew = item.base.revision === null && known === undefined
  return item.deleted || isNew ? item : { ...item, overlay: { head: known } }
}

/** The item in a record of this format. */
export const decode = (uri: string, item: Item, format: number): Item =>
  format === 1
    ? fromFormat1(item)
    : mapVersions(item, ({ packed, ...rest }: Packed) => ({
        ...rest,
        file: packed && Overlay.unpack(uri, packed, rest)
      }))
