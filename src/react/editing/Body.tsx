"use client"
/**
 * The control for the body: CodeMirror with its buttons, or a textarea on a server and until that has loaded.
 */
import { type ReactElement, useEffect, useRef, useState } from "react"
import * as ContentType from "../../model/ContentType.js"
import type { InputProps, VaultSettings } from "./Extensions.js"
import { Button, Notice } from "./Parts.js"
import type { TextEditor } from "./text/TextEditor.js"
import { useTextEditor } from "./useTextEditor.js"

interface BodyProps extends InputProps {
  readonly uri: string
  readonly contentType: string
  readonly isSource: boolean
  readonly vault: VaultSettings | undefined
  readonly onEditor: (editor: TextEditor | undefined) => void
}

const icons = {
  bold: "M7 5h6a3.5 3.5 0 0 1 0 7H7zM7 12h7a3.5 3.5 0 0 1 0 7H7z",
  italic: "M10 5h8M6 19h8M14 5l-4 14",
  link: "M9.5 14.5l5-5M11 7l1.2-1.2a4.2 4.2 0 0 1 6 6L17 13M13 17l-1.2 1.2a4.2 4.2 0 0 1-6-6L7 11",
  task: "M5 5h14v14H5zM8.5 12l2.5 2.5 4.5-5",
  image: "M4 5h16v14H4zM4 16l5-5 5 5 2-2 4 4M15.5 9h.01",
  find: "M5 10.5a5.5 5.5 0 1 0 11 0 5.5 5.5 0 1 0-11 0M14.5 14.5L19 19"
}

interface ToolProps {
  readonly icon: keyof typeof icons
  readonly label: string
  readonly shortcut?: string
  readonly onClick: (() => void) | undefined
}

/** A button that has a shortcut is no stop for Tab, and none takes the focus from the text. */
const Tool = ({ icon, label, onClick, shortcut }: ToolProps): ReactElement => (
  <button
    type="button"
    className="rex-button rex-quiet"
    value={icon}
    aria-label={label}
    title={shortcut ? `${label} (Ctrl or ⌘ ${shortcut})` : label}
    tabIndex={shortcut ? -1 : undefined}
    disabled={onClick === undefined}
    onMouseDown={(event) => event.preventDefault()}
    onClick={onClick}
  >
    <svg viewBox="0 0 24 24" width="18" height="18" fill="none" stroke="currentColor" aria-hidden="true">
      <path d={icons[icon]} />
    </svg>
  </button>
)

const Tools = ({ editor }: { readonly editor: TextEditor | undefined }): ReactElement => {
  const picker = useRef<HTMLInputElement>(null)
  const running = (command: Parameters<TextEditor["run"]>[0]) => ({
    icon: command,
    onClick: editor && (() => editor.run(command))
  })
  return (
    <fieldset className="rex-tools" aria-label="Formatting">
      <Tool {...running("bold")} label="Bold" shortcut="B" />
      <Tool {...running("italic")} label="Italic" shortcut="I" />
      <Tool {...running("link")} label="Link" shortcut="K" />
      <Tool {...running("task")} label="Task" shortcut="Enter" />
      <Tool icon="image" label="Add an image" onClick={editor && (() => picker.current?.click())} />
      <Tool {...running("find")} label="Find and replace" shortcut="F" />
      <input
        ref={picker}
        type="file"
        accept="image/*"
        multiple
        hidden
        onChange={({ target }) => {
          editor?.addImages([...(target.files ?? [])])
          target.value = ""
        }}
      />
    </fieldset>
  )
}

/** The body, or the whole file in source form. */
export const Body = ({ onEditor, uri, ...props }: BodyProps): ReactElement => {
  const { contentType, errorId, id, onChange, readOnly, value } = props
  const [errors, setErrors] = useState<ReadonlyArray<string>>([])
  const onError = (message: string): void => setErrors((all) => [...new Set([...all, message])])
  const { editor, hasFailed, parent, setComposing, textarea } = useTextEditor(uri, { ...props, onError })
  useEffect(() => {
    onEditor(editor)
    return () => onEditor(undefined)
  }, [editor, onEditor])
  return (
    <>
      <div className="rex-text-box">
        {ContentType.isMarkdown(contentType) && !readOnly && !hasFailed && <Tools editor={editor} />}
        <div ref={parent} className="rex-code" />
        {editor === undefined && (
          <textarea
            ref={textarea}
            {...{ id, readOnly, value }}
            className="rex-input rex-body"
            aria-label="Body"
            aria-invalid={errorId !== undefined}
            aria-describedby={errorId}
            placeholder={readOnly ? undefined : "Start writing…"}
            onChange={(event) => onChange(event.target.value)}
            onCompositionStart={() => setComposing(true)}
            onCompositionEnd={() => setComposing(false)}
          />
        )}
      </div>
      {errors.length > 0 && (
        <Notice tone="error">
          {errors.map((message) => (
            <p key={message}>{message}</p>
          ))}
          <div>
            <Button
              onClick={() => {
                setErrors([])
                editor?.focus()
              }}
            >
              Dismiss
            </Button>
          </div>
        </Notice>
      )}
    </>
  )
}
