/**
 * The window: a bar, the sidebar and a page.
 */
import { lazy, type ReactElement, type ReactNode, Suspense, useCallback, useEffect, useRef, useState } from "react"
import { flushSync } from "react-dom"
import { useSyncStatus } from "rex-content/react"
import * as KnownStores from "./KnownStores.js"
import { NewEntry } from "./NewEntry.js"
import { EntryPage, StartPage } from "./Pages.js"
import { useEntry } from "./Route.js"
import { Sidebar } from "./Sidebar.js"
import { SyncIndicator } from "./Sync.js"
import { useSession } from "./table/Session.js"
import * as View from "./table/View.js"
import { Button, Link, Tool } from "./Widgets.js"
import { identify, useWorkspace, wantsToken } from "./Workspace.js"

const TablePage = lazy(async () => ({ default: (await import("./table/TablePage.js")).TablePage }))

const askEveryMillis = 2000

/** Warns of a server that is not the one that the page started with, and of edits that wait for another store. */
const Banner = (): ReactNode => {
  const workspace = useWorkspace()
  const { conflicts, error, failed, online, pending, sync, syncing } = useSyncStatus()
  const [servedId, setServedId] = useState(workspace.id)
  const [elsewhere, setElsewhere] = useState(() => KnownStores.unsentElsewhere(workspace.id))
  const hasUnsent = pending + failed.length + conflicts.length > 0
  useEffect(() => {
    if (hasUnsent || !syncing) KnownStores.noteUnsent(workspace, hasUnsent)
  }, [hasUnsent, syncing, workspace])
  // An idle adapter does not notice that its server has gone, and one that is backing off is slow to see it return.
  useEffect(() => {
    const ask = async (): Promise<void> => {
      if (document.hidden) return
      const served = await identify(2 * askEveryMillis)
      setServedId(served?.id ?? workspace.id)
      // A failure shows in the status.
      if ((served?.id === workspace.id) !== online && !syncing) await sync().catch(() => undefined)
    }
    const timer = setInterval(ask, askEveryMillis)
    return () => clearInterval(timer)
  }, [online, sync, syncing, workspace])

  const isReplaced = servedId !== workspace.id
  if (isReplaced || wantsToken(error)) {
    return (
      <p className="banner" role="alert">
        {isReplaced ? "Another store is served at this address now." : "The server asks for its token."} Your edits of{" "}
        {workspace.name} are kept in this browser.
        <Button onClick={() => location.reload()}>{isReplaced ? "Open the other store" : "Enter the token"}</Button>
      </p>
    )
  }
  return (
    elsewhere.length > 0 && (
      <p className="banner">
        This browser has unsent edits of another store ({elsewhere.join(", ")}). Serve it at this address to send them.
        <Button onClick={() => setElsewhere([])}>Hide</Button>
      </p>
    )
  )
}

/** The application. */
export const App = (): ReactElement => {
  const { name, writable } = useWorkspace()
  const uri = useEntry()
  const view = View.useView()
  const session = useSession()
  const title = view ? "Table" : uri?.split("/").at(-1)
  const [isDrawerOpen, setDrawerOpen] = useState(false)
  const [isCreating, setCreating] = useState(false)
  const search = useRef<HTMLInputElement>(null)
  const main = useRef<HTMLElement>(null)
  const lastView = useRef(View.all)
  useEffect(() => {
    if (view) lastView.current = view
  }, [view])
  const browse = useCallback((): void => {
    flushSync(() => setDrawerOpen(true))
    search.current?.focus()
    search.current?.select()
  }, [])

  useEffect(() => {
    document.title = title === undefined ? name : `${title} · ${name}`
  }, [name, title])
  useEffect(() => {
    const listening = new AbortController()
    const onKeyDown = (event: KeyboardEvent): void => {
      if (event.key === "Escape") setDrawerOpen(false)
      if (event.key !== "k" || !(event.metaKey || event.ctrlKey)) return
      event.preventDefault()
      browse()
    }
    // After a choice in the sidebar, Tab goes on in the entry and not through the rest of the tree.
    const onNavigate = (): void => {
      setDrawerOpen(false)
      requestAnimationFrame(() => main.current?.contains(document.activeElement) || main.current?.focus())
    }
    addEventListener("keydown", onKeyDown, { signal: listening.signal })
    addEventListener("popstate", onNavigate, { signal: listening.signal })
    return () => listening.abort()
  }, [browse])

  return (
    <div className="app" data-drawer={isDrawerOpen}>
      <header className="bar">
        <Button className="skip" onClick={() => main.current?.focus()}>
          Skip to the entry
        </Button>
        <Tool
          className="drawer"
          icon="menu"
          label="Entries"
          aria-controls="sidebar"
          aria-expanded={isDrawerOpen}
          onClick={() => setDrawerOpen(!isDrawerOpen)}
        />
        <Link className="brand" uri={undefined}>
          <img src=".rex/editor/icon.svg" alt="" width={22} height={22} />
          <span>{name}</span>
        </Link>
        {!writable && <span className="badge">Read-only</span>}
        <SyncIndicator />
        <Tool className="labelled" icon="table" label="Table" onClick={() => View.show(view ?? lastView.current)} />
        {writable && <Tool className="labelled" icon="plus" label="New entry" onClick={() => setCreating(true)} />}
      </header>
      <Banner />
      <Sidebar searchRef={search} />
      <main ref={main} tabIndex={-1}>
        {view && (
          <Suspense>
            <TablePage {...{ session, view }} />
          </Suspense>
        )}
        {!view &&
          (uri === undefined ? (
            <StartPage onNew={() => setCreating(true)} onBrowse={browse} />
          ) : (
            <EntryPage uri={uri} />
          ))}
      </main>
      {isCreating && <NewEntry uri={uri ?? ""} onClose={() => setCreating(false)} />}
    </div>
  )
}
