/**
 * Where a list item or a quote wraps, its text goes on below its first word.
 */
import type { Extension } from "@codemirror/state"
import { Decoration, type DecorationSet, type EditorView, ViewPlugin } from "@codemirror/view"

const marks = /^[ >]*(?:(?:[-+*]|\d+[.)]) (?:\[[ xX]\] )?)?/
const mostColumns = 16

const decorate = ({ state: { doc }, viewport }: EditorView): DecorationSet => {
  const found = []
  for (let at = viewport.from; at < viewport.to; at = doc.lineAt(at).to + 1) {
    const { from, text } = doc.lineAt(at)
    const columns = Math.min(marks.exec(text)?.[0].length ?? 0, mostColumns)
    if (columns > 0) found.push(Decoration.line({ attributes: { style: `--_hang:${columns}ch` } }).range(from))
  }
  return Decoration.set(found)
}

/** Gives each such line the width of its marks, for the CSS. */
export const extension: Extension = ViewPlugin.define(
  (view) => ({
    decorations: decorate(view),
    update({ docChanged, viewportChanged }): void {
      if (docChanged || viewportChanged) this.decorations = decorate(view)
    }
  }),
  { decorations: ({ decorations }) => decorations }
)
