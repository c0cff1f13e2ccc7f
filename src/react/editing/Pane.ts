/**
 * What the text and its preview have in common.
 */

/** A scrolling view of the text. Lines count from 1, with fractions, and heights start at the top of all that scrolls. */
export interface Pane {
  readonly scroller: HTMLElement
  readonly lineAt: (height: number) => number
  readonly heightOf: (line: number) => number
}
