/**
 * One state of an entry as it travels between the two sides, and how two of them are brought together.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import type * as MergeModule from "../../formats/Merge.js"
import * as Text from "../../formats/Text.js"
import { load } from "../../internal/Load.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, Data } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import type { Service } from "../ContentAdapter.js"
import type { Draft, Stored } from "../Driver.js"
import * as Heads from "./Heads.js"

/** Content, with its frontmatter as it is written where that is known, so that comments survive the trip. */
export interface Version extends Content {
  readonly head?: string | undefined
}

/** What one side holds. Both fields are null if the entry is absent. */
export interface State {
  readonly revision: string | null
  readonly version: Version | null
}

/** The state of an entry that is not there. */
export const absent: State = { revision: null, version: null }

const toText = (data: Data): string | undefined =>
  typeof data === "string" ? data : Either.getOrUndefined(Text.decode(data))?.text

/** Text that came as plain UTF-8 is decoded, so that it merges. Any other bytes stay exactly as they are. */
export const from = ({ contentType, data: given, metadata, source }: Draft): Version => {
  const text = ContentType.isText(contentType) ? toText(given) : undefined
  const data = text !== undefined && Bytes.equals(text, given) ? text : given
  const file = source === undefined ? undefined : toText(source)
  const head = typeof data === "string" && file?.endsWith(data) ? file.slice(0, file.length - data.length) : undefined
  return { data, contentType, metadata, head }
}

/** A version that has no head of its own is written over `under`, and so takes that one's. */
export const headed = (version: Version | null, under: Version | null | undefined): Version | null =>
  version && { ...version, head: version.head ?? under?.head }

/** The three fields that users see. */
export const toContent = (version: Version | null | undefined): Content | null =>
  version ? { data: version.data, contentType: version.contentType, metadata: version.metadata } : null

/** A draft that a driver may keep. */
export const toDraft = ({ contentType, data, head, metadata }: Version): Draft => ({
  data: Bytes.copy(data),
  contentType,
  metadata: Metadata.clone(metadata),
  source: head !== undefined && typeof data === "string" ? Heads.toFile(head, data) : undefined
})

/** A local entry with its file. A local adapter that keeps no files has lost the comments, which `head` has. */
export const withSource = (stored: Stored, head: string | undefined): Stored =>
  stored.source !== undefined || typeof stored.data !== "string" || head === undefined
    ? stored
    : { ...stored, source: Bytes.from(Heads.toFile(head, stored.data)) }

/** Whether a path may have a `head`. */
export const hasHead = (uri: string): boolean => File.hasFrontmatter(uri)

/** Whether a read of the source may have passed over a file that cannot be decoded. */
export const isRaw = ({ contentType, data }: Stored): boolean =>
  typeof data !== "string" && ContentType.isText(contentType)

/** Whether a draft is the copy of a file whose frontmatter is malformed. As a version, all of it would become the body. */
export const isMalformed = ({ data, source }: Draft): boolean =>
  typeof data !== "string" && source !== undefined && Bytes.equals(data, source) && toText(data) !== undefined

/** An entry with its source, or the error that a plain read gives. */
export const read = (adapter: Service, uri: string): Effect.Effect<Stored, ContentError> =>
  hasHead(uri)
    ? Effect.flatMap(adapter.read(uri, { format: "source", noCache: true }), (stored) =>
        isRaw(stored) ? adapter.read(uri, { noCache: true }) : Effect.succeed(stored)
      )
    : adapter.read(uri, { noCache: true })

/** An entry as a state. */
export const toState = (stored: Stored): State => ({ revision: stored.revision, version: from(stored) })

/** Whether `theirs` lacks nothing of `ours`. */
export const isIn = (ours: Version | null, theirs: Version | null): boolean =>
  ours === null || theirs === null
    ? ours === theirs
    : ours.contentType === theirs.contentType &&
      Bytes.equals(ours.data, theirs.data) &&
      Metadata.equals(ours.metadata, theirs.metadata) &&
      (ours.head === undefined || ours.head === theirs.head)

/** The merged version, or where the sides meet. */
export type Merged = Either.Either<Version | null, ReadonlyArray<string>>

/** A three-way merge. A base that is `undefined` is not known. */
export type Merge = (
  base: Version | null | undefined,
  ours: Version | null,
  theirs: Version | null,
  options?: MergeModule.Options
) => Merged

const bare = (version: Version): Version => ({ ...version, head: undefined })

const mergeWith =
  (Merge: typeof MergeModule, mergeHeads: Heads.Merge): Merge =>
  (base, ours, theirs, options) => {
    if (isIn(ours, theirs) || (base !== undefined && isIn(ours, base))) return Either.right(theirs && bare(theirs))
    if (base === undefined || ours === null || theirs === null) {
      // The base's head may spell fields that have changed since, so only its comments are compared.
      const isUnchanged =
        base !== undefined &&
        isIn(theirs && bare(theirs), base) &&
        Heads.newComments(theirs?.head, base?.head).length === 0
      return isUnchanged ? Either.right(ours) : Either.left([])
    }
    return Either.flatMap(Merge.content(base, ours, theirs, options), (content): Merged => {
      if (ours.head === undefined || theirs.head === undefined) return Either.right({ ...content, head: ours.head })
      const head = mergeHeads({ base: base?.head, ours: ours.head, theirs: theirs.head }, content.metadata, options)
      return head === undefined ? Either.left(["metadata"]) : Either.right({ ...content, head })
    })
  }

/** Loads the merges of whole versions and of heads, which most syncs never need. */
export const loadMerge: Effect.Effect<{ readonly merge: Merge; readonly mergeHeads: Heads.Merge }, ContentError> =
  /* @__PURE__ */ load("merging", async () => {
    const [Merge, Document] = await Promise.all([import("../../formats/Merge.js"), import("../../formats/Document.js")])
    const mergeHeads = Heads.mergeWith(Merge, Document)
    return { merge: mergeWith(Merge, mergeHeads), mergeHeads }
  })
