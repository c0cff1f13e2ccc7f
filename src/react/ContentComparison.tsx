"use client"
/**
 * Two versions of an entry side by side.
 */
import { type ReactElement, useEffect, useRef } from "react"
import type { Content } from "../model/Content.js"
import * as Fields from "./editing/Fields.js"
import { classes, Sheet, type StyleProps } from "./Styles.js"

/** The props of `ContentComparison`. A side is null if it has deleted the entry. */
export interface ContentComparisonProps extends StyleProps {
  readonly mine: Content | null
  readonly theirs: Content | null
  /** The two captions. "Your version" and "Their version" by default. */
  readonly labels?: readonly [mine: string, theirs: string] | undefined
}

const linesOf = (content: Content | null): ReadonlyArray<string> => {
  if (content === null) return ["(Deleted)"]
  const { contentType, data, metadata } = content
  const fields = Fields.of(metadata).map((field) => `${Fields.nameOf(field)}: ${field.text}`)
  const body = typeof data === "string" ? data : `(${contentType}, ${data.length} bytes)`
  return [...fields, ...(fields.length > 0 ? ["---"] : []), ...body.split(/\r\n?|\n/)]
}

interface Run {
  readonly start: number
  readonly isOwn: boolean
  text: string
}

/** The lines in runs, by whether the other side lacks them. Each of its lines answers for only one of these. */
const runsOf = (lines: ReadonlyArray<string>, other: ReadonlyArray<string>): ReadonlyArray<Run> => {
  const left = new Map<string, number>()
  for (const line of other) left.set(line, (left.get(line) ?? 0) + 1)
  const runs: Array<Run> = []
  for (const [start, line] of lines.entries()) {
    const count = left.get(line) ?? 0
    left.set(line, count - 1)
    const isOwn = count <= 0 && line !== ""
    const last = runs.at(-1)
    if (last?.isOwn === isOwn) last.text += `${line}\n`
    else runs.push({ start, isOwn, text: `${line}\n` })
  }
  return runs
}

const Side = ({ label, runs }: { readonly label: string; readonly runs: ReadonlyArray<Run> }): ReactElement => {
  const pane = useRef<HTMLPreElement>(null)
  useEffect(() => {
    pane.current?.scrollTo(0, (pane.current.querySelector("mark")?.offsetTop ?? 0) - 60)
  }, [])
  return (
    <figure aria-label={label}>
      <figcaption>{label}</figcaption>
      <pre ref={pane}>
        {runs.map(({ isOwn, start, text }) =>
          isOwn ? <mark key={start}>{text}</mark> : <span key={start}>{text}</span>
        )}
      </pre>
    </figure>
  )
}

/** Shows the fields and the body of both versions, and marks the lines that only one of them has. */
export const ContentComparison = (props: ContentComparisonProps): ReactElement => {
  const { className, labels = ["Your version", "Their version"], unstyled } = props
  const [mine, theirs] = [linesOf(props.mine), linesOf(props.theirs)]
  return (
    <div className={classes("rex-comparison", className)}>
      {!unstyled && <Sheet name="comparison" />}
      <Side label={labels[0]} runs={runsOf(mine, theirs)} />
      <Side label={labels[1]} runs={runsOf(theirs, mine)} />
    </div>
  )
}
