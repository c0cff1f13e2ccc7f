/**
 * The store's operations as Promises, for anything that has them: a store, a registry or an adapter.
 */
import * as Effect from "effect/Effect"
import * as EventEmitter from "../internal/EventEmitter.js"
import * as Options from "../internal/Options.js"
import type { Action } from "../middleware/Operation.js"
import type { Change, Content, ContentInput, ContentMetadata, Entry, Receipt, Stat } from "../model/Content.js"
import type { Query, QueryResult } from "../model/Query.js"
import * as O from "../store/CallerOptions.js"
import * as OperationTable from "../store/OperationTable.js"
import type * as Store from "../store/Store.js"
import * as Arguments from "./Arguments.js"
import { signalRule } from "./Cancellation.js"
import type { ListenOptions, Resource, RunOptions, Unsubscribe } from "./Resource.js"
import * as WebStreams from "./WebStreams.js"

/** What `watch` calls. The content is null on a delete, and for an entry that is undecodable or very large. */
export type WatchListener = (uri: string, content: Content | null, type: "create" | "update" | "delete") => unknown

/** Options of `watch`. */
export interface WatchOptions extends Omit<O.WatchOptions, "events">, ListenOptions {
  readonly events?: ReadonlyArray<"create" | "update" | "delete"> | undefined
}

/** The types of change, as `observe` names them. */
export type ObservedType = "created" | "updated" | "deleted" | "moved"

/** Options of `observe`. */
export interface ObserveOptions extends ListenOptions {
  readonly pattern?: string | undefined
  /** Unless `moved` is one of them, a move counts as `deleted` and `created`. */
  readonly types?: ReadonlyArray<ObservedType> | undefined
}

/** The events of a store or an adapter. A move is one `change`, and also a `delete` and a `create`. */
export type ContentEvents = Record<"change" | "create" | "update" | "delete", Change>

type Call = O.CallOptions & RunOptions

/** What can be done with content. `ContentStore`'s interface describes each operation. */
export interface Operations {
  read<const Given extends O.ReadOptions & RunOptions = Record<never, never>>(
    uri: string,
    options?: Given
  ): Promise<Store.ReadResult<Given>>
  write(uri: string, content: ContentInput, options?: O.WriteOptions & RunOptions): Promise<Receipt>
  update<Format extends O.WriteFormat = "source">(
    uri: string,
    edit: (entry: Entry<Store.DataIn<Format>>) => Store.Edit | PromiseLike<Store.Edit>,
    options?: O.UpdateOptions<Format> & RunOptions
  ): Promise<Receipt>
  delete(uri: string, options?: O.DeleteOptions & RunOptions): Promise<void>
  list(pattern?: string, options?: O.ListOptions & RunOptions): Promise<Array<string>>
  query(query?: Query & RunOptions, options?: Call): Promise<QueryResult>
  exists(uri: string, options?: Call): Promise<boolean>
  getMetadata(uri: string, options?: Call): Promise<ContentMetadata>
  stat(uri: string, options?: Call): Promise<Stat>
  move(from: string, to: string, options?: O.TransferOptions & RunOptions): Promise<Receipt>
  copy(from: string, to: string, options?: O.TransferOptions & RunOptions): Promise<Receipt>
  createDirectory(uri: string, options?: Call): Promise<void>
  transaction<const Steps extends ReadonlyArray<O.TransactionOperation>>(
    operations: Steps,
    options?: O.TransactionOptions & RunOptions
  ): Promise<Store.TransactionResults<Steps>>
  /** An entry's source form. A failure shows when the stream is read. */
  readStream(uri: string, options?: O.ReadStreamOptions & RunOptions): ReadableStream<Uint8Array>
  writeStream(uri: string, source: WebStreams.ByteSource, options?: O.WriteStreamOptions & RunOptions): Promise<Receipt>
  /** Calls the listener on each change that matches. A move arrives as a delete and a create. */
  watch(pattern: string, listener: WatchListener, options?: WatchOptions): Unsubscribe
  /** Calls the listener on each change. For a move, the fourth argument is where the entry was. */
  observe(
    listener: (uri: string, content: Content | null, type: ObservedType, ...from: [string?]) => unknown,
    options?: ObserveOptions
  ): Unsubscribe
  onChange(listener: (change: Change) => unknown, options?: ListenOptions): Unsubscribe
  /** Calls the listener with the query's result, and again whenever that changes. */
  liveQuery(query: Query, listener: (result: QueryResult) => unknown, options?: ListenOptions): Unsubscribe
  /** The query's result, and again whenever that changes, for `for await`. */
  liveQuery(query: Query): AsyncIterable<QueryResult>
  checkPermission(uri: string, action: Action, options?: Call): Promise<boolean>
}

/** One revision of an entry in source form. */
export interface Opened extends Omit<Store.Opened, "stream"> {
  readonly stream: (range?: O.ReadStreamOptions["range"]) => ReadableStream<Uint8Array>
}

/** The operations of a store or a registry of this library. A hand-made `Operations` need not have `open`. */
export interface AllOperations extends Operations {
  /** An entry's summary and `attributes`, with a stream of that very revision. */
  open(uri: string, options?: Omit<O.ReadStreamOptions, "range"> & RunOptions): Promise<Opened>
}

const pastTense = { create: "created", update: "updated", delete: "deleted", move: "moved" } as const
const listenRules: Options.Rules<ListenOptions> = { signal: signalRule, onError: Options.callback }
const observeRules: Options.Rules<ObserveOptions> = {
  ...listenRules,
  pattern: Options.string,
  types: Options.listOf(Options.oneOf("created", "updated", "deleted", "moved"))
}

const watchEvents = ["create", "update", "delete"] as const
const watchRules: Options.Rules<WatchOptions> = {
  ...O.rules.watch,
  ...listenRules,
  events: Options.listOf(Options.oneOf(...watchEvents))
}

/** The arguments of a `watch`, with the store's own options apart. Throws if one is wrong. */
export const checkWatch = (
  listener: unknown,
  given: WatchOptions = {}
): ListenOptions & { options: O.WatchOptions } => {
  Options.assert("watch", { listener }, { listener: Options.required(Options.callback) })
  const { events = watchEvents, onError, signal, ...options } = Options.assert("watch", given, watchRules)
  return { onError, signal, options: { ...options, events } }
}

/** A copy of the options without those that only the Promise API has. Anything that is no object stays, to be refused. */
export const storeOptions = <A extends RunOptions>(options: A | undefined): Omit<A, keyof RunOptions> | undefined => {
  if (typeof options !== "object" || options === null) return options
  const { signal: _signal, timeout: _timeout, ...rest } = options
  return Arguments.options(rest)
}

type Table = typeof OperationTable.table
type Promised = { [Name in keyof Table]: Table[Name] extends { optionsAt: number } ? Name : never }[keyof Table]

/** The Promise form of each operation. */
export const make = (resource: Resource<Store.Operations>): AllOperations => {
  const { listen } = resource
  /** Runs an operation with a copy of its options. `args` gives its other arguments when it starts. */
  const run = (name: Promised, given: RunOptions | undefined, args: () => ReadonlyArray<unknown>): Promise<never> => {
    const options = storeOptions(given)
    const call = (store: Store.Operations): unknown => (store[name] as OperationTable.Method)(...args(), options)
    return resource.run(call as (store: Store.Operations) => Effect.Effect<never>, given)
  }
  const plain = Object.fromEntries(
    Object.entries(OperationTable.table).flatMap(([name, row]) => {
      if (!("optionsAt" in row)) return []
      const method = (...args: Array<unknown>): Promise<never> =>
        run(name as Promised, args[row.optionsAt] as RunOptions, () =>
          row.optionsAt === 1 ? [args[0]] : [args[0], args[1]]
        )
      return [[name, method]]
    })
  ) as Record<Promised, () => Promise<never>>

  const liveQuery = (
    given: Query,
    listener?: (result: QueryResult) => unknown,
    options: ListenOptions = {}
  ): Unsubscribe | AsyncIterable<QueryResult> => {
    Options.assert("liveQuery", options, listenRules)
    const query = Arguments.argument(given)
    return listener === undefined
      ? WebStreams.latest((next, onError) => liveQuery(query, next, { onError }) as Unsubscribe)
      : listen((store) => Effect.succeed(store.liveQuery(query)), listener, options)
  }

  return {
    ...plain,
    write: (uri, content, options) =>
      Arguments.copyIfDeferred(content, Arguments.content, (take) => run("write", options, () => [uri, take()])),
    transaction: (steps, options) =>
      Arguments.copyIfDeferred(steps, Arguments.operations, (take) => run("transaction", options, () => [take()])),
    query: (given, options) => {
      const query = storeOptions(given)
      return run("query", { signal: given?.signal, timeout: given?.timeout, ...options }, () => [query])
    },
    open: async (uri, options) => {
      const opened: Store.Opened = await run("open", options, () => [uri])
      return { ...opened, stream: (range) => WebStreams.toReadable(resource, () => opened.stream(range)) }
    },
    readStream: (uri, options) => {
      const rest = storeOptions(options)
      return WebStreams.toReadable(resource, (store) => store.readStream(uri, rest), options)
    },
    writeStream: (uri, source, options) => run("writeStream", options, () => [uri, WebStreams.fromSource(source)]),
    watch: (pattern, listener, given) => {
      const { onError, options, signal } = checkWatch(listener, given)
      return listen(
        (store) => store.subscribe(pattern, options),
        ({ content, type, uri }) => listener(uri, content ?? null, type as Parameters<WatchListener>[2]),
        { onError, signal }
      )
    },
    observe: (listener, options = {}) => {
      Options.assert("observe", { listener }, { listener: Options.required(Options.callback) })
      const { pattern, types } = Options.assert("observe", options, observeRules)
      const events =
        types && (Object.keys(pastTense) as Array<Change["type"]>).filter((type) => types.includes(pastTense[type]))
      return listen(
        (store) => store.subscribe(pattern, { events }),
        ({ content = null, from, type, uri }) =>
          from === undefined ? listener(uri, content, pastTense[type]) : listener(uri, content, pastTense[type], from),
        options
      )
    },
    onChange: (listener, options = {}) =>
      listen((store) => store.subscribe(), listener, Options.assert("onChange", options, listenRules)),
    liveQuery: liveQuery as Operations["liveQuery"]
  }
}

/** The changes as named events. Nothing is watched while nobody listens. */
export const events = (operations: Pick<Operations, "onChange">): EventEmitter.ChangeSource<ContentEvents> =>
  EventEmitter.make<ContentEvents>(
    ({ emit }) =>
      operations.onChange((change) => {
        emit("change", change)
        if (change.type !== "move") return emit(change.type, change)
        const { from = change.uri, ...arrival } = change
        emit("delete", { type: "delete", uri: from, timestamp: change.timestamp })
        emit("create", { ...arrival, type: "create" })
      }),
    ({ content = null, type, uri }) => [uri, content, type]
  ) as EventEmitter.EventSource<ContentEvents> as EventEmitter.ChangeSource<ContentEvents>
