/**
 * One call on a store, as data. A handler reads the current operation from its context and answers with its `Result`.
 *
 * Every change to content is a `Write` or a `Delete`, and every access to data is a `Read`. `update` and streams are
 * made of these. `Move`, `Copy` and `Transaction` pass through the pipeline as a whole, and then each of their steps
 * passes through it too. So a middleware that guards those three operations guards everything.
 *
 * To change an operation, spread it: `{ ...operation, uri }`. To redirect a move or a copy, change its steps.
 *
 * Steps commit together: each waits in the handler until the last has arrived. A middleware must therefore not hold a
 * lock or a permit around the handler. The adapters' `concurrency` option is the way to bound work.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type * as Driver from "../adapters/Driver.js"
import * as Buffering from "../formats/Buffering.js"
import type { ByteRange, Receipt, Stat } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type { Limits } from "../model/Limits.js"
import type { Pattern } from "../model/Pattern.js"
import type { Plan, QueryResult } from "../model/Query.js"

/** What a caller may be allowed to do. */
export type Action = "read" | "write" | "delete" | "list"

/** The options of a write, as middleware see them. */
export interface WriteOptions extends Driver.WriteOptions {
  /** False if the caller asks for schemas to be skipped. */
  readonly validate?: boolean | undefined
}

/** The options of a delete, as middleware see them. */
export interface DeleteOptions extends Driver.DeleteOptions {
  readonly failIfNotFound?: boolean | undefined
}

/** The options of a read, as middleware see them. */
export interface ReadOptions extends Driver.ReadOptions {
  readonly failIfNotFound?: boolean | undefined
}

interface Base<Tag extends string, Options = Driver.CallOptions> {
  readonly _tag: Tag
  readonly options: Options
  /** Shared by all middleware for the length of one call, and by all its steps. */
  readonly state: Map<unknown, unknown>
  /** On a step, the operation that it is part of. A step cannot be tried again alone, but the whole can. */
  readonly partOf?: "Move" | "Copy" | "Transaction" | undefined
  /** The operation as the store sent it, if it belongs to a commit. An operation that a middleware makes up has none. */
  readonly origin?: Operation | undefined
}

interface Expecting {
  /**
   * The revision that a middleware's own work rests on, with none for an absent entry. Unless the operation has a
   * condition or goes to another URI, this becomes its condition, and if that fails the store makes the whole change again.
   */
  readonly expects?: { readonly uri: string; readonly revision: string | undefined } | undefined
}

/** Reads an entry. The handler fails with `ContentNotFoundError` if nothing is there. */
export interface Read extends Base<"Read", ReadOptions> {
  readonly uri: string
  /** Whether a large entry may be answered with a `stream`. A middleware that needs the data sets this to false. */
  readonly streaming?: boolean | undefined
  /** Set when a change is on its way to a watcher. The handler answers with this, so it is no sign of the latest state. */
  readonly announced?: Found | undefined
}

/** Writes an entry. The content is complete: what the caller left out has been filled in from the entry that is there. */
export interface Write extends Base<"Write", WriteOptions>, Expecting {
  readonly uri: string
  readonly content: Driver.Draft
  /** The data of a large streamed write. `content.data` is then empty, so a middleware that needs it calls `withData`. */
  readonly stream?: Stream.Stream<Uint8Array, ContentError> | undefined
  /** The metadata that was filled in, as the adapter holds it. It has not passed through any middleware's read. */
  readonly inherited?: Driver.Draft["metadata"] | undefined
  /** The fields whose Dates the library set. Where the entry cannot hold a Date, these are stored as ISO text. */
  readonly stamps?: ReadonlyArray<string> | undefined
  /** Set on the copy of a file that cannot be parsed. Its data is the whole file, and to change it fails with this. */
  readonly malformed?: ContentError | undefined
}

/** Deletes one entry. A recursive delete is a `List`, and then a `Transaction` of these. */
export interface Delete extends Base<"Delete", DeleteOptions>, Expecting {
  readonly uri: string
}

/** Asks about one entry, or makes a folder. `getMetadata` is a `Stat`. */
export interface AtUri<Tag extends "Stat" | "Exists" | "CreateDirectory"> extends Base<Tag> {
  readonly uri: string
}

/** Lists paths in code point order. The store takes the page afterwards, so a middleware can leave some out. */
export interface List extends Base<"List", Driver.ListOptions> {
  readonly pattern: Pattern
}

/** Runs a query. A `list` that filters or sorts by anything but the name is one of these. */
export interface Query extends Base<"Query"> {
  readonly plan: Plan
}

/** Moves or copies `from` to `uri`. */
export interface Transfer<Tag extends "Move" | "Copy"> extends Base<Tag> {
  readonly from: string
  readonly uri: string
}

/** Applies several steps together. */
export interface Transaction extends Base<"Transaction"> {
  readonly uris: ReadonlyArray<string>
}

/** Asks whether an action would be allowed. The store also asks before it tells a watcher of a delete. */
export interface CheckPermission extends Base<"CheckPermission"> {
  readonly action: Action
  readonly uri: string
}

/** One call on a store. Every `uri` is a canonical path. */
export type Operation =
  | Read
  | Write
  | Delete
  | AtUri<"Stat">
  | AtUri<"Exists">
  | AtUri<"CreateDirectory">
  | List
  | Query
  | Transfer<"Move">
  | Transfer<"Copy">
  | Transaction
  | CheckPermission

/** The operation that is being handled. */
export const Operation: Context.Tag<Operation, Operation> = Context.GenericTag("rex-content/Operation")

/** What a `Read` gives. The caller gets these very objects, so a middleware that keeps one keeps a copy. */
export interface Found extends Omit<Driver.Stored, "file"> {
  /** What goes along with the file, if the read asked for `source`. */
  attributes?: Driver.Attributes | undefined
  /** On an earlier version, the path that the entry had then, if it has moved since. */
  formerUri?: string | undefined
  /** The data of a large entry, if the read allowed streaming. `data` is then empty. */
  stream?: ((range?: ByteRange) => Stream.Stream<Uint8Array, ContentError>) | undefined
}

/** The result of each operation. */
export interface Results {
  readonly Read: Found
  readonly Write: Receipt
  /** Whether the entry was there. */
  readonly Delete: boolean
  readonly Stat: Stat
  readonly Exists: boolean
  readonly CreateDirectory: undefined
  readonly List: ReadonlyArray<string>
  readonly Query: QueryResult
  readonly Move: Receipt
  readonly Copy: Receipt
  /** What the caller gets. Each part has been through the pipeline as a step. */
  readonly Transaction: ReadonlyArray<unknown>
  readonly CheckPermission: boolean
}

/** The result of an operation. */
export type Result<Of extends Operation = Operation> = Results[Of["_tag"]]

/** Answers the operation in its context. */
export type Handler<E = ContentError, R = never> = Effect.Effect<Result, E, Operation | R>

/** Has a handler answer this operation, and gives the result its proper type. */
export const run = <Of extends Operation, E, R>(
  handler: Effect.Effect<Result, E, R>,
  operation: Of
): Effect.Effect<Result<Of>, E, Exclude<R, Operation>> =>
  Effect.provideService(handler, Operation, operation) as Effect.Effect<Result<Of>, E, Exclude<R, Operation>>

/** The operation's name in logs, errors and the Promise API, such as `read` or `createDirectory`. */
export const name = ({ _tag }: Operation): Uncapitalize<Operation["_tag"]> =>
  (_tag.charAt(0).toLowerCase() + _tag.slice(1)) as Uncapitalize<Operation["_tag"]>

/** The path that the operation is about, if it is about one. */
export const uri = (operation: Operation): string | undefined => ("uri" in operation ? operation.uri : undefined)

/** The write with its data in memory. A stream is read up to the limit. */
export const withData = (write: Write, limits: Limits): Effect.Effect<Write, ContentError> =>
  write.stream === undefined
    ? Effect.succeed(write)
    : Effect.map(Buffering.collect(write.stream, limits), (data) => ({
        ...write,
        content: { ...write.content, data },
        stream: undefined
      }))
