/**
 * Images that are pasted, dropped or chosen. While one is stored, a marker that is no part of the text keeps its place.
 */
import { isolateHistory } from "@codemirror/commands"
import { type Extension, Prec, StateEffect, StateField } from "@codemirror/state"
import { Decoration, type DecorationSet, EditorView, WidgetType } from "@codemirror/view"
import { messageOf } from "../../../model/ContentError.js"
import * as Attachments from "./Attachments.js"

/** What becomes of an image. */
export interface Handlers {
  /** Stores it, and gives its Markdown. */
  readonly store: (file: File) => Promise<string>
  readonly onError: (message: string) => void
}

class Marker extends WidgetType {
  toDOM(): HTMLElement {
    return Object.assign(document.createElement("span"), { className: "rex-storing", textContent: "Adding image…" })
  }
}

const mark = StateEffect.define<Pending>()
const unmark = StateEffect.define<Marker>()

interface Pending {
  readonly marker: Marker
  readonly at: number
}

const decorate = (all: ReadonlyArray<Pending>): DecorationSet =>
  Decoration.set(
    all.map(({ at, marker }) => Decoration.widget({ widget: marker, side: -1 }).range(at)),
    true
  )

/** Positions and not decorations, since a decoration goes when the text around it is deleted. */
const pending = StateField.define<ReadonlyArray<Pending>>({
  create: () => [],
  update: (all, { changes, effects }) => [
    ...all
      .filter(({ marker }) => !effects.some((effect) => effect.is(unmark) && effect.value === marker))
      .map(({ at, marker }) => ({ marker, at: changes.mapPos(at, -1) })),
    ...effects.flatMap((effect) => (effect.is(mark) ? [effect.value] : []))
  ],
  provide: (field) => EditorView.decorations.from(field, decorate)
})

/** Stores the files, and puts their links at a position, or else after the selection. It never rejects. */
export const insert = async (
  view: EditorView,
  files: ReadonlyArray<File>,
  { onError, store }: Handlers,
  position = view.state.selection.main.to
): Promise<void> => {
  if (view.state.readOnly) return
  const marker = new Marker()
  view.dispatch({ effects: mark.of({ marker, at: position }), selection: { anchor: position } })
  view.focus()
  const links: Array<string> = []
  for (const file of files) {
    try {
      if (Attachments.isImage(file)) links.push(await store(file))
      else onError(`${file.name} was not added, since it is not an image.`)
    } catch (thrown) {
      onError(`${file.name} was not added. ${messageOf(thrown)}`)
    }
  }
  const from = view.state.field(pending, false)?.find((each) => each.marker === marker)?.at
  if (from === undefined) return
  const changes = view.state.changes({ from, insert: links.join(" ") })
  view.dispatch({
    changes,
    selection: view.state.selection.map(changes, 1),
    effects: unmark.of(marker),
    annotations: isolateHistory.of("full")
  })
}

/** Takes the files of a paste or a drop. */
export const make = (handlers: Handlers): Extension => [
  pending,
  Prec.high(
    EditorView.domEventHandlers({
      paste: ({ clipboardData: data }, view) => {
        // An office program copies a picture of the text along with the text.
        const isText = data?.types.includes("text/html") && data.getData("text/plain").trim() !== ""
        if (!data || data.files.length === 0 || isText) return false
        void insert(view, [...data.files], handlers)
        return true
      },
      drop: (event, view) => {
        const files = [...(event.dataTransfer?.files ?? [])]
        if (files.length > 0) void insert(view, files, handlers, view.posAtCoords(event, false))
        return files.length > 0
      }
    })
  )
]
