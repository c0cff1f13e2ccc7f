/**
 * Navigation: the tree, search and filters.
 */
import { type KeyboardEvent, type ReactElement, type ReactNode, type Ref, useState } from "react"
import { useContentList } from "rex-content/react"
import { type Condition, ConditionChips, FilterForm, toFilter, withCondition } from "./Filters.js"
import { Filtered, Searched } from "./Results.js"
import { Tree } from "./Tree.js"
import * as View from "./table/View.js"
import { Button, Hint, Problem, Tool } from "./Widgets.js"

/** Up and down move between the rows. Right and left open and close a folder, and left also goes to the one above. */
const onKeyDown = (event: KeyboardEvent<HTMLElement>): void => {
  const stops = Array.from(event.currentTarget.querySelectorAll<HTMLElement>("[type=search], .row"))
  const at = stops.indexOf(event.target as HTMLElement)
  const row = stops[at]
  if (row === undefined) return
  const isOpen = row.getAttribute("aria-expanded")
  if (event.key === "ArrowDown") stops[at + 1]?.focus()
  else if (event.key === "ArrowUp") stops[at - 1]?.focus()
  else if (event.key === (isOpen === "true" ? "ArrowLeft" : isOpen && "ArrowRight")) row.click()
  else if (event.key === "ArrowLeft" && at > 0) row.closest("ul")?.closest("li")?.querySelector("button")?.focus()
  else return
  event.preventDefault()
}

/** The sidebar. */
export const Sidebar = ({ searchRef }: { readonly searchRef: Ref<HTMLInputElement> }): ReactElement => {
  const { error, loading, refresh, uris } = useContentList()
  const [text, setText] = useState("")
  const [conditions, setConditions] = useState<ReadonlyArray<Condition>>([])
  const [isFiltering, setFiltering] = useState(false)
  const metadata = toFilter(conditions)
  const add = (condition: Condition): void => {
    setConditions(withCondition(conditions, condition))
    setFiltering(false)
    document.getElementById("filter")?.focus()
  }
  const listing = (): ReactNode => {
    if (text.trim() !== "") return <Searched text={text.trim()} metadata={metadata} uris={uris} />
    if (metadata) return <Filtered metadata={metadata} onTable={() => View.show({ ...View.all, conditions })} />
    if (uris.length > 0) return <Tree uris={uris} />
    if (error === null) return <Hint>{loading ? "Loading entries…" : "No entries yet."}</Hint>
    return (
      <>
        <Problem>{error.message}</Problem>
        <Button onClick={refresh}>Try again</Button>
      </>
    )
  }
  return (
    <nav id="sidebar" aria-label="Entries" onKeyDown={onKeyDown}>
      <div className="find">
        <input
          ref={searchRef}
          type="search"
          aria-label="Search"
          aria-keyshortcuts="Control+K Meta+K"
          placeholder="Search"
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <Tool
          id="filter"
          icon="filter"
          label="Filter by metadata"
          aria-expanded={isFiltering}
          onClick={() => setFiltering(!isFiltering)}
        />
      </div>
      {isFiltering && <FilterForm onAdd={add} />}
      <ConditionChips conditions={conditions} onChange={setConditions} />
      <div className="listing">{listing()}</div>
    </nav>
  )
}
