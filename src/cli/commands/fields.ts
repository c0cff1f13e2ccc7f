import * as Effect from "effect/Effect"
import * as Eithers from "../../internal/Eithers.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import * as Failure from "../../model/Failure.js"
import * as Fields from "../../store/bulk/Fields.js"
import * as InferSchema from "../../store/bulk/InferSchema.js"
import * as Command from "../Command.js"
import * as Expressions from "../Expressions.js"
import * as Hints from "../Hints.js"
import * as Output from "../Output.js"
import * as OwnFields from "../OwnFields.js"
import * as Stores from "../Stores.js"

const kindsOf = ({ kinds }: Fields.FieldDescription): string => {
  const all = Object.entries(kinds)
  return all.map(([kind, count]) => (all.length > 1 ? `${kind} (${count})` : kind)).join(", ")
}

/** Text that looks like a value of another kind is in quotes. */
const show = (value: unknown): string =>
  typeof value === "string" && /^(?:[-\d.:TZ ]*|true|false|null)$/.test(value)
    ? `"${value}"`
    : value === null
      ? "null"
      : Output.show(value)

const shorten = (text: string): string => {
  const letters = Array.from(text.slice(0, 60))
  return letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : text
}

const examplesOf = ({ distinct, values }: Fields.FieldDescription): string => {
  const shown = values.slice(0, 3).map(({ count, value }) => shorten(show(value)) + (count > 1 ? ` (${count})` : ""))
  return [...shown, ...(distinct > shown.length ? [`+${distinct - shown.length}`] : [])].join(", ")
}

/** `rex fields`. */
export const command: Command.Command = Command.make({
  arguments: "[field]",
  flags: {
    pattern: { value: "GLOB", help: "Only entries that match" },
    where: Expressions.where,
    schema: { help: "Print a JSON Schema that the entries pass" }
  },
  examples: [
    "rex fields",
    "rex fields tags --where draft=false",
    "rex fields --pattern 'posts/**' --schema > post.schema.json"
  ],
  run: ([path], flags) =>
    Effect.gen(function* () {
      if (path !== undefined && flags.schema)
        return yield* Failure.badArgument("--schema is for all fields. Leave out the field.")
      const query = { pattern: flags.pattern, metadata: yield* Eithers.toEffect(Expressions.filter(flags.where)) }
      const store = yield* Stores.open(flags)
      const { errors, ...found } = yield* Output.during("Reading…", store.query(query))
      const entries = found.entries.filter((entry) => OwnFields.hasFields(store, entry))
      if (!flags.json || flags.schema || path !== undefined)
        for (const error of errors) Output.complain(Output.explain(error))
      yield* path === undefined && flags.where === undefined
        ? Hints.unreadFiles(store, query.pattern)
        : Hints.give(store, query, entries, path === undefined ? [] : [path])
      if (flags.schema) return yield* Output.json(InferSchema.of(entries.map(({ metadata }) => metadata)))

      const total = Output.count(entries.length, "entry", "entries")
      const fields = yield* TimeSlice.run(Fields.describe(entries, path === undefined ? 10 : Number.POSITIVE_INFINITY))
      if (path === undefined) {
        const rows = fields.map((field) => [field.path, field.count, kindsOf(field), examplesOf(field)])
        return yield* Output.result(flags, { total: entries.length, fields, errors }, () => [
          ...Output.table(["field", "entries", "kinds", "values"], rows),
          `${Output.count(fields.length, "field")} in ${total}`
        ])
      }
      const field = fields.find((each) => each.path === path) ?? { path, count: 0, kinds: {}, values: [], distinct: 0 }
      const rows = field.values.map(({ count, value }) => [count, show(value)])
      yield* Output.result(flags, field, () => [
        ...Output.table(["entries", "value"], rows),
        `${Output.count(field.distinct, "value")} in ${Output.number(field.count)} of ${total}`
      ])
    })
})
