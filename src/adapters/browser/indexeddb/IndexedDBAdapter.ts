/**
 * Content in IndexedDB, with real transactions and conditions that hold between tabs. Heads and bodies are in separate
 * object stores, so a query loads no data.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Eithers from "../../../internal/Eithers.js"
import * as Options from "../../../internal/Options.js"
import * as Streams from "../../../internal/Streams.js"
import * as Bytes from "../../../model/Bytes.js"
import type { Description, Quota } from "../../../model/Capabilities.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as FileRecord from "../../common/FileRecord.js"
import type { Driver, ReadOptions, StepResult, Traits, Written } from "../../Driver.js"
import * as Records from "../../keyvalue/Records.js"
import * as ChangeFeed from "../ChangeFeed.js"
import * as Errors from "../Errors.js"
import * as Batches from "./Batches.js"
import * as Body from "./Body.js"
import * as Connection from "./Connection.js"
import { type IndexedDBOptions, rules } from "./IndexedDBOptions.js"
import * as Pages from "./Pages.js"

export { type IndexedDBOptions, rules }

const traits: Traits = {
  name: "IndexedDB",
  schemes: ["indexeddb"],
  capabilities: ["files", "watch", "transactions", "conditionalWrites", "conditionalDeletes", "persistence", "quota"]
}

/** What the adapter can do with these options. */
export const describe = (options: IndexedDBOptions = {}): Description => ContentAdapter.describe(traits, options)

const attempt = <A>(call: () => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.tryPromise({ try: call, catch: (thrown) => Errors.classify("IndexedDB", thrown) })

const quota: Effect.Effect<Quota, ContentError> = /* @__PURE__ */ attempt(async () => {
  if (navigator.storage === undefined) throw Failure.unsupported("IndexedDB", "quota", "Serve the page over HTTPS.")
  const { quota: total, usage = 0 } = await navigator.storage.estimate()
  return { used: usage, total }
})

const toResult = (
  result: Records.Result<Body.Body>,
  action: Records.Action | undefined
): Effect.Effect<StepResult, ContentError> =>
  Records.isRecord(result)
    ? Effect.map(Body.open(result.uri, result.data), (data) => Records.toResult({ ...result, data }, action))
    : Effect.succeed(result)

const compressed = (actions: ReadonlyArray<Records.Action>): Effect.Effect<Batches.Job["toBody"], ContentError> => {
  const drafts = actions.flatMap((action) => (action.type === "write" ? [action.content] : []))
  return Effect.map(
    Effect.forEach(drafts, ({ data }) => Body.compress(data), { concurrency: 8 }),
    (bodies) => {
      const byDraft = new Map(drafts.map((draft, index) => [draft, bodies[index]]))
      // Compression cannot wait inside a transaction, so data that the edit of a file has changed is kept as it is.
      return (data, draft) => (Bytes.equals(data, draft.data) ? byDraft.get(draft) : data)
    }
  )
}

const driver = (options: IndexedDBOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("IndexedDBAdapter", options, rules))
    const {
      dbName,
      durable = false,
      maxBatchSize = 1000,
      storeName = "content",
      upgradeCallback,
      version = 1
    } = options
    if (dbName !== undefined && options.databaseName !== undefined) {
      return yield* Failure.badArgument('IndexedDBAdapter takes "databaseName" or "dbName". Give only one of them.')
    }
    const databaseName = options.databaseName ?? dbName ?? "rex-content"
    if (!(yield* attempt(async () => globalThis.indexedDB))) return yield* Errors.absent("IndexedDB", "indexedDB")

    const feed = yield* ChangeFeed.make("indexeddb", databaseName, storeName)
    const connection = Connection.make({ databaseName, storeName, version, upgradeCallback, durable }, () =>
      feed.deliver([{ type: "resync" }])
    )
    const reads = Batches.makeQueue(connection, "readonly", maxBatchSize)
    const writes = Batches.makeQueue(connection, "readwrite", maxBatchSize, (signals, abandoned) => {
      feed.post(signals)
      feed.deliver(abandoned)
    })
    yield* Effect.addFinalizer(() => Effect.promise(() => writes.idle().then(connection.close)))
    yield* attempt(connection.ready)

    const { constraints } = describe(options)
    const submit = (
      queue: Batches.Queue,
      actions: ReadonlyArray<Records.Action>,
      withData: boolean,
      toBody: Batches.Job["toBody"] = Records.plain
    ) =>
      FileRecord.withCodec(
        Effect.flatMap(Clock.currentTimeMillis, (now) => queue.submit({ actions, constraints, now, toBody, withData }))
      )
    const get = (
      uri: string,
      call: ReadOptions,
      withData: boolean
    ): Effect.Effect<Records.EntryRecord<Body.Body>, ContentError> =>
      Effect.map(
        submit(reads, [{ type: "read", uri, required: true, options: call }], withData),
        ([record]) => record as Records.EntryRecord<Body.Body>
      )
    const change = (actions: ReadonlyArray<Records.Action>): Effect.Effect<Batches.Results, ContentError> =>
      options.useCompression
        ? Effect.flatMap(compressed(actions), (toBody) => submit(writes, actions, true, toBody))
        : submit(writes, actions, true)
    const written = (action: Records.Action): Effect.Effect<Written, ContentError> =>
      Effect.map(change([action]), ([result]) => result as Written)
    const rows = (folder: string): Effect.Effect<ReadonlyArray<Pages.Row>, ContentError> =>
      attempt(() => connection.transact("readonly", ({ heads }) => Pages.within(heads, folder)))

    return {
      ...traits,
      locations: [{ prefix: `indexeddb:${JSON.stringify([databaseName, storeName])}/` }],
      read: (uri, call) =>
        Effect.flatMap(get(uri, call, true), (record) =>
          Effect.flatMap(Body.open(uri, record.data), (data) =>
            Eithers.toEffect(Records.toStored({ ...record, data }, call))
          )
        ),
      stat: (uri, call) => Effect.flatMap(get(uri, {}, false), (head) => Eithers.toEffect(Records.toStat(head, call))),
      list: (folder) => Effect.map(rows(folder), (found) => found.map(([uri]) => uri)),
      scan: ({ folder, matches }) =>
        Streams.fromArrayEffect(
          Effect.map(rows(folder), (found) =>
            found
              .filter(([uri]) => matches(uri))
              .map(([uri, head]) => Records.toSummary(Records.decode(uri, head, Records.isHead)))
          )
        ),
      write: (uri, content, call) => written({ type: "write", uri, content, options: call }),
      delete: (uri, call) =>
        Effect.map(change([{ type: "delete", uri, required: false, options: call }]), ([was]) => was === true),
      move: (from, uri, call) => written({ type: "move", uri, from, options: call }),
      transact: (steps) =>
        Effect.flatMap(change(steps), (results) =>
          Effect.forEach(results, (result, index) => toResult(result, steps[index]))
        ),
      quota,
      watchOthers: feed.watchOthers
    }
  })

/** The entries in one object store of an IndexedDB database. */
export const layer = (options: IndexedDBOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
