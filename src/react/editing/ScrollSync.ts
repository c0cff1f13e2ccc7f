/**
 * Keeps the text and its preview at the same place. The pane that the user touched last leads.
 */
import type { Pane } from "./Pane.js"
import type { TextEditor } from "./text/TextEditor.js"

/** A line, and how far down its pane it is, from 0 to 1. That is also how far the pane has scrolled, so both ends agree. */
interface Position {
  readonly line: number
  readonly share: number
}

interface Point {
  readonly line: number
  readonly height: number
}

const heightIn = (scroller: HTMLElement, element: Element): number =>
  element.getBoundingClientRect().top - scroller.getBoundingClientRect().top + scroller.scrollTop

/** The preview, whose blocks know their lines in the body. In source form, `offset` lines come before that. */
const previewPane = (scroller: HTMLElement, lines: () => number, offset: () => number): Pane => {
  const convert = (from: keyof Point, to: keyof Point) => (value: number) => {
    const blocks = scroller.querySelectorAll<HTMLElement>(".rex-display > [data-line]")
    const above = offset()
    const pointAt = (index: number): Point => {
      const block = blocks[index]
      if (block) return { line: Number(block.dataset.line) + above, height: heightIn(scroller, block) }
      return index < 0 ? { line: 1, height: 0 } : { line: lines() + 1, height: scroller.scrollHeight }
    }
    let [low, high] = [-1, blocks.length]
    while (high - low > 1) {
      const middle = (low + high) >> 1
      if (pointAt(middle)[from] <= value) low = middle
      else high = middle
    }
    const [start, end] = [pointAt(low), pointAt(high)]
    return start[to] + ((end[to] - start[to]) * (value - start[from])) / (end[from] - start[from] || 1)
  }
  return { scroller, lineAt: convert("height", "line"), heightOf: convert("line", "height") }
}

const positionOf = ({ lineAt, scroller: { clientHeight, scrollHeight, scrollTop } }: Pane): Position => {
  const share = Math.min(1, Math.max(0, scrollTop / Math.max(1, scrollHeight - clientHeight)))
  return { line: lineAt(scrollTop + share * clientHeight), share }
}

const isShown = ({ scroller }: Pane): boolean => scroller.clientHeight > 0

const scrollTo = ({ heightOf, scroller }: Pane, { line, share }: Position): void => {
  scroller.scrollTop = share === 0 && line <= 1 ? 0 : heightOf(line) - share * scroller.clientHeight
}

/** Two panes that scroll together. */
export interface ScrollSync {
  /** Call it when the preview has changed. It shows the place of the cursor. */
  readonly follow: () => void
  /** Puts an element of the preview, and its line of the text, at the top. */
  readonly reveal: (element: Element) => void
  readonly stop: () => void
}

/** Starts to sync. */
export const start = (text: TextEditor, scroller: HTMLElement, offset: () => number): ScrollSync => {
  const preview = previewPane(scroller, text.lineCount, offset)
  const listening = new AbortController()
  const options = { passive: true, capture: true, signal: listening.signal }
  let leader: Pane | undefined = text.hasFocus() || text.scroller.scrollTop > 0 ? text : undefined
  let position = leader && isShown(leader) ? positionOf(leader) : undefined

  const lead = (pane: Pane): void => {
    if (isShown(pane)) position = positionOf(pane)
    const other = pane === text ? preview : text
    if (position && isShown(other)) scrollTo(other, position)
    if (pane !== text || !text.hasFocus() || !isShown(preview)) return
    // Images and embeds make the preview longer than the text, so the cursor's place may still be out of sight.
    const line = text.visibleCursorLine()
    if (line === undefined) return
    const [top, bottom] = [preview.heightOf(line), preview.heightOf(line + 1)]
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, bottom - scroller.clientHeight), top)
  }

  for (const pane of [text, preview]) {
    const onTouch = (): void => {
      leader = pane
    }
    for (const type of ["pointerdown", "wheel", "keydown", "input", "focusin"])
      pane.scroller.addEventListener(type, onTouch, options)
    pane.scroller.addEventListener("scroll", () => leader === pane && lead(pane), { ...options, capture: false })
  }
  // A pane that was hidden, or whose lines wrap anew, goes to where the user was.
  const resizes = new ResizeObserver(() => {
    for (const pane of [text, preview]) if (position && pane !== leader && isShown(pane)) scrollTo(pane, position)
  })
  for (const pane of [text, preview]) resizes.observe(pane.scroller)

  return {
    follow: () => void (leader === text && lead(text)),
    reveal: (element) => {
      const line = Number(element.closest<HTMLElement>(".rex-display > *")?.dataset.line) + offset()
      leader = undefined
      if (Number.isNaN(line)) return
      position = { line, share: 0 }
      text.goToLine(line)
    },
    stop: () => {
      listening.abort()
      resizes.disconnect()
    }
  }
}
