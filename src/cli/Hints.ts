/**
 * Notes on standard error for a query that probably does not ask what its author meant. They never change a result.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as TimeSlice from "../internal/TimeSlice.js"
import type { Summary } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Filter from "../model/Filter.js"
import * as Metadata from "../model/Metadata.js"
import type { Query } from "../model/Query.js"
import * as Timestamp from "../model/Timestamp.js"
import * as Fields from "../store/bulk/Fields.js"
import type { Store } from "../store/Store.js"
import * as Output from "./Output.js"
import * as OwnFields from "./OwnFields.js"

type Op<A> = Effect.Effect<A, ContentError>
type Test = Extract<Filter.Filter, { readonly path: string }>

/** The entries among which a similar field is looked for. */
const sampleSize = 5000

const testsOf = (filter: Filter.Filter): ReadonlyArray<Test> =>
  "path" in filter ? [filter] : "filter" in filter ? testsOf(filter.filter) : filter.filters.flatMap(testsOf)

/** The edits that make one word into the other. A swap of two neighbours is one. */
const distance = (self: string, that: string): number => {
  let [older, last] = [[] as Array<number>, Array.from({ length: that.length + 1 }, (_, index) => index)]
  for (let row = 1; row <= self.length; row++) {
    const current = [row]
    for (let column = 1; column <= that.length; column++) {
      const isSwap = self[row - 1] === that[column - 2] && self[row - 2] === that[column - 1]
      const replaced = (last[column - 1] ?? 0) + Number(self[row - 1] !== that[column - 1])
      const swapped = isSwap ? (older[column - 2] ?? row) + 1 : replaced
      current.push(Math.min(replaced, swapped, (last[column] ?? 0) + 1, (current[column - 1] ?? 0) + 1))
    }
    ;[older, last] = [last, current]
  }
  return last[that.length] ?? 0
}

/** The known field that is spelt most like this one, if any is close. Of equally close ones, the first. */
export const nearest = (path: string, known: ReadonlyArray<string>): string | undefined => {
  const wanted = path.toLowerCase()
  let [best, least]: [string | undefined, number] = [undefined, Math.floor((wanted.length + 1) / 3) + 1]
  for (const each of known) {
    if (Math.abs(each.length - wanted.length) >= least) continue
    const edits = distance(wanted, each.toLowerCase())
    if (edits < least) [best, least] = [each, edits]
  }
  return best ?? known.find((each) => each.toLowerCase().endsWith(`.${wanted}`))
}

/** Says that no entry has a field, and which one may have been meant. */
const unknownField = (path: string, known: ReadonlyArray<string>): void => {
  const similar = nearest(path, known)
  const remedy = similar === undefined ? '"rex fields" lists those in use.' : `Did you mean "${similar}"?`
  Output.note(`hint: No entry has the field "${path}". ${remedy}`)
}

/** Says so if the pattern has files whose fields a query does not see, for want of a config. */
export const unreadFiles = (store: Store, pattern: string | undefined, listed?: ReadonlyArray<string>): Op<void> =>
  Effect.map(OwnFields.findUnread(store, pattern, listed), (uri) => {
    if (uri !== undefined)
      Output.note(`hint: The fields in files such as ${uri} were not read. Run "rex init" to include them.`)
  })

/** Gives the hints for a query that has found these entries. `named` has the fields that the command uses otherwise. */
export const give = (
  store: Store,
  { contentType, metadata, pattern }: Query,
  found: ReadonlyArray<Summary>,
  named: ReadonlyArray<string> = []
): Effect.Effect<void> =>
  Effect.gen(function* () {
    const filter = metadata && Either.getOrUndefined(Filter.parse(metadata))
    const tests = filter === undefined ? [] : testsOf(filter)
    const paths = new Set([...tests.map(({ path }) => path), ...named])
    if (paths.size === 0) return
    const count = (wanted: Filter.MetadataFilter): Op<number> =>
      Effect.map(store.query({ contentType, pattern, metadata: wanted, limit: 0 }), ({ total }) => total)

    let known: ReadonlyArray<string> | undefined
    for (const path of paths) {
      if (found.some((entry) => Metadata.get(entry.metadata, path) !== undefined)) continue
      if ((yield* count({ [path]: { $exists: true } })) > 0) continue
      if (known === undefined) {
        const { entries, total } = yield* store.query({ contentType, pattern, limit: sampleSize })
        if (total === 0) return Output.note(`hint: There is no entry${pattern === undefined ? "" : ` in ${pattern}`}.`)
        known = (yield* TimeSlice.run(Fields.describe(entries, 0))).map((field) => field.path)
      }
      unknownField(path, known)
    }

    const compared = new Set<string>()
    for (const test of tests) {
      const { path } = test
      if (test._tag === "Equals" && (typeof test.value === "string" || typeof test.value === "number")) {
        const lists = yield* count({ [path]: { $contains: test.value, $not: { $startsWith: "" } } })
        const where = `${Output.count(lists, "entry has", "entries have")} ${test.value} in a list`
        if (lists > 0)
          Output.note(`hint: ${where}, which "=" does not look into. Write ${path}~=${test.value} for that.`)
      } else if (test._tag === "Compare" && Timestamp.of(test.value) !== undefined && !compared.has(path)) {
        compared.add(path)
        const comparable = { $or: [{ [path]: { $gte: test.value } }, { [path]: { $lt: test.value } }] }
        const others = yield* count({ [path]: { $exists: true, $ne: null }, $not: comparable })
        const subject = `${Output.count(others, "value")} of "${path}" could not be compared`
        if (others > 0) Output.note(`hint: ${subject} as a date. A date is clear when it is written as 2031-02-03.`)
      }
    }
    yield* unreadFiles(store, pattern)
  }).pipe(Effect.ignore, (hints) => Output.during("Reading…", hints))
