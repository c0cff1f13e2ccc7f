/**
 * What users can replace in the editor, and add to it.
 */
import type { ComponentType } from "react"
import type { Content } from "../../model/Content.js"
import type { ValidationIssue } from "../../model/ContentError.js"
import type { DisplayComponents, ViewProps } from "../display/View.js"
import type { Kind } from "./Fields.js"

/** What a control for text gets. Every line of `value` ends in LF, and the editor puts the entry's own line ends back. */
export interface InputProps {
  readonly id: string
  readonly value: string
  readonly onChange: (value: string) => void
  readonly readOnly: boolean
  /** The id of the element that says what is wrong, if something is. */
  readonly errorId: string | undefined
}

/** What the control of one field gets. The editor turns the text into a value of the field's kind. */
export interface FieldProps extends InputProps {
  /** The dotted path. */
  readonly name: string
  readonly kind: Kind
}

/** What an Obsidian vault's `.obsidian/app.json` says about new attachments. */
export interface VaultSettings {
  /** A folder from the root, or from the page if it starts with `./`. By default, the page's own. */
  readonly attachmentFolderPath?: string | undefined
  /** Links to an image as `![](a.png)`, and not as `![[a.png]]`. */
  readonly useMarkdownLinks?: boolean | undefined
}

/** Replacements for the editor's parts, and for those of its preview. */
export interface EditorComponents extends DisplayComponents {
  readonly Body?: ComponentType<InputProps>
  /** Controls, by the dotted path of their field. */
  readonly fields?: Readonly<Record<string, ComponentType<FieldProps>>>
  readonly Preview?: ComponentType<ViewProps>
}

/** What a plugin's part of the toolbar gets. The content is as it is typed. */
export interface ToolbarProps extends ViewProps {
  readonly setBody: (text: string) => void
  readonly readOnly: boolean
}

/** An addition to the editor. In source form too, `validate` and `beforeSave` get a body and metadata. */
export interface EditorPlugin {
  readonly name: string
  readonly Toolbar?: ComponentType<ToolbarProps> | undefined
  /** Any fault stops the save. The path `data` means the body. */
  readonly validate?:
    | ((content: Content, uri: string) => ReadonlyArray<ValidationIssue> | PromiseLike<ReadonlyArray<ValidationIssue>>)
    | undefined
  /** Gives the content to save. */
  readonly beforeSave?: ((content: Content, uri: string) => Content | PromiseLike<Content>) | undefined
}
