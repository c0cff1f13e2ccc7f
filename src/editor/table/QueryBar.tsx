/**
 * The controls for a table's query: a pattern and conditions.
 */
import { type ReactElement, type ReactNode, useId, useMemo, useRef, useState } from "react"
import { useContentList } from "rex-content/react"
import { type Condition, ConditionChips, FilterForm, Suggestions, withCondition } from "../Filters.js"
import { Tool } from "../Widgets.js"
import { useWorkspace } from "../Workspace.js"
import * as View from "./View.js"

const mostFolders = 100

/** The bar. `children` are the table's other tools. */
export const QueryBar = ({
  children,
  view
}: {
  readonly children: ReactNode
  readonly view: View.View
}): ReactElement => {
  const { collections } = useWorkspace()
  const { uris } = useContentList()
  const [typed, setTyped] = useState({ over: view.pattern, text: view.pattern })
  if (typed.over !== view.pattern) setTyped({ over: view.pattern, text: view.pattern })
  const [isFiltering, setFiltering] = useState(false)
  const id = useId()
  const filter = useRef<HTMLButtonElement>(null)
  const patterns = useMemo(() => {
    const folders = new Set(uris.flatMap((uri) => /^[\w .-]+(?=\/)/.exec(uri)?.[0] ?? []))
    const named = collections?.map(({ pattern }) => pattern) ?? []
    return [...new Set(["**", "**/*.md", ...named, ...[...folders].slice(0, mostFolders).map((name) => `${name}/**`)])]
  }, [collections, uris])
  const showPattern = (): void => {
    const pattern = typed.text.trim() || View.all.pattern
    if (pattern !== view.pattern) View.show({ ...view, pattern })
  }
  const add = (condition: Condition): void => {
    View.show({ ...view, conditions: withCondition(view.conditions, condition) })
    setFiltering(false)
    filter.current?.focus()
  }
  return (
    <>
      <div className="query">
        <input
          aria-label="Folder or pattern"
          title="A folder, or a glob such as posts/**/*.md"
          placeholder="Folder or pattern"
          spellCheck={false}
          autoCapitalize="off"
          list={id}
          value={typed.text}
          onChange={(event) => setTyped({ ...typed, text: event.target.value })}
          onKeyDown={(event) => event.key === "Enter" && showPattern()}
          onBlur={showPattern}
        />
        <Suggestions id={id} values={patterns} />
        <Tool
          ref={filter}
          className="labelled"
          icon="filter"
          label="Filter"
          aria-expanded={isFiltering}
          onClick={() => setFiltering(!isFiltering)}
        />
        {children}
      </div>
      {isFiltering && <FilterForm pattern={view.pattern} onAdd={add} />}
      <ConditionChips conditions={view.conditions} onChange={(conditions) => View.show({ ...view, conditions })} />
    </>
  )
}
