/**
 * The entries that a search or a filter finds. The server searches while it can, so the page needs no index of its own.
 */
import { type ReactElement, useState } from "react"
import type { MetadataFilter } from "rex-content/promise"
import { useContentQuery, useSyncStatus } from "rex-content/react"
import { useEntry } from "./Route.js"
import { useAsync } from "./useAsync.js"
import { useChanges } from "./useChanges.js"
import { count, Hint, Icon, Link, Problem } from "./Widgets.js"
import { useWorkspace } from "./Workspace.js"

interface Found {
  readonly uri: string
  readonly title?: unknown
  readonly snippet?: string
}

const pageSize = 50

/** Entries as links, each with its folder. */
export const EntryList = ({ found }: { readonly found: ReadonlyArray<Found> }): ReactElement => {
  const entry = useEntry()
  return (
    <ul className="found">
      {found.map(({ snippet, title, uri }) => (
        <li key={uri}>
          <Link className="row" uri={uri} aria-current={uri === entry ? "page" : undefined}>
            <strong>{typeof title === "string" && title !== "" ? title : uri.split("/").at(-1)}</strong>
            <small>{uri}</small>
            {snippet && <span>{snippet}</span>}
          </Link>
        </li>
      ))}
    </ul>
  )
}

const More = ({ onClick }: { readonly onClick: () => void }): ReactElement => (
  <button type="button" className="row muted" onClick={onClick}>
    Show more
  </button>
)

interface FilteredProps {
  readonly metadata: MetadataFilter
  readonly onTable: () => void
}

/** The entries whose metadata pass a filter. */
export const Filtered = ({ metadata, onTable }: FilteredProps): ReactElement => {
  const [limit, setLimit] = useState(pageSize)
  const { entries, error, loading, total } = useContentQuery({ metadata })
  if (error) return <Problem>{error.message}</Problem>
  return (
    <>
      <Hint>{loading ? "Filtering…" : total === 0 ? "No entry matches." : count(total, "entry", "entries")}</Hint>
      {total > 0 && (
        <button type="button" className="row muted" onClick={onTable}>
          <Icon name="table" /> Show as a table
        </button>
      )}
      <EntryList found={entries.slice(0, limit).map(({ metadata, uri }) => ({ uri, title: metadata.title }))} />
      {total > limit && <More onClick={() => setLimit(limit * 4)} />}
    </>
  )
}

interface SearchProps {
  readonly text: string
  readonly metadata: MetadataFilter | undefined
  readonly uris: ReadonlyArray<string>
}

/** The entries that have the words. Those that have them in their names show at once. */
export const Searched = ({ metadata, text, uris }: SearchProps): ReactElement => {
  const { plugins, remote, search } = useWorkspace()
  const { online } = useSyncStatus()
  const [limit, setLimit] = useState(pageSize)
  const engine = online && plugins.includes("search") ? remote : search
  const key = JSON.stringify([text, metadata, limit, useChanges()])
  const { error, loading, value } = useAsync(key, () => engine.search(text, { metadata, limit }), 150)
  const hits = value ?? []
  const words = text.toLowerCase().split(/\s+/)
  const named = metadata ? [] : uris.filter((uri) => words.every((word) => uri.toLowerCase().includes(word)))
  const others = named.filter((uri) => !hits.some((hit) => hit.uri === uri))
  const found = [...hits, ...others.slice(0, limit).map((uri) => ({ uri }))]
  const hasMore = hits.length >= limit || others.length > limit
  const summary =
    found.length === 0 ? `Nothing has “${text}”.` : `${hasMore ? "First " : ""}${count(found.length, "result")}`
  return (
    <>
      <Hint>
        {loading ? (value || uris.length < 500 ? "Searching…" : "Searching. The first time takes a while…") : summary}
      </Hint>
      <Problem>{error}</Problem>
      <EntryList found={found} />
      {hasMore && <More onClick={() => setLimit(limit * 4)} />}
    </>
  )
}
