import { Effect, Layer, Schema } from "effect"
import { Collection, ContentStore, withCaching, withValidation } from "rex-content"
import { FileSystemAdapter } from "rex-content/node"

const Post = Schema.Struct({ title: Schema.String, draft: Schema.optional(Schema.Boolean) })
const Posts = Collection.make({ pattern: "posts/*.md", schema: Post })

const Content = ContentStore.layer({
  middleware: (operation) =>
    operation.pipe(withValidation(Post), withCaching({ maxAge: "1 minute" }), Effect.retry({ times: 2 }))
}).pipe(Layer.provide(FileSystemAdapter.layer({ basePath: "content" })))

const program = Effect.gen(function* () {
  const { entries } = yield* Posts.query({ metadata: { draft: true } })
  const store = yield* ContentStore.ContentStore
  const missing = yield* Effect.catchTag(store.read("missing.md"), "ContentNotFoundError", ({ code }) =>
    Effect.succeed(code)
  )
  return [entries.map(({ metadata }) => metadata.title.toUpperCase()), missing]
})

// @ts-expect-error The schema has no such field.
export const misspelt = () => Posts.query({ metadata: { darft: true } })

console.log(JSON.stringify(await Effect.runPromise(Effect.provide(program, Content))))
