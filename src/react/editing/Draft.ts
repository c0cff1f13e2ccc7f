/**
 * What the user has typed, as changes to the version that they started from.
 */
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Merge from "../../formats/Merge.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, Data } from "../../model/Content.js"
import { type ContentError, messageOf, type ValidationIssue } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Fields from "./Fields.js"

/** One state of an entry. */
export interface Version extends Content {
  /** Null if there is no such entry. */
  readonly revision: string | null
  /** Whether the data is the whole file, with its frontmatter. The metadata is then empty. */
  readonly isSource: boolean
}

/** Typing that has not been saved. */
export interface Draft {
  readonly base: Version
  readonly data: Data
  readonly edits: ReadonlyArray<Fields.Edit>
}

/** A draft with nothing typed. */
export const of = (base: Version): Draft => ({ base, data: base.data, edits: [] })

/** Whether two pieces of content are the same. */
export const isSame = (self: Content, that: Content): boolean =>
  (self.data === that.data || Bytes.equals(self.data, that.data)) && Metadata.equals(self.metadata, that.metadata)

/** What saving a draft would write, and the faults that prevent it. */
export interface Outcome {
  readonly content: Content
  readonly issues: ReadonlyArray<ValidationIssue>
  readonly isDirty: boolean
}

const jsonFault = (data: Data): string | undefined =>
  Either.getOrUndefined(Either.flip(Either.try({ try: (): unknown => JSON.parse(String(data)), catch: messageOf })))

/** The draft as content. JSON must stay JSON, unless it was none before, as with a file that has comments. */
export const outcome = ({ base, data, edits }: Draft): Outcome => {
  const { issues, metadata } = Fields.apply(base.metadata, edits)
  const content = { data, contentType: base.contentType, metadata }
  const mustParse = ContentType.isJson(base.contentType) && data !== base.data
  const fault = mustParse && (base.data === "" || !jsonFault(base.data)) ? jsonFault(data) : undefined
  return {
    content,
    issues: fault ? [...issues, { path: "data", message: `This is not valid JSON: ${fault}` }] : issues,
    isDirty: issues.length > 0 || !isSame(content, base)
  }
}

/** The draft on the latest version, if that takes no decision. Otherwise the draft as it is, on its older base. */
export const follow = (draft: Draft, latest: Version): Draft => {
  const { base } = draft
  const isAlike = base.isSource === latest.isSource
  if (isAlike && base.revision === latest.revision) {
    return { ...draft, base: latest, data: draft.data === base.data ? latest.data : draft.data }
  }
  const { content, isDirty, issues } = outcome(draft)
  if (!isDirty) return of(latest)
  if (!isAlike || latest.revision === null) return draft
  if (issues.length === 0 && isSame(content, latest)) return of(latest)
  return isSame(base, latest) ? { ...draft, base: latest } : draft
}

/** The draft with the other side's changes too, unless they touch the same lines or fields. */
export const merge = (draft: Draft, theirs: Version): Draft | undefined => {
  const { base, edits } = draft
  if (theirs.revision === null || base.isSource !== theirs.isSource) return undefined
  const merged = Either.getOrUndefined(Merge.content(base, outcome(draft).content, theirs))
  // A row that spells its old value again is no change, and must not undo theirs.
  const changes = edits.filter((edit) => outcome({ ...of(base), edits: [edit] }).isDirty)
  return merged && { base: theirs, data: merged.data, edits: changes }
}

/** Where drafts are kept, by URI. `sessionStorage` will do. */
export type Storage = Pick<globalThis.Storage, "getItem" | "setItem" | "removeItem">

/** A draft as it is stored. */
export const encode = (draft: Draft): string => Envelope.encode(draft)

const isEdit = (value: unknown): boolean =>
  Metadata.isRecord(value) && Array.isArray(value.path) && typeof value.text === "string"

const isDraft = (value: unknown): value is Draft =>
  Metadata.isRecord(value) &&
  Metadata.isRecord(value.base) &&
  Metadata.isRecord(value.base.metadata) &&
  typeof value.base.contentType === "string" &&
  [value.data, value.base.data].every((data) => typeof data === "string" || Bytes.isBytes(data)) &&
  Array.isArray(value.edits) &&
  value.edits.every(isEdit)

/** A stored draft. One in a newer format is refused. */
export const decode = (text: string): Either.Either<Draft, ContentError> =>
  Either.filterOrLeft(Envelope.decode(text), isDraft, () => Envelope.damaged("it is not a draft"))
