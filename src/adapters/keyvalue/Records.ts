/**
 * The records of a key-value back end, and what a list of steps would do to them. Nothing here touches the storage.
 */
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Data, Entry, Stat, Summary } from "../../model/Content.js"
import { annotate, type ContentError, type ContentFormatError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Conditions from "../Conditions.js"
import * as FileRecord from "../common/FileRecord.js"
import type {
  Draft,
  MoveOptions,
  ReadOptions,
  StatOptions,
  Step,
  StepResult,
  Stored,
  StoredStat,
  Written
} from "../Driver.js"

/** An entry's record without its data. */
export interface Head extends Required<Stat> {
  layout?: FileRecord.Layout | undefined
  /** The format that the layout was made for. Code that knows no layouts may move one to a name of another format. */
  format?: File.Format | undefined
}

/** An entry, with its data in whatever form the back end keeps it. */
export interface EntryRecord<Body = Data> extends Head {
  data: Body
}

/** A step of a transaction, or a move to `uri`. */
export type Action =
  Step | { readonly type: "move"; readonly uri: string; readonly from: string; readonly options: MoveOptions }

/** What is under a key: an entry, nothing, or a record that cannot be decoded. */
export type Found<Body = Data> = EntryRecord<Body> | undefined | ContentFormatError

/** What a step gives: a write or move `Written`, a read the record or null, a delete whether it was there. */
export type Result<Body = Data> = Written | EntryRecord<Body> | null | boolean

/** One result for each step, and what to store or (for `undefined`) remove. */
export interface Plan<Body = Data> {
  readonly results: ReadonlyArray<Result<Body>>
  readonly changed: ReadonlyMap<string, EntryRecord<Body> | undefined>
}

/** Whether a record could not be decoded. */
export const isUnreadable = (found: unknown): found is ContentFormatError => found instanceof Error

/** Whether a step's result is an entry. */
export const isRecord = <Body>(result: Result<Body>): result is EntryRecord<Body> =>
  typeof result === "object" && result !== null && "uri" in result

/** What a plan needs to know of a back end. */
export interface Backend<Body = Data> {
  readonly constraints: Constraints
  readonly find: (uri: string) => Found<Body>
  /** The stored form of the data that a write of this draft keeps. */
  readonly toBody: (data: Data, draft: Draft) => Body
}

/** Why a plan fails. Run it inside `FileRecord.withCodec`. */
export type PlanError = ContentError | FileRecord.CodecNeeded

/** Works out every step, each seeing the ones before it. It changes nothing, so a failure leaves no trace. */
export const plan = <Body>(
  actions: ReadonlyArray<Action>,
  { constraints, find, toBody }: Backend<Body>,
  now: number
): Either.Either<Plan<Body>, PlanError> => {
  const updatedAt = new Date(now)
  const changed = new Map<string, EntryRecord<Body> | undefined>()
  const results: Array<Result<Body>> = []
  const current = (uri: string): Found<Body> => (changed.has(uri) ? changed.get(uri) : find(uri))
  for (const action of actions) {
    const { uri } = action
    const found = current(uri)
    // A damaged record can be replaced or deleted. One in a newer format must stay as it is.
    if (isUnreadable(found) && (action.type === "read" || Envelope.isTooNew(found))) return Either.left(found)
    const record = isUnreadable(found) ? undefined : found
    const revision = found && (record?.revision ?? "damaged")
    if (action.type === "read") {
      if (record === undefined && action.required) return Either.left(Failure.notFound(uri))
      const fault = action.options.format === undefined ? FileRecord.faultOf(uri, record?.layout) : undefined
      if (fault !== undefined) return Either.left(fault)
      results.push(record ?? null)
      continue
    }
    let next: EntryRecord<Body> | undefined
    if (action.type === "move") {
      const source = current(action.from) ?? Failure.notFound(action.from)
      if (source instanceof Error) return Either.left(source)
      const conflict =
        Conditions.conflict(action.from, source.revision, { ifRevision: action.options.ifRevision }) ??
        Conditions.conflict(uri, revision, { failIfExists: action.options.failIfExists })
      if (conflict !== undefined) return Either.left(conflict)
      changed.set(action.from, undefined)
      next = { ...source, uri, updatedAt, revision: Conditions.freshRevision() }
    } else {
      const conflict = Conditions.conflict(uri, revision, action.options)
      if (conflict !== undefined) return Either.left(conflict)
      if (action.type === "write") {
        const content = FileRecord.fromDraft(uri, action.content, record?.layout, constraints)
        if (Either.isLeft(content)) return Either.left(content.left)
        const body = toBody(content.right.data, action.content)
        next = toRecord(uri, content.right, body, record?.createdAt ?? updatedAt, updatedAt)
      } else if (found === undefined && action.required) return Either.left(Failure.notFound(uri))
    }
    if (next !== undefined || found !== undefined) changed.set(uri, next)
    results.push(next === undefined ? found !== undefined : { revision: next.revision, created: found === undefined })
  }
  return Either.right({ results, changed })
}

const toRecord = <Body>(
  uri: string,
  content: FileRecord.FileRecord,
  data: Body,
  createdAt: Date,
  updatedAt: Date
): EntryRecord<Body> => {
  const { contentType, layout, metadata } = content
  const size = FileRecord.sizeOf(uri, content)
  const record = { uri, data, contentType, metadata, size, createdAt, updatedAt, revision: Conditions.freshRevision() }
  return layout === undefined ? record : { ...record, layout, format: File.formatOf(uri, contentType) }
}

/** The body of a back end that keeps data as it is. */
export const plain = (data: Data): Data => data

const copyStat = (record: Head): Stat => ({
  uri: record.uri,
  contentType: record.contentType,
  metadata: Metadata.clone(record.metadata),
  size: record.size,
  createdAt: new Date(record.createdAt.getTime()),
  updatedAt: new Date(record.updatedAt.getTime()),
  revision: record.revision
})

/** The answer to a stat. It shares nothing with the record. */
export const toStat = (record: Head, { withAttributes }: StatOptions): Either.Either<StoredStat, ContentError> => {
  const fault = FileRecord.faultOf(record.uri, record.layout)
  if (fault !== undefined) return Either.left(fault)
  const attributes = withAttributes ? record.layout?.attributes : undefined
  return Either.right(attributes ? { ...copyStat(record), attributes: { ...attributes } } : copyStat(record))
}

/** The answer to a read. It shares nothing with the record. */
export const toStored = (record: EntryRecord, { format }: ReadOptions): Either.Either<Stored, ContentError> => {
  const entry = copyStat(record) as Entry
  entry.data = Bytes.copy(record.data)
  return FileRecord.toStored(entry, record.layout, format)
}

/** A step's result for the caller. It cannot fail: `plan` has refused any read that would. */
export const toResult = (result: Result, action: Action | undefined): StepResult =>
  isRecord(result) ? Either.getOrThrow(toStored(result, action?.type === "read" ? action.options : {})) : result

/** What a scan gives for a record. */
export const toSummary = (found: Head | ContentFormatError): Summary | ContentError =>
  isUnreadable(found) ? found : (FileRecord.faultOf(found.uri, found.layout) ?? found)

/** Whether an opened envelope has the fields of a `Head`. */
export const isHead = (value: unknown): value is Head =>
  Metadata.isRecord(value) &&
  typeof value.uri === "string" &&
  typeof value.contentType === "string" &&
  typeof value.revision === "string" &&
  typeof value.size === "number" &&
  Metadata.isRecord(value.metadata) &&
  value.createdAt instanceof Date &&
  value.updatedAt instanceof Date &&
  (value.layout === undefined || FileRecord.isLayout(value.layout))

/** Whether an opened envelope is a whole entry. */
export const isEntry = (value: unknown): value is EntryRecord => isHead(value) && Envelope.isContent(value)

/** A stored record with a layout that fits its name. Without one, the entry is rendered from its values. */
export const fitted = <A extends Head>(head: A): A => {
  const { contentType, format, layout, uri } = head
  if (layout === undefined || format === File.formatOf(uri, contentType)) return head
  return { ...head, layout: undefined, format: undefined }
}

/** The record in an envelope's text, or why it cannot be read. */
export const decode = <A extends Head>(
  uri: string,
  text: string,
  is: (value: unknown) => value is A
): A | ContentFormatError =>
  Either.match(Envelope.decode(text), {
    onLeft: (error) => annotate(error, { uri }),
    onRight: (value) =>
      is(value) ? fitted(value) : annotate(Envelope.damaged("it lacks a field of an entry"), { uri })
  })
