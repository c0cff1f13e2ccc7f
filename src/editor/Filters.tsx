/**
 * Conditions on metadata, and the form that makes them.
 */
import { type ReactElement, useId, useState } from "react"
import { describeFields, type MetadataFilter, type Operators } from "rex-content/promise"
import * as Fields from "../react/editing/Fields.js"
import { useAsync } from "./useAsync.js"
import { Button, Icon } from "./Widgets.js"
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

/** The tests that a condition can make. */
export const testNames: ReadonlyArray<string> = Object.keys(tests)

/** One condition, as the user put it. */
export interface Condition {
  readonly field: string
  readonly test: keyof typeof tests
  readonly text: string
}

const describe = ({ field, test, text }: Condition): string => `${field} ${test} ${text}`.trim()

/** The filter that all of the conditions make. */
export const toFilter = (conditions: ReadonlyArray<Condition>): MetadataFilter | undefined =>
  conditions.length === 0
    ? undefined
    : {
        $and: conditions.map(({ field, test, text }) => ({
          $or: tests[test](text).map((operators) => ({ [field]: operators as Operators }))
        }))
      }

const without = (conditions: ReadonlyArray<Condition>, condition: Condition): ReadonlyArray<Condition> =>
  conditions.filter((each) => describe(each) !== describe(condition))

/** The conditions with one more, unless it is there. */
export const withCondition = (conditions: ReadonlyArray<Condition>, condition: Condition): ReadonlyArray<Condition> => [
  ...without(conditions, condition),
  condition
]

/** The conditions, each as a button that removes it. */
export const ConditionChips = (props: {
  readonly conditions: ReadonlyArray<Condition>
  readonly onChange: (conditions: ReadonlyArray<Condition>) => void
}): ReactElement => (
  <div className="chips">
    {props.conditions.map((condition) => (
      <Button
        key={describe(condition)}
        aria-label={`Remove the filter: ${describe(condition)}`}
        onClick={() => props.onChange(without(props.conditions, condition))}
      >
        {describe(condition)} <Icon name="close" />
      </Button>
    ))}
  </div>
)

const mostSuggestions = 200

/** What an input with this `list` offers. */
export const Suggestions = ({
  id,
  values
}: {
  readonly id: string
  readonly values: ReadonlyArray<string>
}): ReactElement => (
  <datalist id={id}>
    {[...new Set(values)].slice(0, mostSuggestions).map((value) => (
      <option key={value} value={value} />
    ))}
  </datalist>
)

interface FilterFormProps {
  readonly pattern?: string | undefined
  readonly onAdd: (condition: Condition) => void
}

/** The form for one more condition. It suggests the fields and values of the entries under the pattern. */
export const FilterForm = ({ onAdd, pattern = "**" }: FilterFormProps): ReactElement => {
  const { store } = useWorkspace()
  const id = useId()
  const [{ field, test, text }, setCondition] = useState<Condition>({ field: "", test: "is", text: "" })
  const fields = useAsync(pattern, () => describeFields(store, { pattern }, { values: 50 })).value?.fields ?? []
  const values = fields.find(({ path }) => path === field)?.values.map(({ value }) => Fields.spell(value).text) ?? []
  const takesValue = test !== "is set" && test !== "is missing"
  const chooseField = (name: string): void => {
    const isList = fields.some(({ kinds, path }) => path === name && kinds.list !== undefined)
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
        list={`${id}-fields`}
        required
        value={field}
        onChange={(event) => chooseField(event.target.value)}
      />
      <select
        aria-label="Test"
        value={test}
        onChange={(event) => setCondition({ field, test: event.target.value as Condition["test"], text })}
      >
        {testNames.map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <input
        aria-label="Value"
        placeholder="Value"
        list={`${id}-values`}
        disabled={!takesValue}
        value={text}
        onChange={(event) => setCondition({ field, test, text: event.target.value })}
      />
      <Button type="submit">Add filter</Button>
      <Suggestions id={`${id}-fields`} values={fields.map(({ path }) => path)} />
      <Suggestions id={`${id}-values`} values={values} />
    </form>
  )
}
