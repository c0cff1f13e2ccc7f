/**
 * What `rex set` and `rex edit` are told to do to fields, as an editor for entries.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../internal/Eithers.js"
import type { ContentMetadata, Entry } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Operators from "../store/bulk/Operators.js"
import * as UpdateMany from "../store/bulk/UpdateMany.js"
import type { Store } from "../store/Store.js"
import * as Collections from "./Collections.js"
import type { Flag } from "./Command.js"
import * as Expressions from "./Expressions.js"
import * as OwnFields from "./OwnFields.js"

type Result<A> = Either.Either<A, ContentError>

/** A field, and the text after its equals sign. */
export type Assignment = readonly [path: string, text: string]

/** The words of a command line, by what they ask for. */
export interface Words {
  readonly set: ReadonlyArray<Assignment>
  readonly add: ReadonlyArray<Assignment>
  readonly remove: ReadonlyArray<Assignment>
  readonly rename: ReadonlyArray<Assignment>
  readonly unset: ReadonlyArray<string>
}

/** The flags that both commands take. */
export const flags = {
  unset: { value: "FIELD", multiple: true, help: "Remove a field" },
  string: { help: "Take every value as text, even if it spells a number, a date or a list" },
  "dry-run": { help: "Print the diff, and change nothing" },
  "no-validate": { help: "Go ahead even if the edit breaks a schema in the config" }
} as const satisfies Record<string, Flag>

/** Splits `field=value`. */
export const assignment = (word: string): Result<Assignment> => {
  const [, path, text = ""] = /^([^=]+)=(.*)$/s.exec(word) ?? []
  return path === undefined
    ? Either.left(Failure.badArgument(`"${word}" is no assignment. Write field=value, in quotes if it has a space.`))
    : Either.right([path, text])
}

/** Assignments by their sign: `tags+=x` adds to a list, `tags-=x` removes from one, and any other sets. */
export const bySign = (all: ReadonlyArray<Assignment>): Pick<Words, "set" | "add" | "remove"> => {
  const signed = (sign: string): ReadonlyArray<Assignment> =>
    all.flatMap(([path, text]) => (path.length > 1 && path.endsWith(sign) ? [[path.slice(0, -1), text] as const] : []))
  return { set: all.filter(([path]) => !/.[+-]$/s.test(path)), add: signed("+"), remove: signed("-") }
}

interface Value {
  readonly path: string
  readonly value: unknown
  /** What else the text may mean. A shell has no way to say whether `2031` is a number or text. */
  readonly readings: ReadonlyArray<unknown>
  readonly amount?: number | undefined
}

const toValue = ([path, text]: Assignment, isText: boolean): Result<Value> =>
  isText
    ? Either.right({ path, value: text, readings: [text] })
    : Either.map(Expressions.value(text), (value) => {
        const amount = Expressions.number(text)
        return { path, value, amount, readings: [value, amount ?? value, /^["']/.test(text) ? value : text] }
      })

/** A list in brackets stands for its items. */
const toItems = (given: Value): ReadonlyArray<Value> =>
  Array.isArray(given.value) ? given.value.map((value) => ({ path: given.path, value, readings: [value] })) : [given]

const grouped = (items: ReadonlyArray<Value>, keyword: string, pick: (item: Value) => ReadonlyArray<unknown>) =>
  Object.fromEntries(
    items.map(({ path }) => [path, { [keyword]: items.filter((item) => item.path === path).flatMap(pick) }])
  )

/** The operators for an entry with these fields. */
export type Edits = (metadata: ContentMetadata) => Operators.UpdateOperators

/** Reads the values in the words. */
export const parse = (words: Words, isText = false): Result<Edits> =>
  Either.gen(function* () {
    const values = (all: ReadonlyArray<Assignment>) => Either.all(all.map((each) => toValue(each, isText)))
    const set = yield* values(words.set)
    const add = (yield* values(words.add)).flatMap(toItems)
    const $pull = grouped((yield* values(words.remove)).flatMap(toItems), "$in", ({ readings }) => readings)
    const $rename = Object.fromEntries(words.rename)
    if (words.rename.some(([from, to]) => to === "" || to === from || $rename[from] !== to)) {
      return yield* Either.left(Failure.badArgument("--rename takes old=new, with one new name for each old one."))
    }
    return (metadata) => {
      const isThere = ({ path, readings }: Value): boolean =>
        [Metadata.get(metadata, path)].flat().some((item) => readings.some((each) => Metadata.equals(each, item)))
      // `2.50` is text elsewhere, but a price stays a number.
      const typed = ({ amount, path, value }: Value): unknown =>
        typeof Metadata.get(metadata, path) === "number" ? (amount ?? value) : value
      return {
        $rename,
        $set: Object.fromEntries(set.map((each) => [each.path, typed(each)])),
        $unset: words.unset,
        $addToSet: grouped(add, "$each", (item) =>
          typeof item.value !== "string" && isThere(item) ? [] : [item.value]
        ),
        $pull
      }
    }
  })

/** The paths that operators name. */
const pathsOf = ({ $addToSet, $pull, $rename = {}, $set, $unset = [] }: Operators.UpdateOperators): Array<string> => [
  ...Object.keys({ ...$set, ...$addToSet, ...$pull, ...$rename }),
  ...Object.values($rename),
  ...Object.values($unset).map(String)
]

/** The editor. It refuses an edit that would break a collection's schema, or put into a sidecar what the file has itself. */
export const editor = (store: Store, edits: Edits, validates: boolean): UpdateMany.BulkEditor => ({
  renames: edits({}).$rename,
  affects: (summary) => UpdateMany.affects(edits(summary.metadata), summary),
  edit: (entry: Entry) =>
    Effect.gen(function* () {
      const operators = edits(entry.metadata)
      const metadata = yield* Eithers.toEffect(Operators.apply(operators, entry.metadata))
      yield* OwnFields.refuseShadowing(store, entry, metadata, pathsOf(operators))
      if (validates) yield* Collections.refuseNewFaults(store, entry, metadata)
      return { metadata }
    })
})
