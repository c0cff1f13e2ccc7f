// A user's own implementations, written against the first release. This file is compiled with each version, and run.
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Rex from "rex-content"
import * as Facade from "rex-content/promise"
import type { ContentSource } from "rex-content/react"

const stat: Rex.Stat = {
  ...{ uri: "a.md", contentType: "text/markdown", metadata: { title: "A" } },
  ...{ size: 2, updatedAt: new Date(0), revision: "1" }
}
const entry: Rex.Entry = { ...stat, data: "A\n" }
const receipt: Rex.Receipt = { uri: "a.md", revision: "2" }
const result: Rex.QueryResult = { entries: [stat], total: 1, errors: [] }
const down = () => Effect.fail(new Rex.ContentAdapterError({ message: "Down.", retryable: true }))

const operations: Rex.ContentStore.Operations = {
  read: (uri) => (uri === "a.md" ? Effect.succeed(entry as never) : Effect.fail(Rex.Failure.notFound(uri))),
  write: () => Effect.succeed(receipt),
  update: down,
  delete: () => Effect.void,
  list: () => Effect.succeed(["a.md"]),
  query: () => Effect.succeed(result),
  exists: (uri) => Effect.succeed(uri === "a.md"),
  getMetadata: () => Effect.succeed(stat.metadata),
  stat: () => Effect.succeed(stat),
  move: () => Effect.succeed(receipt),
  copy: () => Effect.succeed(receipt),
  createDirectory: () => Effect.void,
  transaction: down,
  open: () => Effect.succeed({ ...stat, stream: () => Stream.empty }),
  readStream: () => Stream.empty,
  writeStream: down,
  watch: () => Stream.empty,
  subscribe: () => Effect.succeed(Stream.empty),
  liveQuery: () => Stream.make(result),
  checkPermission: () => Effect.succeed(true)
}

const rows = new Map<string, Rex.ContentAdapter.Stored>()
const driver: Rex.ContentAdapter.Driver = {
  name: "Rows",
  exclusive: true,
  read: (uri) =>
    Effect.suspend(() => {
      const row = rows.get(uri)
      return row ? Effect.succeed(row) : Effect.fail(Rex.Failure.notFound(uri))
    }),
  write: (uri, { contentType, data, metadata }) =>
    Effect.sync(() => {
      const written = { created: !rows.has(uri), revision: Rex.Conditions.freshRevision() }
      rows.set(uri, { ...stat, uri, contentType, data, metadata, size: data.length, revision: written.revision })
      return written
    }),
  delete: (uri) => Effect.sync(() => rows.delete(uri)),
  list: () => Effect.sync(() => Array.from(rows.keys()))
}

const description = Rex.ContentAdapter.describe({ name: "Double" })
const adapter: Rex.ContentAdapter.Service = {
  ...{ description, read: down, write: down, delete: down, list: down, stat: down, exists: down, query: down },
  ...{ move: undefined, transact: undefined, readStream: undefined, writeStream: undefined },
  ...{ createDirectory: undefined, quota: undefined, sync: undefined },
  scan: () => Stream.empty,
  subscribe: () => Effect.void,
  services: Effect.runSync(Effect.context<never>())
}

const double: Rex.ContentStore.Store = {
  ...operations,
  update: down,
  adapter,
  capabilities: description.capabilities,
  hasCapability: () => false,
  service: () => Option.none(),
  syncOfflineChanges: () => Effect.void,
  dispose: () => Effect.void
}

const signed = Rex.Middleware.make({
  name: "signed",
  handle: (operation, next) => {
    if (operation._tag !== "Write") return next
    const { contentType, data, metadata } = operation.content
    const write: Rex.Operation.Write = {
      ...operation,
      content: { contentType, data, metadata: { ...metadata, author: "Kim" } }
    }
    return Effect.provideService(next, Rex.Operation.Operation, write)
  }
})

const overDriver = Effect.gen(function* () {
  const store = yield* Rex.ContentStore.ContentStore
  yield* store.write("a.md", { data: "A\n", metadata: { title: "A" } })
  yield* store.move("a.md", "b.md")
  const { data, metadata } = yield* store.read("b.md")
  return [yield* store.list(), data, metadata]
}).pipe(
  Effect.provide(
    Layer.provide(Rex.ContentStore.layer({ middleware: [signed] }), Rex.ContentAdapter.layer(Effect.succeed(driver)))
  )
)

const fromDouble = Effect.gen(function* () {
  const store = yield* Rex.ContentStore.ContentStore
  const target = yield* Rex.ContentStore.make()
  const { created, failed } = yield* Rex.syncStores(store, target)
  return [created, failed]
})

const never = (): never => {
  throw new Error("Not needed.")
}
export const source: ContentSource = {
  ...{ read: never, write: async () => receipt, update: async () => receipt, delete: async () => {} },
  ...{ list: async () => ["a.md"], query: async () => result, exists: async () => true, stat: async () => stat },
  ...{ getMetadata: async () => ({}), move: async () => receipt, copy: async () => receipt, transaction: never },
  ...{ createDirectory: async () => {}, readStream: never, writeStream: async () => receipt },
  ...{ watch: never, observe: never, onChange: never, liveQuery: never, checkPermission: async () => true }
}

const seen: Array<string> = []
const logged: Facade.MiddlewareFunction = async (context, next) => {
  seen.push(context.operation)
  await next()
}
const plugin: Facade.Plugin = { name: "log", middleware: logged, onInstall: () => seen.push("installed") }
const contents = new Map<string, Facade.Content>()
const definition: Facade.AdapterDefinition = {
  read: (uri) => contents.get(uri),
  write: (uri, content) => contents.set(uri, content),
  delete: (uri) => contents.delete(uri),
  list: () => contents.keys()
}
const store = Facade.pipe(
  Facade.createContentStore({ adapter: Facade.createAdapter(definition) }),
  Facade.withPlugins(plugin)
)
await store.write("a.md", { data: "A\n", metadata: { title: "A" } })
await store.dispose()

console.log(
  JSON.stringify({
    driver: await Effect.runPromise(overDriver),
    double: await fromDouble.pipe(
      Effect.provideService(Rex.ContentStore.ContentStore, double),
      Effect.provide(Rex.MemoryAdapter.layer()),
      Effect.scoped,
      Effect.runPromise
    ),
    facade: [seen, contents.get("a.md")?.data, contents.get("a.md")?.metadata]
  })
)
