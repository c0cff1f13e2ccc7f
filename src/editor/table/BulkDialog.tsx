/**
 * A bulk edit: its form, its preview, and applying it.
 */
import { type ReactElement, useEffect, useMemo, useRef, useState } from "react"
import { type FieldDescription, isContentError, type Query, type Summary } from "rex-content/promise"
import { useSyncStatus } from "rex-content/react"
import { messageOf } from "../../model/ContentError.js"
import * as Schemas from "../../react/editing/Schemas.js"
import { diff } from "../../store/bulk/Preview.js"
import * as Collections from "../Collections.js"
import { Patch } from "../Panels.js"
import { useAction } from "../useAsync.js"
import { Button, count, Dialog, Link, Problem } from "../Widgets.js"
import { useWorkspace } from "../Workspace.js"
import * as BulkEdit from "./BulkEdit.js"
import { BulkForm, blank, read } from "./BulkForm.js"
import { hasFields, useLocks } from "./Locks.js"
import type { Session } from "./Session.js"

const pageSize = 20

const entries = (amount: number): string => count(amount, "entry", "entries")

const Diff = ({ step }: { readonly step: BulkEdit.Step }) => {
  const patch = useMemo(() => diff(step.uri, step.before, step.after, undefined), [step])
  return (
    <li>
      <strong>{step.uri}</strong>
      <Patch patch={patch} />
    </li>
  )
}

const Preview = ({ plan }: { readonly plan: BulkEdit.Plan }): ReactElement => {
  const { passedOver, refused, steps, unchanged } = plan
  const [limit, setLimit] = useState(pageSize)
  const section = useRef<HTMLElement>(null)
  useEffect(() => section.current?.focus(), [])
  const summary = [
    steps.length === 0 ? "No entry would change." : `${entries(steps.length)} will change.`,
    unchanged > 0 && `${entries(unchanged)} ${unchanged === 1 ? "needs" : "need"} no change.`,
    passedOver > 0 && `Passed over: ${count(passedOver, "file")} with no place for fields.`
  ]
  return (
    <>
      <output>{summary.filter(Boolean).join(" ")}</output>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls */}
      <section ref={section} className="bulk-preview" aria-label="Preview" tabIndex={0}>
        {refused.length > 0 && (
          <div className="notice error">
            <strong>{entries(refused.length)} cannot take this edit.</strong>
            {refused.slice(0, limit).map(({ reason, uri }) => (
              <p key={uri}>
                <Link uri={uri}>{uri}</Link> {reason}
              </p>
            ))}
          </div>
        )}
        <ul>
          {steps.slice(0, limit).map((step) => (
            <Diff key={step.uri} step={step} />
          ))}
        </ul>
        {Math.max(steps.length, refused.length) > limit && (
          <Button onClick={() => setLimit(limit * 4)}>Show more</Button>
        )}
      </section>
    </>
  )
}

interface Props {
  readonly rows: ReadonlyArray<Summary>
  readonly filter: Query["metadata"]
  readonly fields: ReadonlyArray<FieldDescription>
  readonly session: Session
  readonly onClose: () => void
}

/** The dialog. Any change to the form drops the preview, so only what is shown can be applied. */
export const BulkDialog = ({ fields, filter, onClose, rows, session }: Props): ReactElement => {
  const workspace = useWorkspace()
  const locks = useLocks()
  const { online, pending, sync } = useSyncStatus()
  const [values, setValues] = useState(blank)
  const [plan, setPlan] = useState<BulkEdit.Plan>()
  const [leavesOut, setLeavesOut] = useState(false)
  const [progress, setProgress] = useState("")
  const { error, isBusy, run } = useAction()
  const planning = useRef<AbortController>(undefined)
  const isClosed = useRef(false)
  useEffect(() => {
    isClosed.current = false
    return () => {
      isClosed.current = true
      planning.current?.abort()
    }
  }, [])
  const shared = useMemo(() => {
    const [first = [], ...others] = rows
      .flatMap((row) => (hasFields(row, workspace) ? [Collections.schemasFor(workspace, row.uri)] : []))
      .map(({ all }) => all)
    const areJson = rows.every(({ uri }) => uri.endsWith(".json"))
    return Schemas.make(
      first.filter((schema) => others.every((each) => each.includes(schema))),
      areJson ? "application/json" : undefined
    )
  }, [rows, workspace])

  const preview = async (): Promise<void> => {
    const request = { ...read(values), filter, locks, rows }
    planning.current = new AbortController()
    const { signal } = planning.current
    setPlan(undefined)
    setLeavesOut(false)
    setProgress("Reading…")
    // Edits that wait in the queue go first, so that the preview has them.
    if (pending > 0) await sync()
    const onProgress = (done: number, total: number): void =>
      setProgress(`Reading… ${Math.round((100 * done) / total)}%`)
    setPlan(await BulkEdit.plan(workspace, { ...request, onProgress, signal }))
  }
  const apply = async (previewed: BulkEdit.Plan): Promise<void> => {
    setProgress(`Writing ${entries(previewed.steps.length)}…`)
    session.setWriting({ plan: previewed })
    try {
      if (pending > 0) await sync()
      const applied = await BulkEdit.apply(workspace, previewed, locks)
      session.setApplied((all) => [...all, applied])
      session.setWriting(undefined)
      if (!isClosed.current) onClose()
    } catch (thrown) {
      const isStale = isContentError(thrown) && /^Content(?:Conflict|NotFound)Error$/.test(thrown._tag)
      const problem = isStale
        ? `Nothing was written: ${thrown.uri ?? "an entry"} changed after the preview.`
        : `Nothing was written. ${messageOf(thrown)}`
      session.setWriting(isClosed.current ? { plan: previewed, problem } : undefined)
      if (isClosed.current) return
      if (isStale) await preview()
      throw new Error(isStale ? `${problem} This is a new one.` : problem)
    }
  }
  const canApply = plan !== undefined && plan.steps.length > 0 && (plan.refused.length === 0 || leavesOut) && online
  return (
    <Dialog title={`Edit ${entries(rows.length)}`} onClose={onClose}>
      <form
        className="bulk"
        onSubmit={(event) => {
          event.preventDefault()
          if (online) run(preview)
        }}
      >
        <fieldset disabled={isBusy}>
          <BulkForm
            {...{ fields, values }}
            schemas={shared}
            onChange={(next) => {
              setValues(next)
              setPlan(undefined)
            }}
          />
        </fieldset>
        <Problem>{online ? error : "The server is out of reach, and a bulk edit needs it."}</Problem>
        {plan && <Preview plan={plan} />}
        {plan !== undefined && plan.refused.length > 0 && plan.steps.length > 0 && (
          <label className="check">
            <input type="checkbox" checked={leavesOut} onChange={() => setLeavesOut(!leavesOut)} />
            Leave out the {entries(plan.refused.length)} that cannot take it
          </label>
        )}
        <div className="actions">
          {isBusy && <output className="muted">{progress}</output>}
          <Button onClick={onClose}>{isBusy && plan ? "Close" : "Cancel"}</Button>
          {!plan && (
            <Button type="submit" className="primary" aria-disabled={isBusy || !online}>
              Preview
            </Button>
          )}
          {plan && (
            <Button
              className="primary"
              aria-disabled={isBusy || !canApply}
              onClick={() => canApply && run(() => apply(plan))}
            >
              Apply to {entries(plan.steps.length)}
            </Button>
          )}
        </div>
      </form>
    </Dialog>
  )
}
