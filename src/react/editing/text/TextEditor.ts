/**
 * CodeMirror, behind the few calls that the editor needs. This folder is large, so it is only ever loaded with `import()`.
 */
import { defaultKeymap, history, historyKeymap, insertNewlineKeepIndent, isolateHistory } from "@codemirror/commands"
import { openSearchPanel, search, searchKeymap } from "@codemirror/search"
import { Compartment, EditorState, type Extension, Transaction } from "@codemirror/state"
import { dropCursor, EditorView, highlightSpecialChars, keymap, placeholder } from "@codemirror/view"
import * as ContentType from "../../../model/ContentType.js"
import type { Operations } from "../../../promise/Operations.js"
import type { VaultSettings } from "../Extensions.js"
import type { Pane } from "../Pane.js"
import * as Attachments from "./Attachments.js"
import * as Completion from "./Completion.js"
import * as Differences from "./Differences.js"
import * as Formatting from "./Formatting.js"
import * as HangingIndent from "./HangingIndent.js"
import * as Images from "./Images.js"
import * as Language from "./Language.js"

/** What may change while the editor lasts. */
export interface Settings {
  readonly id: string
  readonly value: string
  readonly contentType: string
  readonly isSource: boolean
  readonly readOnly: boolean
  readonly errorId: string | undefined
  readonly vault: VaultSettings | undefined
  readonly onChange: (value: string) => void
  readonly onError: (message: string) => void
}

/** A mounted editor. */
export interface TextEditor extends Pane {
  /** A new value is someone else's change: the cursor stays by its text, and undo passes over it. */
  readonly update: (settings: Settings) => void
  /** Replaces the text as an edit of the user's own. */
  readonly replace: (text: string) => void
  readonly clearHistory: () => void
  readonly run: (command: keyof typeof commands) => void
  readonly addImages: (files: ReadonlyArray<File>) => void
  readonly select: (anchor: number, head: number) => void
  readonly focus: () => void
  readonly hasFocus: () => boolean
  readonly lineCount: () => number
  /** The cursor's line, unless it is out of sight. */
  readonly visibleCursorLine: () => number | undefined
  /** Puts the cursor on a line, and that line at the top. */
  readonly goToLine: (line: number) => void
  readonly destroy: () => void
}

const commands = { ...Formatting.commands, find: openSearchPanel }

/**
 * CodeMirror puts its CSS in a `<style>`, which a strict Content Security Policy refuses. For a root with no `head` it
 * adopts a style sheet, which any policy allows.
 */
const headless = (document: Document): Document =>
  new Proxy(document, {
    get: (target, key) => {
      const value: unknown = key === "head" ? undefined : Reflect.get(target, key)
      return typeof value === "function" ? value.bind(target) : value
    },
    set: (target, key, value) => Reflect.set(target, key, value)
  })

const rootOf = (parent: HTMLElement): Document | ShadowRoot => {
  const root = parent.getRootNode()
  if (root instanceof ShadowRoot) return root
  return "adoptedStyleSheets" in root ? headless(parent.ownerDocument) : parent.ownerDocument
}

// The editor has one selection, so the keys that add another are left to the browser.
const keys = [
  { key: "Enter", run: insertNewlineKeepIndent, shift: insertNewlineKeepIndent },
  ...searchKeymap.filter(({ key }) => key !== "Mod-d" && key !== "Mod-Shift-l"),
  ...historyKeymap,
  ...defaultKeymap
]

/**
 * Input that is not left to the browser. Chromium would keep the look of highlighted text that is typed over, with a `style`
 * that a strict policy reports. And of several lines at once, as from dictation, an empty one can go missing.
 */
const directInput = EditorView.domEventHandlers({
  beforeinput: ({ cancelable, data, inputType }, view) => {
    const { readOnly, selection } = view.state
    if (inputType !== "insertText" || !cancelable || data === null || readOnly) return false
    if (selection.main.empty && !/\n./s.test(data)) return false
    // A script can move the selection and insert before CodeMirror has heard of the move.
    if (view.contentDOM.ownerDocument.getSelection()?.isCollapsed !== selection.main.empty) return false
    view.dispatch(view.state.replaceSelection(data), { scrollIntoView: true, userEvent: "input.type" })
    return true
  }
})

const ofAccess = ({ errorId, id, readOnly }: Settings): Extension => [
  EditorState.readOnly.of(readOnly),
  readOnly ? EditorView.contentAttributes.of({ inputmode: "none" }) : placeholder("Start writing…"),
  EditorView.contentAttributes.of({
    id,
    "aria-label": "Body",
    "aria-invalid": String(errorId !== undefined),
    ...(errorId !== undefined && { "aria-describedby": errorId })
  })
]

/** Mounts an editor for the entry at a URI. */
export const make = (parent: HTMLElement, store: Operations, uri: string, initial: Settings): TextEditor => {
  let settings = initial
  let text = initial.value
  const [access, syntax, undo] = [new Compartment(), new Compartment(), new Compartment()]
  const images: Images.Handlers = {
    store: (file) => Attachments.add(store, uri, file, settings.vault),
    onError: (message) => settings.onError(message)
  }
  const ofSyntax = ({ contentType, isSource }: Settings): Extension => [
    ContentType.isMarkdown(contentType)
      ? [Completion.make(store, uri), Images.make(images), keymap.of(Formatting.keys), HangingIndent.extension]
      : [],
    Language.of(contentType, isSource)
  ]
  const view = new EditorView({
    parent,
    root: rootOf(parent),
    doc: text,
    extensions: [
      access.of(ofAccess(settings)),
      syntax.of(ofSyntax(settings)),
      undo.of(history()),
      keymap.of(keys),
      search({ top: true }),
      highlightSpecialChars(),
      directInput,
      dropCursor(),
      EditorView.lineWrapping,
      EditorView.scrollMargins.of(() => ({ top: 16, bottom: 32 })),
      EditorView.updateListener.of(({ state, transactions }) => {
        if (!transactions.some((each) => each.docChanged && !each.annotation(Transaction.remote))) return
        text = state.doc.toString()
        settings.onChange(text)
      })
    ]
  })
  const clearHistory = (): void => {
    for (const extension of [[], history()]) view.dispatch({ effects: undo.reconfigure(extension) })
  }
  const lineAt = (line: number) => view.state.doc.line(Math.max(1, Math.min(Math.floor(line), view.state.doc.lines)))

  return {
    update: (next) => {
      const previous = settings
      const differs = (...names: ReadonlyArray<keyof Settings>): boolean =>
        names.some((name) => next[name] !== previous[name])
      settings = next
      if (differs("id", "readOnly", "errorId")) view.dispatch({ effects: access.reconfigure(ofAccess(next)) })
      if (differs("contentType", "isSource")) view.dispatch({ effects: syntax.reconfigure(ofSyntax(next)) })
      if (differs("isSource")) clearHistory()
      if (next.value === text) return
      const changes = Differences.between(text, next.value)
      text = next.value
      view.dispatch({ changes, annotations: [Transaction.remote.of(true), Transaction.addToHistory.of(false)] })
    },
    replace: (next) =>
      view.dispatch({ changes: Differences.between(text, next), annotations: isolateHistory.of("full") }),
    clearHistory,
    run: (command) => {
      view.focus()
      commands[command](view)
    },
    addImages: (files) => void Images.insert(view, files, images),
    select: (anchor, head) => view.dispatch({ selection: { anchor, head }, scrollIntoView: true }),
    focus: () => view.focus(),
    hasFocus: () => view.dom.matches(":focus-within"),
    scroller: view.scrollDOM,
    lineCount: () => view.state.doc.lines,
    lineAt: (height) => {
      const inText = Math.max(0, height - view.documentPadding.top)
      const block = view.lineBlockAtHeight(inText)
      return view.state.doc.lineAt(block.from).number + Math.min(1, (inText - block.top) / Math.max(1, block.height))
    },
    heightOf: (line) => {
      const { from, number } = lineAt(line)
      const { height, top } = view.lineBlockAt(from)
      return view.documentPadding.top + top + height * (line - number)
    },
    visibleCursorLine: () => {
      const { head } = view.state.selection.main
      const { bottom, top } = view.lineBlockAt(head)
      const { clientHeight, scrollTop } = view.scrollDOM
      return bottom > scrollTop && top < scrollTop + clientHeight ? view.state.doc.lineAt(head).number : undefined
    },
    goToLine: (line) => {
      const { to, from } = lineAt(line)
      view.dispatch({ selection: { anchor: to }, effects: EditorView.scrollIntoView(from, { y: "start", yMargin: 0 }) })
    },
    destroy: () => view.destroy()
  }
}
