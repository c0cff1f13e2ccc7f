import * as Effect from "effect/Effect"
import type { Summary } from "../../../model/Content.js"
import * as Metadata from "../../../model/Metadata.js"
import * as Query from "../../../model/Query.js"
import * as Command from "../Command.js"
import * as Expressions from "../Expressions.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const toSortKey = (name: string): Query.SortKey =>
  Query.pagingRules.sortBy.test(name) ? (name as Query.SortKey) : `metadata.${name}`

/** The title, and the fields that the query is about. */
const columnsFor = ({ metadata = {}, sortBy }: Query.Query): ReadonlyArray<string> => {
  const filtered = (metadata.$and ?? [metadata]).flatMap(Object.keys).filter((key) => !key.startsWith("$"))
  return Array.from(
    new Set(["title", ...filtered, ...(sortBy?.startsWith("metadata.") ? [sortBy.slice("metadata.".length)] : [])])
  )
}

/** `rex query`. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: {
    where: Expressions.where,
    type: { value: "TYPE", help: "Only this content type, such as text/markdown or 'image/*'" },
    sort: { value: "KEY", help: "A field, or name, size, createdAt or updatedAt" },
    desc: { help: "Sort in descending order" },
    limit: { short: "n", value: "N", help: "Show this many at most" },
    offset: { value: "N", help: "Skip this many" },
    fields: { value: "A,B", help: "The table's columns" },
    count: { help: "Print only the total" }
  },
  examples: [
    "rex query 'posts/**' --where draft=true",
    "rex query --where 'date>=2024-01-01' --where tags~=effect --sort date --desc --limit 5",
    `rex query --where '{"weight":{"$in":[10,20]}}' --json`
  ],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const query: Query.Query = {
        pattern,
        metadata: yield* Expressions.filter(flags.where),
        contentType: flags.type,
        sortBy: flags.sort === undefined ? undefined : toSortKey(flags.sort),
        sortDirection: flags.desc ? "desc" : "asc",
        limit: flags.count ? 0 : flags.limit,
        offset: flags.offset
      }
      const store = yield* Stores.open(flags)
      const result = yield* Output.during("Reading…", store.query(query))
      if (!flags.json || flags.count) for (const error of result.errors) Output.complain(Output.explain(error))
      if (flags.count) return yield* Output.print(String(result.total))
      yield* Output.result(flags, result, () => {
        const columns = flags.fields?.split(",") ?? columnsFor(query)
        const row = ({ metadata, uri }: Summary): ReadonlyArray<unknown> => [
          uri,
          ...columns.map((path) => Metadata.get(metadata, path))
        ]
        const shown = result.entries.length === result.total ? "" : `${result.entries.length} of `
        return [
          ...Output.table(["uri", ...columns], result.entries.map(row)),
          shown + Output.count(result.total, "entry", "entries")
        ]
      })
    })
})
