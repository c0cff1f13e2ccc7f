/**
 * What stands above a table: typing that was not saved, the last bulk edit, and files that cannot be read.
 */
import { type ReactNode, useState } from "react"
import { type ContentError, isContentError } from "rex-content/promise"
import { useSyncStatus } from "rex-content/react"
import { useAction } from "../useAsync.js"
import { Button, count, Link, Problem, Tool } from "../Widgets.js"
import { useWorkspace } from "../Workspace.js"
import * as BulkEdit from "./BulkEdit.js"
import * as CellEdit from "./CellEdit.js"
import { useLocks } from "./Locks.js"
import type { Session } from "./Session.js"

interface UnsavedProps {
  readonly edit: CellEdit.CellEdit
  readonly onSave: (edit: CellEdit.CellEdit) => void
  readonly onDiscard: (edit: CellEdit.CellEdit) => void
}

/** A cell's typing that is not saved. It stays until it is, even if its row has gone. */
export const Unsaved = ({ edit, onDiscard, onSave }: UnsavedProps): ReactNode => (
  <div className="notice error strip">
    <p role="alert">
      <strong>Not saved:</strong> {edit.isRemoved ? `removing ${edit.path}` : `${edit.path} “${edit.text}”`} in{" "}
      <Link uri={edit.uri}>{edit.uri}</Link>. {edit.problem}
    </p>
    <Button onClick={() => onSave(CellEdit.overRival(edit))}>
      {edit.rival ? "Save mine" : edit.problem ? "Try again" : "Save"}
    </Button>
    <Button onClick={() => onDiscard(edit)}>Discard</Button>
  </div>
)

const Applied = (props: { readonly plan: BulkEdit.Plan; readonly onEnd: (note?: string) => void }): ReactNode => {
  const { onEnd, plan } = props
  const workspace = useWorkspace()
  const locks = useLocks()
  const { online, pending, sync } = useSyncStatus()
  const { error, isBusy, run } = useAction()
  const entries = count(plan.steps.length, "entry", "entries")
  const undo = async (): Promise<void> => {
    // An edit that waits in the queue is a change too.
    if (pending > 0) await sync()
    const restored = await BulkEdit.undo(workspace, plan, locks).catch((thrown) => {
      const isStale = isContentError(thrown) && thrown._tag === "ContentConflictError"
      throw isStale ? new Error(`Nothing was undone, because ${thrown.uri ?? "an entry"} has changed since.`) : thrown
    })
    onEnd(
      `Undone: ${plan.title}. ${restored === 0 ? "No entry had the edit." : `${count(restored, "entry is", "entries are")} as before.`}`
    )
  }
  return (
    <section className={`notice strip ${plan.isInDoubt ? "" : "done"}`} aria-label="Last bulk edit">
      <div>
        <output>
          <strong>{plan.title}:</strong>{" "}
          {plan.isInDoubt
            ? `the server did not answer, so either all ${entries} changed or none did.`
            : `${entries} changed.`}
          {!online && " Undo needs the server."}
        </output>
        <Problem>{error}</Problem>
      </div>
      <Button
        title="Possible until this page is reloaded or closed"
        aria-disabled={isBusy || !online}
        onClick={() => online && run(undo)}
      >
        {isBusy ? "Undoing…" : "Undo"}
      </Button>
      <Tool icon="close" label="Keep this edit, and forget its undo" disabled={isBusy} onClick={() => onEnd()} />
    </section>
  )
}

/** The latest bulk edit with its undo. Once it is undone or dismissed, the one before it shows. */
export const LastEdit = ({ session }: { readonly session: Session }): ReactNode => {
  const { applied, setApplied, setWriting, writing } = session
  const [note, setNote] = useState<{ readonly text: string | undefined; readonly depth: number }>()
  if (note !== undefined && applied.length > note.depth) setNote(undefined)
  const plan = applied.at(-1)
  const end = (text?: string): void => {
    setApplied((all) => all.filter((each) => each !== plan))
    setNote({ text, depth: applied.length - 1 })
  }
  if (writing) {
    const {
      plan: { steps, title },
      problem
    } = writing
    return (
      <div className={`notice strip ${problem ? "error" : ""}`}>
        <p role={problem ? "alert" : "status"}>
          <strong>{title}:</strong> {problem ?? `writing ${count(steps.length, "entry", "entries")}…`}
        </p>
        {problem && <Tool icon="close" label="Hide" onClick={() => setWriting(undefined)} />}
      </div>
    )
  }
  return (
    <>
      {note?.text && (
        <div className="notice strip done">
          <output>{note.text}</output>
          <Tool icon="close" label="Hide" onClick={() => setNote(undefined)} />
        </div>
      )}
      {plan && <Applied key={applied.length} plan={plan} onEnd={end} />}
    </>
  )
}

/** The files that may belong in the table, but whose fields cannot be read. */
export const Unreadable = ({ errors }: { readonly errors: ReadonlyArray<ContentError> }): ReactNode =>
  errors.length > 0 && (
    <details className="notice">
      <summary>
        {count(errors.length, "file")} cannot be read, and {errors.length === 1 ? "has" : "have"} no row.
      </summary>
      {errors.slice(0, 100).map(({ message, uri }) => (
        <p key={uri}>
          <Link uri={uri}>{uri}</Link> {message}
        </p>
      ))}
    </details>
  )
