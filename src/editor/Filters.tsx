/**
 * Conditions on metadata, and the form that makes them.
 */
import { type ReactElement, useMemo, useState } from "react"
import type { MetadataFilter, Operators } from "rex-content/promise"
import { useAsync } from "./useAsync.js"
import { Button } from "./Widgets.js"
import { useWorkspace } from "./Workspace.js"

/** What the text may mean. The likeliest comes last. */
const readings = (text: string): Array<string | number | boolean> => {
  if (text === "true" || text === "false") return [text, text === "true"]
  return /^-?\d+(?:\.\d+)?$/.test(text) ? [text, Number(text)] : [text]
}

const tests = {
  is: (text) => [{ $in: readings(text) }],
  "is not": (text) => [{ $nin: readings(text) }],
  contains: (text) => readings(text).map((value) => ({ $contains: value })),
  "is at least": (text) => [{ $gte: readings(text).at(-1) }],
  "is at most": (text) => [{ $lte: readings(text).at(-1) }],
  "is set": () => [{ $exists: true }],
  "is missing": () => [{ $exists: false }]
} satisfies Record<string, (text: string) => ReadonlyArray<Record<string, unknown>>>

/** One condition, as the user put it. */
export interface Condition {
  readonly field: string
  readonly test: keyof typeof tests
  readonly text: string
}

/** A condition in words. */
export const describe = ({ field, test, text }: Condition): string => `${field} ${test} ${text}`.trim()

/** The filter that all of the conditions make. */
export const toFilter = (conditions: ReadonlyArray<Condition>): MetadataFilter | undefined =>
  conditions.length === 0
    ? undefined
    : {
        $and: conditions.map(({ field, test, text }) => ({
          $or: tests[test](text).map((operators) => ({ [field]: operators as Operators }))
        }))
      }

const mostSuggestions = 50

const commonest = (values: ReadonlyArray<string>): ReadonlyArray<string> => {
  const counts = new Map<string, number>()
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1)
  const ranked = Array.from(counts).sort(([, self], [, that]) => that - self)
  return ranked.slice(0, mostSuggestions).map(([value]) => value)
}

const Suggestions = ({ id, values }: { readonly id: string; readonly values: ReadonlyArray<string> }): ReactElement => (
  <datalist id={id}>
    {values.map((value) => (
      <option key={value} value={value} />
    ))}
  </datalist>
)

/** The form for one more condition. It suggests the fields and values that the content has. */
export const FilterForm = ({ onAdd }: { readonly onAdd: (condition: Condition) => void }): ReactElement => {
  const { store } = useWorkspace()
  const [{ field, test, text }, setCondition] = useState<Condition>({ field: "", test: "is", text: "" })
  const { value: entries } = useAsync("all", async () => (await store.query()).entries)
  const fields = useMemo(() => commonest(entries?.flatMap(({ metadata }) => Object.keys(metadata)) ?? []), [entries])
  const found = useMemo(() => entries?.map(({ metadata }) => metadata[field]) ?? [], [entries, field])
  const values = useMemo(
    () => commonest(found.flat().flatMap((value) => (/^[sbn]/.test(typeof value) ? String(value) : []))),
    [found]
  )
  const takesValue = test !== "is set" && test !== "is missing"
  const chooseField = (name: string): void => {
    const isList = entries?.some(({ metadata }) => Array.isArray(metadata[name]))
    setCondition({ field: name, test: isList && test === "is" ? "contains" : test, text })
  }
  return (
    <form
      className="filter"
      aria-label="New filter"
      onSubmit={(event) => {
        event.preventDefault()
        onAdd({ field: field.trim(), test, text: takesValue ? text : "" })
      }}
    >
      <input
        aria-label="Field"
        placeholder="Field"
        list="fields"
        required
        value={field}
        onChange={(event) => chooseField(event.target.value)}
      />
      <select
        aria-label="Test"
        value={test}
        onChange={(event) => setCondition({ field, test: event.target.value as Condition["test"], text })}
      >
        {Object.keys(tests).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <input
        aria-label="Value"
        placeholder="Value"
        list="values"
        disabled={!takesValue}
        value={text}
        onChange={(event) => setCondition({ field, test, text: event.target.value })}
      />
      <Button type="submit">Add filter</Button>
      <Suggestions id="fields" values={fields} />
      <Suggestions id="values" values={values} />
    </form>
  )
}
