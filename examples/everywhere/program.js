// The program. It knows nothing of where it runs: the other files in this folder each provide a Layer.
import * as Effect from "effect/Effect"
import { ContentStore, Environment } from "rex-content"

export const program = Effect.gen(function* () {
  const store = yield* ContentStore.ContentStore
  const { kind } = yield* Environment.Environment

  yield* store.write("posts/soup.md", { data: "Simmer.\n", metadata: { title: "Soup", draft: true } })
  yield* store.write("posts/bread.md", { data: "Knead.\n", metadata: { title: "Bread", draft: true } })
  yield* store.update("posts/soup.md", ({ metadata }) => ({ metadata: { ...metadata, draft: false } }))
  const { entries } = yield* store.query({ pattern: "posts/*.md", metadata: { draft: false } })

  return { kind, adapter: store.adapter.description.name, published: entries.map(({ metadata }) => metadata.title) }
})
