/**
 * What fills the window beside the sidebar: an entry, or the start page.
 */
import { type ReactElement, useState } from "react"
import { isNotFoundError } from "rex-content/promise"
import { ContentEditor, useContent, useContentList } from "rex-content/react"
import { useSchemas } from "./Collections.js"
import { DeleteEntry, RenameEntry } from "./Dialogs.js"
import { Backlinks, History } from "./Panels.js"
import { EntryList } from "./Results.js"
import { linkTo, navigate, useHash } from "./Route.js"
import { SyncNotice } from "./Sync.js"
import { Button, count, Tool } from "./Widgets.js"
import { useDrafted, useWorkspace } from "./Workspace.js"

const panels = { History, Backlinks }

/** One entry. The chosen panel stays open from one entry to the next. */
export const EntryPage = ({ uri }: { readonly uri: string }): ReactElement => {
  const { drafts, vault, writable } = useWorkspace()
  const schema = useSchemas(uri).all
  const { content, error, loading } = useContent(uri)
  // A malformed file can still be read as bytes, which gives its revision.
  const malformed = useContent(error?._tag === "ContentFormatError" ? uri : null, { format: "bytes" })
  const revision = (content ?? malformed.content)?.revision
  const [panel, setPanel] = useState<keyof typeof panels>()
  const [dialog, setDialog] = useState<{ name: "rename" } | { name: "delete"; ifRevision: string }>()
  const Panel = panel && panels[panel]
  const folder = uri.slice(0, uri.lastIndexOf("/") + 1)
  const isAbsent = loading || isNotFoundError(error)
  const hash = useHash()
  // A dialog belongs to the entry that it was opened for, and the browser's Back works under a dialog.
  const [dialogUri, setDialogUri] = useState(uri)
  if (dialogUri !== uri) {
    setDialogUri(uri)
    setDialog(undefined)
  }
  const toggle = (name: keyof typeof panels) => ({
    label: name,
    className: "labelled",
    "aria-expanded": panel === name,
    onClick: () => setPanel(panel === name ? undefined : name)
  })
  const close = (): void => setDialog(undefined)
  return (
    <>
      <header className="heading">
        <h1>
          <span className="muted">{folder}</span>
          {uri.slice(folder.length)}
        </h1>
        <Tool icon="history" {...toggle("History")} />
        <Tool icon="link" {...toggle("Backlinks")} />
        {writable && (
          <Tool icon="rename" label="Rename" disabled={isAbsent} onClick={() => setDialog({ name: "rename" })} />
        )}
        {writable && (
          <Tool
            icon="trash"
            label="Delete"
            disabled={revision === undefined}
            onClick={() => revision && setDialog({ name: "delete", ifRevision: revision })}
          />
        )}
      </header>
      <div className="desk">
        <div className="sheet">
          <SyncNotice key={uri} />
          <ContentEditor
            unstyled
            {...{ drafts, hash, linkTo, schema, uri }}
            vault={vault ?? undefined}
            readOnly={!writable}
            onNavigate={navigate}
          />
        </div>
        {Panel && (
          <aside aria-label={panel}>
            <h2>{panel}</h2>
            <Tool className="dismiss" icon="close" label={`Close ${panel}`} onClick={() => setPanel(undefined)} />
            <Panel key={uri} uri={uri} />
          </aside>
        )}
      </div>
      {dialog?.name === "rename" && <RenameEntry uri={uri} onClose={close} />}
      {dialog?.name === "delete" && <DeleteEntry uri={uri} ifRevision={dialog.ifRevision} onClose={close} />}
    </>
  )
}

/** The page with no entry open. */
export const StartPage = (props: { readonly onNew: () => void; readonly onBrowse: () => void }): ReactElement => {
  const { name, writable } = useWorkspace()
  const { error, loading, uris } = useContentList()
  const drafted = useDrafted()
  const summary = (): string => {
    if (uris.length > 0) return `${count(uris.length, "entry", "entries")}. Choose one, or search.`
    if (error) return `The entries cannot be listed. ${error.message}`
    return loading ? "Loading entries…" : "There is nothing here yet."
  }
  return (
    <div className="blank">
      <img src=".rex/editor/icon.svg" alt="" width={48} height={48} />
      <h1>{name}</h1>
      <p className="muted">{summary()}</p>
      <div className="choices">
        {writable && (
          <Button className="primary" onClick={props.onNew}>
            Write a new entry
          </Button>
        )}
        {uris.length > 0 && (
          <Button onClick={props.onBrowse}>
            Find an entry <kbd>{/Mac|iP/.test(navigator.platform) ? "⌘K" : "Ctrl K"}</kbd>
          </Button>
        )}
      </div>
      {!writable && (
        <p className="muted">
          To edit, start the server with <code>--write</code>.
        </p>
      )}
      {drafted.length > 0 && (
        <section aria-label="Unsaved changes">
          <h2>Unsaved changes</h2>
          <EntryList found={drafted.map((uri) => ({ uri }))} />
        </section>
      )}
    </div>
  )
}
