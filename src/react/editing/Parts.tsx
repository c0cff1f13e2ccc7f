"use client"
/**
 * The editor's smaller parts.
 */
import { type ReactElement, type ReactNode, useMemo } from "react"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import { ContentComparison } from "../ContentComparison.js"
import * as Draft from "./Draft.js"

/** A message across the editor. One with a tone is announced. */
export const Notice = (props: { readonly tone?: "warning" | "error"; readonly children: ReactNode }): ReactElement => (
  <div className="rex-notice" data-tone={props.tone} role={props.tone && "alert"}>
    {props.children}
  </div>
)

/** An error's message, with its line if that is known. */
export const explain = (error: ContentError): string =>
  error._tag === "ContentFormatError" && error.line !== undefined && !/\bline \d/i.test(error.message)
    ? `Line ${error.line}: ${error.message}`
    : error.message

/** A button that submits nothing. */
export const Button = (props: { readonly onClick: () => unknown; readonly children: ReactNode }): ReactElement => (
  <button type="button" className="rex-button" onClick={() => props.onClick()}>
    {props.children}
  </button>
)

/** Which panes are shown. */
export type Layout = "write" | "split" | "preview"

/** The choice of panes. Where two do not fit, `split` shows only the body, and its button says so. */
export const Layouts = (props: { readonly layout: Layout; readonly onChange: (layout: Layout) => void }) => {
  const choice = (value: Layout, label: ReactNode): ReactElement => (
    <button
      type="button"
      className="rex-button"
      value={value}
      aria-pressed={props.layout === value}
      onClick={() => props.onChange(value)}
    >
      {label}
    </button>
  )
  return (
    <fieldset className="rex-views" aria-label="Panes">
      {choice("write", "Write")}
      {choice(
        "split",
        <>
          <span className="rex-wide">Split</span>
          <span className="rex-narrow">Write</span>
        </>
      )}
      {choice("preview", "Preview")}
    </fieldset>
  )
}

interface ConflictProps {
  readonly draft: Draft.Draft
  readonly mine: Content
  readonly theirs: Draft.Version
  readonly onChoose: (draft: Draft.Draft | undefined) => void
  /** Undefined if the editor is read-only. */
  readonly onOverwrite: (() => void) | undefined
  readonly unstyled: boolean | undefined
}

/** Both versions of an entry that has changed under the user's typing, and the ways out. */
export const Conflict = ({ draft, mine, onChoose, onOverwrite, theirs, unstyled }: ConflictProps): ReactElement => {
  const merged = useMemo(() => Draft.merge(draft, theirs), [draft, theirs])
  const isDeleted = theirs.revision === null
  return (
    <section className="rex-notice" data-tone="warning" aria-label="Conflict">
      <p role="alert">
        <strong>This entry {isDeleted ? "was deleted" : "changed"} while you were editing it.</strong> Your typing is
        kept. {merged && "The changes do not overlap, so you can keep both."}
        {!merged && !isDeleted && "Copy what you need from their version into yours, or choose one."}
      </p>
      <ContentComparison mine={mine} theirs={isDeleted ? null : theirs} unstyled={unstyled} />
      <div className="rex-bar">
        {merged && (
          <button type="button" className="rex-button rex-primary" onClick={() => onChoose(merged)}>
            Merge both
          </button>
        )}
        {onOverwrite && <Button onClick={onOverwrite}>Save my version</Button>}
        <Button onClick={() => onChoose(undefined)}>Discard my version</Button>
      </div>
    </section>
  )
}
