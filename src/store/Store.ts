/**
 * The store's interface. `ContentStore` makes one, and anything else that offers the same operations implements it.
 */
import type * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type * as ContentAdapter from "../adapters/ContentAdapter.js"
import type { Lockable } from "../internal/WriteLock.js"
import type { Action } from "../middleware/Operation.js"
import type { Alias, Capabilities, CapabilityName } from "../model/Capabilities.js"
import type { Change, ContentInput, ContentMetadata, Data, Entry, Json, Receipt, Stat } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type { Query, QueryResult } from "../model/Query.js"
import type * as O from "./CallerOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The data of an entry that is read in this format. */
export type DataIn<Format> = Format extends "text"
  ? string
  : Format extends "bytes"
    ? Uint8Array
    : Format extends "json"
      ? Json
      : Data

/** What `read` gives for these options. */
export type ReadResult<Options extends O.ReadOptions> =
  | Entry<"format" extends keyof Options ? DataIn<Options["format"]> : Data>
  | ("failIfNotFound" extends keyof Options ? (false extends Options["failIfNotFound"] ? null : never) : never)

/** What each operation of a transaction gives: a read its entry, a write its receipt, and a delete nothing. */
export type TransactionResults<Operations extends ReadonlyArray<O.TransactionOperation>> = {
  -readonly [Index in keyof Operations]: TransactionResult<Operations[Index]>
}

type TransactionResult<Operation> = Operation extends { readonly type: "write" }
  ? Receipt
  : Operation extends { readonly type: "delete" }
    ? undefined
    : Operation extends { readonly options: infer Options extends O.ReadOptions }
      ? ReadResult<Options>
      : "options" extends keyof Operation
        ? Entry<Data | Json> | null
        : Entry

/** What `update`'s function answers with. What it leaves out is kept. */
export type Edit = Partial<ContentInput>

/** One revision of an entry in source form, ready to be streamed. */
export interface Opened extends Stat {
  /** The length of the source form. */
  size: number
  /** The whole source form, unless the entry is too large to be held in memory. */
  readonly bytes?: Uint8Array | undefined
  /** What goes along with the file, such as its mode. A write takes it back. */
  readonly attributes?: ContentAdapter.Attributes | undefined
  /**
   * Set if the entry has only values, and this Markdown was made from them: `for now` if a write in source form would
   * give it a file of its own, and `always` on an adapter that keeps none.
   */
  readonly rendered?: "for now" | "always" | undefined
  /** On an earlier version, the path that the entry had then, if it has moved since. */
  readonly formerUri?: string | undefined
  readonly stream: (range?: O.ReadStreamOptions["range"]) => Stream.Stream<Uint8Array, ContentError>
}

type Update<Shown, Options> = <E = never, R = never>(
  uri: string,
  edit: (entry: Entry<Shown>) => Edit | PromiseLike<Edit> | Effect.Effect<Edit, E, R>,
  options?: Options
) => Effect.Effect<Receipt, E | ContentError, R>

/** What can be done with content. */
export interface Operations extends Lockable {
  /** An entry. Text types give a string, and all others bytes. */
  readonly read: <const Options extends O.ReadOptions = Record<never, never>>(
    uri: string,
    options?: Options
  ) => Op<ReadResult<Options>>
  /** Creates or replaces an entry. */
  readonly write: (uri: string, content: ContentInput, options?: O.WriteOptions) => Op<Receipt>
  /** Writes what `edit` makes of the entry, and starts again if someone else wrote in between. */
  readonly update: Update<Data, O.UpdateOptions<"source">>
  /** Removes an entry. It is no failure if nothing is there. */
  readonly delete: (uri: string, options?: O.DeleteOptions) => Op<void>
  /** The URIs that match a glob. A pattern with no wildcard names an entry, or a folder with all that it holds. */
  readonly list: (pattern?: string, options?: O.ListOptions) => Op<Array<string>>
  /** Summaries of the entries that match. */
  readonly query: (query?: Query, options?: O.CallOptions) => Op<QueryResult>
  readonly exists: (uri: string, options?: O.CallOptions) => Op<boolean>
  readonly getMetadata: (uri: string, options?: O.CallOptions) => Op<ContentMetadata>
  readonly stat: (uri: string, options?: O.CallOptions) => Op<Stat>
  readonly move: (from: string, to: string, options?: O.TransferOptions) => Op<Receipt>
  readonly copy: (from: string, to: string, options?: O.TransferOptions) => Op<Receipt>
  /** Makes an empty folder. Where folders exist only through their entries, there is nothing to make. */
  readonly createDirectory: (uri: string, options?: O.CallOptions) => Op<void>
  /** Applies all operations or none. Each sees what the ones before it did. */
  readonly transaction: <const Operations extends ReadonlyArray<O.TransactionOperation>>(
    operations: Operations,
    options?: O.TransactionOptions
  ) => Op<TransactionResults<Operations>>
  /** An entry's summary together with a stream of that very revision, as a server needs them. */
  readonly open: (uri: string, options?: Omit<O.ReadStreamOptions, "range">) => Op<Opened>
  /** An entry's source form. */
  readonly readStream: (uri: string, options?: O.ReadStreamOptions) => Stream.Stream<Uint8Array, ContentError>
  /** Writes an entry from its source form. If the stream fails, the old entry stays. */
  readonly writeStream: <E, R>(
    uri: string,
    source: Stream.Stream<Uint8Array, E, R>,
    options?: O.WriteStreamOptions
  ) => Effect.Effect<Receipt, E | ContentError, R>
  /** Changes, from the moment that the stream starts to run. */
  readonly watch: (pattern?: string, options?: O.WatchOptions) => Stream.Stream<Change, ContentError>
  /** Like `watch`, but already listening when the effect ends, so no later change is missed. */
  readonly subscribe: (
    pattern?: string,
    options?: O.WatchOptions
  ) => Effect.Effect<Stream.Stream<Change, ContentError>, ContentError, Scope.Scope>
  /** The query's result, and then again whenever it changes. */
  readonly liveQuery: (query?: Query) => Stream.Stream<QueryResult, ContentError>
  /** Whether the adapter and the middleware would allow an action. */
  readonly checkPermission: (uri: string, action: Action, options?: O.CallOptions) => Op<boolean>
}

/** A typed store over one adapter. */
export interface Store extends Operations {
  /** With `format: "json"`, the function gets the parsed value. */
  readonly update: Operations["update"] & Update<Json, O.UpdateOptions<"json">>
  /** The adapter underneath. Calls on it pass no middleware. */
  readonly adapter: ContentAdapter.Service
  readonly capabilities: Capabilities
  hasCapability(name: CapabilityName | Alias): boolean
  /** A service that the adapter or a middleware offers. */
  readonly service: <Id, Value>(tag: Context.Tag<Id, Value>) => Option.Option<Value>
  /** Has an offline adapter sync now. */
  readonly syncOfflineChanges: () => Op<unknown>
  /** Stops the middleware and the watchers before the Scope ends. Later calls fail. */
  readonly dispose: () => Effect.Effect<void>
}

/**
 * How a call can fail that asks what is there, and neither needs an entry nor checks content. The other calls keep the
 * whole union, since a hook, a middleware or a server may refuse them with any member.
 */
export type LookupError = Exclude<
  ContentError,
  { readonly _tag: "ContentNotFoundError" | "ContentValidationError" | "StoreNotFoundError" | "UnsupportedSchemeError" }
>

type Lookup<A> = Effect.Effect<A, LookupError>

/** A store as the library makes it. `Store` itself keeps the whole union, so that a hand-made one may fail in any way. */
export interface PreciseStore extends Store {
  readonly exists: (uri: string, options?: O.CallOptions) => Lookup<boolean>
  readonly list: (pattern?: string, options?: O.ListOptions) => Lookup<Array<string>>
  readonly query: (query?: Query, options?: O.CallOptions) => Lookup<QueryResult>
  readonly checkPermission: (uri: string, action: Action, options?: O.CallOptions) => Lookup<boolean>
  readonly watch: (pattern?: string, options?: O.WatchOptions) => Stream.Stream<Change, LookupError>
  readonly subscribe: (
    pattern?: string,
    options?: O.WatchOptions
  ) => Effect.Effect<Stream.Stream<Change, LookupError>, LookupError, Scope.Scope>
  readonly liveQuery: (query?: Query) => Stream.Stream<QueryResult, LookupError>
}
