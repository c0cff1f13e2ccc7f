/**
 * The page with a table of entries and their fields.
 */
import { type ReactElement, useMemo, useState } from "react"
import { describeFields, type FieldDescription, type Summary } from "rex-content/promise"
import { useContentQuery, useSyncStatus } from "rex-content/react"
import { useAsync } from "../useAsync.js"
import { useChanges } from "../useChanges.js"
import { Button, count, Hint, Problem, Tool } from "../Widgets.js"
import { useWorkspace } from "../Workspace.js"
import { BulkDialog } from "./BulkDialog.js"
import { isAt } from "./CellEdit.js"
import { ColumnPicker } from "./ColumnPicker.js"
import * as Columns from "./Columns.js"
import { Grid } from "./Grid.js"
import { hasFields, useLocks } from "./Locks.js"
import { LastEdit, Unreadable, Unsaved } from "./Notices.js"
import { QueryBar } from "./QueryBar.js"
import type { Session } from "./Session.js"
import { type Cells, useCells } from "./useCells.js"
import { sorted } from "./Values.js"
import * as View from "./View.js"

const noFields: ReadonlyArray<FieldDescription> = []

/** The folder that has all the entries, with its slash. */
const folderOf = (rows: ReadonlyArray<Summary>): string => {
  let folder = rows[0]?.uri.replace(/[^/]*$/, "") ?? ""
  for (const { uri } of rows) while (!uri.startsWith(folder)) folder = folder.replace(/[^/]*\/$/, "")
  return folder
}

/** The page. */
export const TablePage = ({ session, view }: { readonly session: Session; readonly view: View.View }): ReactElement => {
  const workspace = useWorkspace()
  const { store, writable } = workspace
  const { online } = useSyncStatus()
  const locks = useLocks()
  const query = View.queryOf(view)
  const queryKey = JSON.stringify(query)
  const { entries, error, errors, loading, refresh } = useContentQuery(query)
  const described = useAsync(queryKey + useChanges(), async () => ({
    queryKey,
    ...(await describeFields(store, query))
  }))
  const isDescribed = described.value?.queryKey === queryKey
  const fields = (isDescribed && described.value?.fields) || noFields
  const paths = useMemo(() => view.columns ?? Columns.byDefault(fields), [fields, view.columns])
  const columns = useMemo(() => Columns.of(paths, entries), [entries, paths])
  const rows = useMemo(() => sorted(entries, view), [entries, view])
  const folder = useMemo(() => folderOf(entries), [entries])
  const entryWidth = useMemo(() => Columns.entryWidth(entries, folder), [entries, folder])
  const cells = useCells(session, fields, refresh)

  const [marked, setMarked] = useState<ReadonlySet<string>>(new Set())
  const [dialog, setDialog] = useState<"columns" | "selected" | "all">()
  const [refusal, setRefusal] = useState<string>()
  // Back works under a dialog, and a choice of rows belongs to its query.
  const [shownKey, setShownKey] = useState(queryKey)
  if (shownKey !== queryKey) {
    setShownKey(queryKey)
    setMarked(new Set())
    setDialog(undefined)
    setRefusal(undefined)
  }
  const chosen = useMemo(() => rows.filter(({ uri }) => marked.has(uri)), [marked, rows])
  const selected = useMemo(() => new Set(chosen.map(({ uri }) => uri)), [chosen])

  const whyNot = (row: Summary): string | undefined => {
    if (!writable) return "The server is read-only. Start it with --write."
    return locks.get(row.uri) ?? (hasFields(row, workspace) ? undefined : "This file has no place for fields.")
  }
  const edit: Cells["start"] = (row, path, key) => {
    const reason = whyNot(row)
    setRefusal(reason && `${row.uri} cannot be edited here. ${reason}`)
    if (reason === undefined) cells.start(row, path, key)
  }
  const isReady = !loading && (isDescribed || described.error !== undefined)
  const { unsaved } = session
  const waiting = unsaved.filter((each) => !each.isSaving && !(cells.open && isAt(each, cells.open.edit)))
  const isWriting = session.writing !== undefined && session.writing.problem === undefined
  const canEditMany = online && rows.length > 0 && !isWriting
  return (
    <div className="table-page">
      <header className="heading">
        <h1>
          Table <span className="muted">{isReady && !error && count(rows.length, "entry", "entries")}</span>
        </h1>
        {writable && (
          <Button
            className={chosen.length > 0 ? "primary" : ""}
            aria-disabled={!canEditMany}
            onClick={() => canEditMany && setDialog(chosen.length > 0 ? "selected" : "all")}
          >
            {chosen.length > 0 ? `Edit ${chosen.length.toLocaleString("en")} selected` : "Edit all"}
          </Button>
        )}
      </header>
      <QueryBar view={view}>
        <Tool className="labelled" icon="columns" label="Columns" onClick={() => setDialog("columns")} />
      </QueryBar>
      <div className="notices">
        {!online && (
          <p className="notice">
            Offline: this is the browser’s copy.{" "}
            {writable && "Edits in cells are sent later. A bulk edit and its undo need the server."}
          </p>
        )}
        <Problem>{error?.message}</Problem>
        {refusal && (
          <div className="notice strip">
            <p role="alert">{refusal}</p>
            <Tool icon="close" label="Hide" onClick={() => setRefusal(undefined)} />
          </div>
        )}
        {waiting.map((each) => (
          <Unsaved
            key={`${each.uri} ${each.path} ${each.followsSave}`}
            edit={each}
            onSave={cells.save}
            onDiscard={cells.discard}
          />
        ))}
        <LastEdit session={session} />
        <Unreadable errors={errors} />
      </div>
      {isReady && (rows.length > 0 || cells.open) ? (
        <Grid
          key={queryKey}
          {...{ cells, columns, entryWidth, folder, locks, rows, unsaved, view }}
          place={session.placeOf(queryKey)}
          onEdit={edit}
          selected={writable ? selected : undefined}
          onSelect={setMarked}
        />
      ) : (
        !error && <Hint>{isReady ? "No entry matches." : "Loading entries…"}</Hint>
      )}
      {dialog === "columns" && (
        <ColumnPicker
          columns={paths}
          fields={fields}
          onChange={(next) => View.show({ ...view, columns: next })}
          onClose={() => setDialog(undefined)}
        />
      )}
      {(dialog === "selected" || dialog === "all") && (
        <BulkDialog
          rows={dialog === "all" ? rows : chosen}
          filter={query.metadata}
          fields={fields}
          session={session}
          onClose={() => setDialog(undefined)}
        />
      )}
    </div>
  )
}
