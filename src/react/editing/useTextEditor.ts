"use client"
/**
 * Loads CodeMirror, and has it take over from a textarea with the text, the selection and the focus.
 */
import { type RefObject, useEffect, useLayoutEffect, useRef, useState } from "react"
import { useContentStore } from "../useContent.js"
import type * as TextEditor from "./text/TextEditor.js"

// React 18 warns of a layout effect on a server.
const useCommitEffect = typeof document === "undefined" ? useEffect : useLayoutEffect

/** Once the code is there, the next entry opens without a textarea in between. */
let loaded: typeof TextEditor | undefined

/** The text's elements, and the editor once it is there. */
interface Mounting {
  readonly parent: RefObject<HTMLDivElement | null>
  readonly textarea: RefObject<HTMLTextAreaElement | null>
  readonly editor: TextEditor.TextEditor | undefined
  /** If the code did not load, the textarea stays. */
  readonly hasFailed: boolean
  /** The textarea is not replaced in the middle of an input method's word. */
  readonly setComposing: (isComposing: boolean) => void
}

/**
 * Calls back within an `input` event, so that React renders before the next key, as it does for a textarea. CodeMirror
 * reports typing from an observer, where React would render later, and a save could miss the last key.
 */
const asInput = (callback: () => void): void => {
  const target = document.createElement("span")
  target.addEventListener("input", callback)
  target.dispatchEvent(new Event("input"))
}

/** The text editor of one entry. */
export const useTextEditor = (uri: string, given: TextEditor.Settings): Mounting => {
  const store = useContentStore()
  const parent = useRef<HTMLDivElement>(null)
  const textarea = useRef<HTMLTextAreaElement>(null)
  const [code, setCode] = useState(loaded)
  const [hasFailed, setFailed] = useState(false)
  const [isComposing, setComposing] = useState(false)
  const [editor, setEditor] = useState<TextEditor.TextEditor>()
  const settings = { ...given, onChange: (value: string) => asInput(() => given.onChange(value)) }
  const latest = useRef(settings)
  useCommitEffect(() => {
    latest.current = settings
    editor?.update(settings)
  })

  useEffect(() => {
    import("./text/TextEditor.js").then(
      (module) => {
        loaded = module
        setCode(module)
      },
      () => setFailed(true)
    )
  }, [])

  useCommitEffect(() => {
    if (code === undefined || parent.current === null || isComposing) return
    const old = textarea.current
    const made = code.make(parent.current, store, uri, latest.current)
    if (old?.matches(":focus")) {
      const { selectionDirection, selectionEnd: end, selectionStart: start } = old
      made.select(...((selectionDirection === "backward" ? [end, start] : [start, end]) as [number, number]))
      made.focus()
    } else made.scroller.scrollTop = old?.scrollTop ?? 0
    setEditor(made)
    return () => made.destroy()
  }, [code, isComposing, store, uri])

  return { editor, hasFailed, parent, setComposing, textarea }
}
