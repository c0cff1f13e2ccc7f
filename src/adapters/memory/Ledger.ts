/**
 * The bookkeeping of a key-value back end, as pure functions: what some steps would do to the entries that it keeps.
 */
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Bytes from "../../model/Bytes.js"
import type { Data, Entry, Stat } from "../../model/Content.js"
import { annotate, type ContentError, type ContentFormatError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Conditions from "../Conditions.js"
import type { Draft, MoveOptions, Step, Written } from "../Driver.js"

/** All that is kept of an entry but its data. */
export type Head = Required<Stat>

/** An entry, with its data in whatever form the back end keeps it. */
export interface Kept<Body = Data> extends Head {
  data: Body
}

/** A step of a transaction, or a move to `uri`. */
export type Action =
  Step | { readonly type: "move"; readonly uri: string; readonly from: string; readonly options: MoveOptions }

/** What is under a key: an entry, nothing, or a record that cannot be decoded. */
export type Found<Body = Data> = Kept<Body> | undefined | ContentFormatError

/** What a step gives: a write or move `Written`, a read the kept entry or null, a delete whether it was there. */
export type Result<Body = Data> = Written | Kept<Body> | null | boolean

/** One result for each step, and what to store or (for `undefined`) remove. */
export interface Plan<Body = Data> {
  readonly results: ReadonlyArray<Result<Body>>
  readonly changed: ReadonlyMap<string, Kept<Body> | undefined>
}

/** Whether a record could not be decoded. */
export const isUnreadable = (found: unknown): found is ContentFormatError => found instanceof Error

/** Whether a step's result is an entry. */
export const isKept = <Body>(result: Result<Body>): result is Kept<Body> =>
  typeof result === "object" && result !== null && "uri" in result

/** Works out every step, each seeing the ones before it. It changes nothing, so a failure leaves no trace. */
export const plan = <Body>(
  actions: ReadonlyArray<Action>,
  find: (uri: string) => Found<Body>,
  toBody: (draft: Draft) => Body
): Either.Either<Plan<Body>, ContentError> => {
  const changed = new Map<string, Kept<Body> | undefined>()
  const results: Array<Result<Body>> = []
  const current = (uri: string): Found<Body> => (changed.has(uri) ? changed.get(uri) : find(uri))
  for (const action of actions) {
    const { uri } = action
    const found = current(uri)
    // A damaged record can be replaced or deleted. One in a newer format must stay as it is.
    if (isUnreadable(found) && (action.type === "read" || "version" in found.context)) return Either.left(found)
    const kept = isUnreadable(found) ? undefined : found
    const revision = found && (kept?.revision ?? "damaged")
    if (action.type === "read") {
      if (kept === undefined && action.required) return Either.left(Failure.notFound(uri))
      results.push(kept ?? null)
      continue
    }
    let next: Kept<Body> | undefined
    if (action.type === "move") {
      const source = current(action.from) ?? Failure.notFound(action.from)
      if (source instanceof Error) return Either.left(source)
      const conflict =
        Conditions.conflict(action.from, source.revision, { ifRevision: action.options.ifRevision }) ??
        Conditions.conflict(uri, revision, { failIfExists: action.options.failIfExists })
      if (conflict !== undefined) return Either.left(conflict)
      changed.set(action.from, undefined)
      next = { ...source, uri, updatedAt: new Date(), revision: Conditions.freshRevision() }
    } else {
      const conflict = Conditions.conflict(uri, revision, action.options)
      if (conflict !== undefined) return Either.left(conflict)
      if (action.type === "write") next = keep(uri, action.content, toBody(action.content), kept)
      else if (found === undefined && action.required) return Either.left(Failure.notFound(uri))
    }
    if (next !== undefined || found !== undefined) changed.set(uri, next)
    results.push(next === undefined ? found !== undefined : { revision: next.revision, created: found === undefined })
  }
  return Either.right({ results, changed })
}

const keep = <Body>(uri: string, draft: Draft, data: Body, before: Head | undefined): Kept<Body> => {
  const { contentType, metadata } = draft
  const updatedAt = new Date()
  const createdAt = before?.createdAt ?? updatedAt
  const revision = Conditions.freshRevision()
  return { uri, data, contentType, metadata, size: Bytes.sizeOf(draft.data), createdAt, updatedAt, revision }
}

/** The body of a back end that keeps data as it is. */
export const plain = ({ data }: Draft): Data => data

/** A copy that shares nothing with what is kept. */
export const toStat = (kept: Head): Stat => ({
  uri: kept.uri,
  contentType: kept.contentType,
  metadata: Metadata.clone(kept.metadata),
  size: kept.size,
  createdAt: new Date(kept.createdAt.getTime()),
  updatedAt: new Date(kept.updatedAt.getTime()),
  revision: kept.revision
})

/** Like `toStat`, with the data. */
export const toEntry = (kept: Kept): Entry => {
  const entry = toStat(kept) as Entry
  entry.data = Bytes.copy(kept.data)
  return entry
}

/** Whether an opened envelope has the fields of a `Head`. */
export const isHead = (value: unknown): value is Head =>
  Metadata.isRecord(value) &&
  typeof value.uri === "string" &&
  typeof value.contentType === "string" &&
  typeof value.revision === "string" &&
  typeof value.size === "number" &&
  Metadata.isRecord(value.metadata) &&
  value.createdAt instanceof Date &&
  value.updatedAt instanceof Date

/** Whether an opened envelope is a whole entry. */
export const isEntry = (value: unknown): value is Kept => isHead(value) && Envelope.isContent(value)

/** The record in an envelope's text, or why it cannot be read. */
export const decode = <A>(uri: string, text: string, is: (value: unknown) => value is A): A | ContentFormatError =>
  Either.match(Envelope.decode(text), {
    onLeft: (error) => annotate(error, { uri }),
    onRight: (value) => (is(value) ? value : annotate(Envelope.damaged("it lacks a field of an entry"), { uri }))
  })
