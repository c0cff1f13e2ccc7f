"use client"
/**
 * One entry on the screen, kept current.
 */
import type { ReactElement, ReactNode } from "react"
import { type ContentError, isNotFoundError } from "../model/ContentError.js"
import { type Presentation, View } from "./display/View.js"
import { classes, Sheet, type StyleProps } from "./Styles.js"
import { useContent } from "./useContent.js"

/** The props of `ContentDisplay`. */
export interface ContentDisplayProps extends Presentation, StyleProps {
  readonly uri: string
  /** Shown while the entry loads, and if it is missing. */
  readonly fallback?: ReactNode
}

const Failure = ({ error }: { readonly error: ContentError }): ReactElement => (
  <p role="alert" className="rex-error">
    {error.message}
  </p>
)

/** Shows Markdown, JSON, text or an image. Nothing in the content runs. */
export const ContentDisplay = ({ className, fallback, unstyled, ...props }: ContentDisplayProps): ReactElement => {
  const { content, error, loading } = useContent(props.uri)
  const Failed = props.components?.Error ?? Failure
  const shown = (): ReactNode => {
    if (content !== null) return <View {...props} content={content} />
    if (fallback !== undefined && (error === null || isNotFoundError(error))) return fallback
    return error === null ? <p className="rex-muted">Loading…</p> : <Failed uri={props.uri} error={error} />
  }
  return (
    <div className={classes("rex-display", className)} aria-busy={loading}>
      {!unstyled && <Sheet name="display" />}
      {shown()}
    </div>
  )
}
