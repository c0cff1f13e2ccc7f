/**
 * The commands that add and remove Markdown's marks.
 */
import { deleteMarkupBackward, insertNewlineContinueMarkupCommand } from "@codemirror/lang-markdown"
import { forceParsing, syntaxTree } from "@codemirror/language"
import type { ChangeSpec, EditorSelection, EditorState, StateCommand } from "@codemirror/state"
import type { Command, KeyBinding } from "@codemirror/view"

type SyntaxNode = ReturnType<ReturnType<typeof syntaxTree>["resolveInner"]>

interface Edit {
  readonly changes?: ChangeSpec
  readonly selection?: EditorSelection | { readonly anchor: number; readonly head?: number }
}

/** The parser works in time slices, so in a long text or on a busy machine it may not have reached the cursor yet. */
const whenParsed =
  (run: StateCommand): Command =>
  (view) => {
    forceParsing(view, Math.max(view.viewport.to, view.state.selection.main.to), Number.POSITIVE_INFINITY)
    return run(view)
  }

const command = (edit: (state: EditorState) => Edit): Command =>
  whenParsed(({ dispatch, state }) => {
    if (!state.readOnly) dispatch(state.update(edit(state), { scrollIntoView: true, userEvent: "input.format" }))
    return true
  })

/** The node of this name that holds the selection. */
const around = (state: EditorState, name: string): SyntaxNode | undefined => {
  const { empty, from, to } = state.selection.main
  let node: SyntaxNode | null = syntaxTree(state).resolveInner(from, empty ? 0 : 1)
  while (node !== null && !(node.name === name && node.to >= to)) node = node.parent
  return node ?? undefined
}

/** The selected text of each line. Marks work only next to a word, and after the marks of a list, a quote or a heading. */
const selectedSpans = (state: EditorState): Array<{ readonly from: number; readonly to: number }> => {
  const { empty, from, to } = state.selection.main
  if (empty) {
    const word = state.wordAt(from)
    return word === null ? [] : [word]
  }
  const spans = []
  for (let at = from; at < to; at = state.doc.lineAt(at).to + 1) {
    const line = state.doc.lineAt(at)
    const marks = /^(?:\s*(?:>|(?:[-+*]|\d+[.)]|#{1,6}|\[[ xX]\])\s))*/.exec(line.text)?.[0].length ?? 0
    const start = Math.max(at, line.from + marks)
    const text = state.sliceDoc(start, Math.max(start, Math.min(to, line.to)))
    if (text.trim() !== "") spans.push({ from: start + text.search(/\S/), to: start + text.trimEnd().length })
  }
  return spans
}

const toggle = (name: string, mark: string): Command =>
  command((state) => {
    const { anchor, empty, from, head } = state.selection.main
    const { firstChild: open, lastChild: close } = around(state, name) ?? {}
    // At the end of marked text, the key means to go on without the mark.
    if (close && empty && from === close.from) return { selection: { anchor: close.to } }
    if (open && close) return { changes: [open, close].map(({ from, to }) => ({ from, to })) }
    const spans = selectedSpans(state)
    if (spans.length === 0) {
      const pair = { from: Math.max(0, from - mark.length), to: from + mark.length }
      if (empty && state.sliceDoc(pair.from, pair.to) === mark + mark) return { changes: pair }
      return { changes: { from, insert: mark + mark }, selection: { anchor: from + mark.length } }
    }
    const changes = state.changes(spans.flatMap(({ from, to }) => [from, to].map((at) => ({ from: at, insert: mark }))))
    const inside = (at: number): number => changes.mapPos(at, spans.some(({ to }) => to === at) ? -1 : 1)
    return { changes, selection: { anchor: inside(anchor), head: inside(head) } }
  })

/** Makes a link of the selection or the word, and leaves the cursor at what is missing. In a link, it selects the URL. */
const link = command((state) => {
  const url = around(state, "Link")?.getChild("URL")
  if (url) return { selection: { anchor: url.from, head: url.to } }
  const { head } = state.selection.main
  const { from, to } = selectedSpans(state)[0] ?? { from: head, to: head }
  const isUrl = /^https?:\/\/\S+$/.test(state.sliceDoc(from, to))
  return {
    changes: [
      { from, insert: isUrl ? "[](" : "[" },
      { from: to, insert: isUrl ? ")" : "]()" }
    ],
    selection: { anchor: isUrl || from === to ? from + 1 : to + 3 }
  }
})

/** Ticks or clears the line's task, or makes a task of the line. */
const task = command((state) => {
  const line = state.doc.lineAt(state.selection.main.head)
  const [, margin = "", item = "", box] = /^([\s>]*)(?:((?:[-+*]|\d+[.)]) +)(?:\[([ xX])\])?)?/.exec(line.text) ?? []
  const from = line.from + margin.length + item.length
  if (box !== undefined) return { changes: { from: from + 1, to: from + 2, insert: box === " " ? "x" : " " } }
  const changes = state.changes({ from, insert: item === "" ? "- [ ] " : "[ ] " })
  return { changes, selection: state.selection.map(changes, 1) }
})

/** The commands that have a button. */
export const commands = { bold: toggle("StrongEmphasis", "**"), italic: toggle("Emphasis", "*"), link, task }

/** The keys of Markdown text. */
export const keys: ReadonlyArray<KeyBinding> = [
  { key: "Enter", run: whenParsed(insertNewlineContinueMarkupCommand({ nonTightLists: false })) },
  { key: "Backspace", run: whenParsed(deleteMarkupBackward) },
  { key: "Mod-b", run: commands.bold },
  { key: "Mod-i", run: commands.italic },
  { key: "Mod-e", run: toggle("InlineCode", "`") },
  // Pages often have this key for their search.
  { key: "Mod-k", run: link, stopPropagation: true },
  { key: "Mod-Enter", run: task }
]
