/**
 * What a table shows, and its spelling in the address: `?table=posts&where=draft:is:true&column=title&sort=date`.
 */
import { useMemo } from "react"
import type { Query } from "rex-content/promise"
import { type Condition, testNames, toFilter } from "../Filters.js"
import { go, useSearch } from "../Route.js"

/** A query, its columns and its order. */
export interface View {
  readonly pattern: string
  readonly conditions: ReadonlyArray<Condition>
  /** Dotted paths. Undefined leaves the choice to the table. */
  readonly columns?: ReadonlyArray<string> | undefined
  /** A dotted path. Undefined sorts by URI. */
  readonly sort?: string | undefined
  readonly isDescending?: boolean | undefined
}

/** Every entry. */
export const all: View = { pattern: "**", conditions: [] }

const condition = new RegExp(`^(.+?):(${testNames.join("|")}):(.*)$`, "s")

/** A condition that cannot be read must not widen the table, or a bulk edit. It asks for a field of that name. */
const toCondition = (spelt: string): Condition => {
  const [, field = spelt, test = "is set", text = ""] = condition.exec(spelt) ?? []
  return { field, test: test as Condition["test"], text }
}

const parse = (search: string): View | undefined => {
  const given = new URLSearchParams(search)
  if (!given.has("table")) return undefined
  return {
    pattern: given.get("table") || all.pattern,
    conditions: given.getAll("where").filter(Boolean).map(toCondition),
    columns: given.has("column") ? [...new Set(given.getAll("column").filter(Boolean))] : undefined,
    sort: given.get("sort") || undefined,
    isDescending: given.get("order") === "desc"
  }
}

/** The address of a view. */
const linkTo = ({ columns, conditions, isDescending, pattern, sort }: View): string => {
  const parameters = new URLSearchParams({ table: pattern })
  for (const { field, test, text } of conditions) parameters.append("where", `${field}:${test}:${text}`)
  for (const column of columns?.length === 0 ? [""] : (columns ?? [])) parameters.append("column", column)
  if (sort !== undefined) parameters.set("sort", sort)
  if (isDescending) parameters.set("order", "desc")
  return `?${String(parameters).replace(/%2F|%3A/g, decodeURIComponent)}`
}

/** Opens a view. */
export const show = (view: View): void => go(linkTo(view))

/** The open view, if the page is a table. */
export const useView = (): View | undefined => {
  const search = useSearch()
  return useMemo(() => parse(search), [search])
}

/** The view's entries, in any order. */
export const queryOf = ({ conditions, pattern }: View): Query => ({ pattern, metadata: toFilter(conditions) })
