import * as Effect from "effect/Effect"
import type { Summary } from "../../model/Content.js"
import * as Failure from "../../model/Failure.js"
import type { MetadataFilter } from "../../model/Filter.js"
import * as Metadata from "../../model/Metadata.js"
import * as Query from "../../model/Query.js"
import * as Command from "../Command.js"
import * as Csv from "../Csv.js"
import * as Expressions from "../Expressions.js"
import * as Hints from "../Hints.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const toSortKey = (name: string): Query.SortKey =>
  Query.pagingRules.sortBy.test(name) ? (name as Query.SortKey) : `metadata.${name}`

const fieldsOf = ({ $and = [], $or = [], ...rest }: MetadataFilter): ReadonlyArray<string> => [
  ...Object.keys(rest).filter((key) => !key.startsWith("$")),
  ...[...$and, ...$or].flatMap(fieldsOf)
]

/** The entry with only these fields, each under its dotted path. */
const narrow = (entry: Summary, paths: ReadonlyArray<string>): Summary => ({
  ...entry,
  metadata: Object.fromEntries(paths.map((path) => [path, Metadata.get(entry.metadata, path)]))
})

const sortFields = ({ sortBy }: Query.Query): ReadonlyArray<string> =>
  sortBy?.startsWith("metadata.") ? [sortBy.slice("metadata.".length)] : []

/** The title, and the fields that the query is about. */
const columnsFor = (query: Query.Query): ReadonlyArray<string> =>
  Array.from(new Set(["title", ...fieldsOf(query.metadata ?? {}), ...sortFields(query)]))

const rowOf =
  (columns: ReadonlyArray<string>) =>
  ({ metadata, uri }: Summary): ReadonlyArray<unknown> => [uri, ...columns.map((path) => Metadata.get(metadata, path))]

/** `rex query`. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: {
    where: Expressions.where,
    type: { value: "TYPE", multiple: true, help: "Only this content type, such as text/markdown or 'image/*'" },
    sort: { value: "KEY", help: "A field, or name, size, createdAt or updatedAt" },
    desc: { help: "Sort in descending order" },
    limit: { short: "n", value: "N", help: "Show this many at most" },
    offset: { value: "N", help: "Skip this many" },
    fields: { value: "A,B", help: "Show only these fields" },
    count: { help: "Print only the total" },
    csv: { help: "Print CSV, with every field unless --fields names some" }
  },
  examples: [
    "rex query 'posts/**' --where draft=true",
    "rex query --where 'date>=2024-01-01' --where tags~=effect --sort date --desc --limit 5",
    "rex query 'posts/**' --fields title,date,tags --csv > posts.csv",
    `rex query --where '{"weight":{"$in":[10,20]}}' --json`
  ],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const idle = (["sort", "desc", "limit", "offset", "fields", "csv"] as const).find(
        (name) => flags[name] !== undefined
      )
      if (flags.count && idle) return yield* Failure.badArgument(`--${idle} has no effect with --count. Leave one out.`)
      if (flags.csv && flags.json) return yield* Failure.badArgument("Give only one of --csv and --json.")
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
      const fields = flags.fields?.split(",").map((path) => path.trim())
      yield* Hints.give(store, query, result.entries, [...sortFields(query), ...(fields ?? [])])
      if (flags.count) return yield* Output.print(String(result.total))
      if (flags.csv) {
        const columns = fields ?? [...new Set(result.entries.flatMap(({ metadata }) => Object.keys(metadata)))]
        return yield* Output.print(Csv.lines([["uri", ...columns], ...result.entries.map(rowOf(columns))]))
      }
      const entries = fields === undefined ? result.entries : result.entries.map((entry) => narrow(entry, fields))
      yield* Output.result(flags, { ...result, entries }, () => {
        const columns = fields ?? columnsFor(query)
        const shown = result.entries.length === result.total ? "" : `${result.entries.length} of `
        return [
          ...Output.table(["uri", ...columns], result.entries.map(rowOf(columns))),
          shown + Output.count(result.total, "entry", "entries")
        ]
      })
    })
})
