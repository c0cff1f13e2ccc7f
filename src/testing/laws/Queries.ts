/**
 * However a back end runs a query, the answer is the one that filtering and sorting in memory gives.
 */

import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import * as Eithers from "../../internal/Eithers.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import type { MetadataFilter } from "../../model/Filter.js"
import * as Query from "../../model/Query.js"
import { type Check, forAll, type Law, same } from "../Law.js"

const day = (number: number): Date => new Date(Date.UTC(2031, 0, number))

const entries: ReadonlyArray<readonly [string, string, ContentMetadata]> = [
  ["posts/a.md", "text/markdown", { n: 10, title: "apple", on: day(2), tags: ["x", "y"], by: { name: "é" } }],
  ["posts/B.md", "text/markdown", { n: 9, title: "Banana", on: "2031-01-03", tags: ["y"], draft: true }],
  ["posts/old/c.md", "text/markdown", { n: 9, title: "😀", on: day(1), tags: [], draft: false }],
  ["posts/d.txt", "text/plain", { n: "9", title: "Ｚ", on: "soon", by: { name: "z" } }],
  ["posts_e.csv", "text/csv", { n: null, title: "50%_off" }],
  ["f.json", "application/json", {}]
]

const filters: ReadonlyArray<MetadataFilter> = [
  ...[{ n: 9 }, { n: "9" }, { n: null }, { n: { $gt: 9 } }, { n: { $ne: 9 } }, { n: { $in: [10, "9"] } }],
  ...[{ n: { $nin: [9] } }, { n: { $exists: false } }, { draft: false }, { "by.name": { $gt: "z" } }],
  ...[{ on: day(3) }, { on: { $gte: day(2) } }, { on: { $lt: "2031-01-02" } }, { tags: { $contains: "y" } }],
  ...[{ title: { $startsWith: "50%" } }, { title: { $startsWith: "_" } }, { title: { $contains: "an" } }]
]

const sortKeys: ReadonlyArray<Query.SortKey> = ["name", "metadata.n", "metadata.on", "metadata.title"]

const generated = (): FastCheck.Arbitrary<Query.Query> => {
  const { constantFrom, nat, oneof, record, tuple } = FastCheck
  const one = constantFrom(...filters)
  const two = tuple(one, one)
  return record(
    {
      pattern: constantFrom("posts/**", "posts/*.md", "**/*.{md,csv}", "posts", "*"),
      contentType: constantFrom("text/markdown", "text/*"),
      metadata: oneof(one, record({ $or: two }), record({ $and: two }), record({ $not: one })),
      sortBy: constantFrom(...sortKeys),
      sortDirection: constantFrom("asc" as const, "desc" as const),
      limit: nat(4),
      offset: nat(2)
    },
    { requiredKeys: [] }
  )
}

const essentials = ({ contentType, metadata, uri }: Summary): unknown => [uri, contentType, metadata]

/** Queries against a model. */
export const queries: Law = {
  statement: "a query filters, sorts, pages and counts as it would in memory",
  needs: ["write", "delete", "query"],
  check: (bench) =>
    Effect.gen(function* () {
      const { store } = bench
      const agrees = (query: Query.Query, all: ReadonlyArray<Summary>): Check =>
        Effect.gen(function* () {
          const plan = yield* Eithers.toEffect(Query.plan(query))
          const matches = all.filter(({ uri }) => plan.pattern.matches(uri)).filter(Query.accepts(plan))
          const expected = Query.page(Query.sort(matches, plan), plan)
          const result = yield* store.query(query)
          const what = `The query ${JSON.stringify(query)}`
          const uris = (summaries: ReadonlyArray<Summary>): Array<string> => summaries.map(({ uri }) => uri)
          yield* same(what, [uris(result.entries), result.total, result.errors], [uris(expected), matches.length, []])
          yield* same(what, result.entries.map(essentials), expected.map(essentials))
        })
      const all = yield* Effect.forEach(entries, ([uri, contentType, metadata]) =>
        Effect.as(store.write(uri, { data: "1", contentType, metadata }), {
          ...{ uri, contentType, metadata },
          ...{ size: 0, updatedAt: day(1) }
        })
      )
      for (const metadata of filters) yield* agrees({ metadata }, all)
      for (const sortBy of sortKeys) yield* agrees({ sortBy, sortDirection: "desc", offset: 1, limit: 4 }, all)
      yield* forAll(bench, generated(), (query) => agrees(query, all))
      yield* store.delete("posts/a.md")
      yield* agrees({}, all.slice(1))
    })
}
