"use client"
/**
 * Keeps a preview that throws, as one may on text that is half typed, from taking the editor and the typing with it.
 */
import { Component, type ReactNode } from "react"
import type { Content } from "../../model/Content.js"
import { messageOf } from "../../model/ContentError.js"

interface Props {
  readonly content: Content
  readonly children: ReactNode
}

interface State {
  readonly content?: Content
  readonly fault?: string | undefined
}

/** Shows the fault in place of its children, and tries them again when the content changes. */
export class Boundary extends Component<Props, State> {
  override state: State = {}

  static getDerivedStateFromProps({ content }: Props, state: State): State | null {
    return content === state.content ? null : { content, fault: undefined }
  }

  static getDerivedStateFromError(thrown: unknown): State {
    return { fault: messageOf(thrown) }
  }

  override render(): ReactNode {
    const { fault } = this.state
    return fault === undefined ? this.props.children : <p className="rex-error">This cannot be previewed. {fault}</p>
  }
}
