/**
 * The options of a store's methods, and the rules that they are checked against.
 */
import type * as Duration from "effect/Duration"
import type { CallOptions } from "../adapters/Driver.js"
import { type Attributes, isAttributes } from "../formats/File.js"
import type { ContentSchema } from "../formats/Validator.js"
import type { Awaitable } from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import { boolean, callback, count, duration, listOf, nested, object, oneOf, string } from "../internal/Options.js"
import type { ByteRange, Change, Content, ContentInput, ContentMetadata } from "../model/Content.js"
import type { MetadataFilter } from "../model/Filter.js"
import * as Query from "../model/Query.js"

export type { CallOptions }

/** The form in which to read data. `source` is the whole file, with its frontmatter. */
export type Format = "text" | "bytes" | "json" | "source"

/** The form in which data is written: the whole file, or a value to store as JSON even if it is a string. */
export type WriteFormat = "source" | "json"

/** Options of `read`. */
export interface ReadOptions extends CallOptions {
  readonly format?: Format | undefined
  /** With false, an absent entry gives null. */
  readonly failIfNotFound?: boolean | undefined
  /** An earlier version. A number means the id with those digits. Needs `withVersioning`. */
  readonly version?: string | number | undefined
  /** Goes past any cache. */
  readonly noCache?: boolean | undefined
  /** The oldest cached copy that will do. A bare number is seconds. */
  readonly maxAge?: Duration.DurationInput | undefined
  /** Functions to pass the content through, in order. */
  readonly transformations?: ReadonlyArray<(content: Content) => Awaitable<Content>> | undefined
}

/** Options of `write`. */
export interface WriteOptions extends CallOptions {
  /** Write only if the entry still has this revision. */
  readonly ifRevision?: string | undefined
  /** Write only if nothing is there. */
  readonly failIfExists?: boolean | undefined
  /** False means the same as `failIfExists`. */
  readonly overwrite?: boolean | undefined
  /** Keeps the top-level fields that the new metadata does not name. */
  readonly mergeMetadata?: boolean | undefined
  /** Sets `metadata.updatedAt` to now. */
  readonly updateMetadata?: boolean | undefined
  /** Whether to make missing folders, where the adapter has folders. */
  readonly createDirectories?: boolean | undefined
  readonly format?: WriteFormat | undefined
  /** In source form, keeps the file even if its frontmatter is malformed. For copies of files that exist already. */
  readonly verbatim?: boolean | undefined
  /** In source form, what goes along with the file, as `open` gives it. */
  readonly attributes?: Attributes | undefined
  /** This write and a delete of that URI, which has `movedTo`, are one move. History and the file's mode go along. */
  readonly movedFrom?: string | undefined
  /** This write is a copy of that URI. What the back end keeps with an entry, such as S3's encryption, goes along. */
  readonly copiedFrom?: string | undefined
  /** False skips `schema`, and any validation that lets itself be skipped. */
  readonly validate?: boolean | undefined
  /** A schema for this write. */
  readonly schema?: ContentSchema | undefined
  /** Whether to record a version, and under what id. These need `withVersioning`. */
  readonly createVersion?: boolean | undefined
  readonly versionId?: string | undefined
}

/** Options of `update`. It sets the conditions itself. */
export interface UpdateOptions<As extends WriteFormat = WriteFormat>
  extends Omit<
    WriteOptions,
    "ifRevision" | "failIfExists" | "overwrite" | "verbatim" | "attributes" | "movedFrom" | "copiedFrom"
  > {
  /** The form in which the function gets the data, and gives it back. */
  readonly format?: As | undefined
}

/** Options of `writeStream`. The stream is the entry's source form. */
export interface WriteStreamOptions extends Omit<WriteOptions, "format"> {
  readonly contentType?: string | undefined
  readonly metadata?: ContentMetadata | undefined
}

/** Options of `readStream`. */
export interface ReadStreamOptions extends CallOptions, Pick<ReadOptions, "version" | "noCache"> {
  readonly range?: ByteRange | undefined
}

/** Options of `delete`. */
export interface DeleteOptions extends CallOptions {
  readonly failIfNotFound?: boolean | undefined
  /** Delete only if the entry still has this revision. */
  readonly ifRevision?: string | undefined
  /** Also deletes what `list` shows below the URI. */
  readonly recursive?: boolean | undefined
  /** This delete ends a move to that URI, which a write with `movedFrom` began. */
  readonly movedTo?: string | undefined
  /** Refuses an entry that lies behind a linked folder and has another name too. A recursive delete always does. */
  readonly keepLinked?: boolean | undefined
  /** Keeps the content in history. Needs `withVersioning`. */
  readonly softDelete?: boolean | undefined
}

/** How deep a pattern reaches. */
export interface DepthOptions {
  /** True lets the pattern's last segment match at any depth. False stays directly inside the pattern's folder. */
  readonly recursive?: boolean | undefined
  /** The most segments that a match may have below the pattern's folder. */
  readonly depth?: number | undefined
}

/** Options of `list`. */
export interface ListOptions extends CallOptions, DepthOptions, Query.Paging {
  /** Fails if the store's own folder does not exist, where it would otherwise count as empty. */
  readonly failIfNotFound?: boolean | undefined
  readonly contentTypes?: ReadonlyArray<string> | undefined
  /** A filter, or a predicate. A predicate runs in this process, on the metadata of every entry that matches the rest. */
  readonly metadataFilter?: MetadataFilter | ((metadata: ContentMetadata) => unknown) | undefined
}

/** Options of `move` and `copy`. */
export interface TransferOptions extends CallOptions {
  /** Whether to replace an entry at the target. False by default. */
  readonly overwrite?: boolean | undefined
  /** Only if the source still has this revision. */
  readonly ifRevision?: string | undefined
  /** False accepts that a concurrent edit may be lost, on an adapter that cannot rule it out. */
  readonly atomic?: boolean | undefined
}

/** Options of `transaction`. */
export interface TransactionOptions extends CallOptions {
  /** False lets an adapter without transactions apply the operations one by one, and stop at the first failure. */
  readonly atomic?: boolean | undefined
}

/** One operation of a transaction. */
export type TransactionOperation =
  | {
      readonly type: "read"
      readonly uri: string
      readonly options?: Pick<ReadOptions, "format" | "failIfNotFound" | "noCache"> | undefined
    }
  | {
      readonly type: "write"
      readonly uri: string
      readonly content: ContentInput
      readonly options?: WriteOptions | undefined
    }
  | { readonly type: "delete"; readonly uri: string; readonly options?: Omit<DeleteOptions, "recursive"> | undefined }

/** Options of `watch`. */
export interface WatchOptions extends Pick<DepthOptions, "recursive"> {
  /** The types of change to report. Unless `move` is one of them, a move counts as a delete and a create. */
  readonly events?: ReadonlyArray<Change["type"]> | undefined
  /** Holds a URI's changes back until it has been quiet for this long, then reports their sum. */
  readonly debounce?: Duration.DurationInput | undefined
  /** False first reports each existing entry as created. */
  readonly ignoreInitial?: boolean | undefined
}

const version = Options.either(string, count)
const call: Options.Rules<CallOptions> = { authentication: object }
const update: Options.Rules<UpdateOptions> = {
  ...call,
  mergeMetadata: boolean,
  updateMetadata: boolean,
  createDirectories: boolean,
  format: oneOf("source", "json"),
  validate: boolean,
  schema: object,
  createVersion: boolean,
  versionId: string
}
const write: Options.Rules<WriteOptions> = {
  ...update,
  ifRevision: string,
  failIfExists: boolean,
  overwrite: boolean,
  verbatim: boolean,
  attributes: { expected: "what open() gives as attributes", test: isAttributes },
  movedFrom: string,
  copiedFrom: string
}
const readStep = { format: oneOf("text", "bytes", "json", "source"), failIfNotFound: boolean, noCache: boolean }
const deleteStep = {
  ...call,
  failIfNotFound: boolean,
  ifRevision: string,
  softDelete: boolean,
  movedTo: string,
  keepLinked: boolean
}

/** The rules for each method's options. */
export const rules = {
  call,
  write,
  update,
  readStep,
  deleteStep,
  read: {
    ...call,
    ...readStep,
    version,
    maxAge: duration,
    transformations: listOf(callback)
  } satisfies Options.Rules<ReadOptions>,
  writeStream: {
    ...write,
    format: oneOf("source"),
    contentType: string,
    metadata: object
  } satisfies Options.Rules<WriteStreamOptions & Pick<WriteOptions, "format">>,
  readStream: {
    ...call,
    version,
    noCache: boolean,
    range: nested({ start: count, end: count })
  } satisfies Options.Rules<ReadStreamOptions>,
  delete: { ...deleteStep, recursive: boolean } satisfies Options.Rules<DeleteOptions>,
  list: {
    ...call,
    ...Query.pagingRules,
    recursive: boolean,
    depth: Options.positive,
    failIfNotFound: boolean,
    contentTypes: listOf(string),
    metadataFilter: object
  } satisfies Options.Rules<ListOptions>,
  transfer: {
    ...call,
    overwrite: boolean,
    ifRevision: string,
    atomic: boolean
  } satisfies Options.Rules<TransferOptions>,
  transaction: { ...call, atomic: boolean } satisfies Options.Rules<TransactionOptions>,
  watch: {
    events: listOf(oneOf("create", "update", "delete", "move")),
    debounce: duration,
    ignoreInitial: boolean,
    recursive: boolean
  } satisfies Options.Rules<WatchOptions>
}
