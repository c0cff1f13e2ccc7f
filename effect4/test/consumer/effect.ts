import { Context, Effect, Layer, Schema, Stream } from "effect"
import { HttpEffect } from "effect/http"
import { Collection, ContentStore, MemoryAdapter, Operation, withCaching, withValidation } from "rex-content"
import { FileSystemAdapter } from "rex-content/node"
import { ContentServer } from "rex-content/server"

class User extends Context.Service<User, string>()("User") {}

const Post = Schema.Struct({ title: Schema.String, draft: Schema.optional(Schema.Boolean) })
const Posts = Collection.make({ pattern: "posts/*.md", schema: Post })

// @ts-expect-error The schema has no such field.
export const misspelt = () => Posts.query({ metadata: { darft: true } })

const Site = ContentStore.layer({
  middleware: (operation) =>
    operation.pipe(withValidation(Post), withCaching({ maxAge: "1 minute" }), Effect.retry({ times: 2 }))
}).pipe(Layer.provide(FileSystemAdapter.layer({ basePath: "content" })))

const onSite = Effect.gen(function* () {
  const store = yield* ContentStore.ContentStore
  const { entries } = yield* Posts.query({ metadata: { draft: true } })
  const invalid = yield* Effect.flip(store.write("bad.md", { data: "", metadata: { title: 1 } }))
  return {
    titles: entries.map(({ metadata }) => metadata.title.toUpperCase()),
    missing: yield* Effect.catchTag(store.read("missing.md"), "ContentNotFoundError", ({ code }) =>
      Effect.succeed(code)
    ),
    invalid: invalid._tag === "ContentValidationError" ? invalid.errors.map(({ path }) => path) : []
  }
})

const callers = new Set<string>()
const Notes = ContentStore.layer({
  middleware: (next) =>
    Effect.gen(function* () {
      if ((yield* Operation.Operation)._tag === "Write") callers.add(yield* User)
      return yield* next
    })
}).pipe(
  Layer.provide(MemoryAdapter.layer({ beforeDelete: () => Effect.fail(new Error("Keep it.")) })),
  Layer.provide(Layer.succeed(User, "nobody"))
)

const inMemory = Effect.gen(function* () {
  const store = yield* ContentStore.ContentStore
  const changes = yield* store.subscribe("**")
  const data = Stream.encodeText(Stream.make("Hel", "lo"))
  yield* Effect.provideService(store.writeStream("a.txt", data), User, "kim")
  const refusal = yield* Effect.flip(store.delete("a.txt"))
  const handler = HttpEffect.toWebHandler(yield* ContentServer.make())
  return {
    callers: [...callers],
    changes: (yield* Stream.runCollect(Stream.take(changes, 1))).map(({ type }) => type),
    streamed: yield* Stream.mkString(Stream.decodeText(store.readStream("a.txt"))),
    kept: [refusal._tag, yield* store.exists("a.txt")],
    served: (yield* Effect.promise(() => handler(new Request("http://localhost/a.txt")))).status
  }
})

const results = await Effect.runPromise(
  Effect.all([Effect.provide(onSite, Site), Effect.provide(Effect.scoped(inMemory), Notes)])
)
console.log(JSON.stringify({ ...results[0], ...results[1] }))
