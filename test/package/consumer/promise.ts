import { Schema } from "effect"
import { ContentError, createContentStore, pipe, withCaching } from "rex-content/promise"

const operations: Array<string> = []
const store = pipe(createContentStore(), withCaching(), async (context, next) => {
  operations.push(context.operation)
  await next()
})
const posts = store.collection({ pattern: "posts/*.md", schema: Schema.Struct({ title: Schema.String }) })

// @ts-expect-error The schema has no such field.
export const misspelt = () => posts.query({ metadata: { titel: "Soup" } })
// @ts-expect-error The entry may be null.
export const unchecked = async () => (await store.read("a.md", { failIfNotFound: false })).data

// The process must end by itself once the store is disposed, with this watcher never stopped.
store.watch("**", () => {})
const text: string = (await store.read("posts/frost.md", { format: "text" })).data
const failure = await store.write("../x", { data: text }).catch((error: unknown) => error)
console.log(JSON.stringify([operations, failure instanceof ContentError && failure._tag]))
await store.dispose()
