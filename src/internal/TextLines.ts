/**
 * The lines of a text, as `split("\n")` gives them, but cut out only on demand. A string for each line of a long text
 * costs the garbage collector more than the diff itself takes.
 */

/** Lines by their numbers, from 0. */
export interface TextLines {
  readonly length: number
  readonly at: (index: number) => string
  /** The lines from `start` up to `end`, of which there is at least one, with the line ends between them. */
  readonly text: (start: number, end: number) => string
}

/** Finds the lines. */
export const make = (text: string): TextLines => {
  let [starts, length] = [new Uint32Array(256), 0]
  for (let at = 0; at <= text.length; ) {
    const end = text.indexOf("\n", at)
    at = (end < 0 ? text.length : end) + 1
    if (++length === starts.length) {
      const longer = new Uint32Array(4 * length)
      longer.set(starts)
      starts = longer
    }
    starts[length] = at
  }
  const range = (start: number, end: number): string => text.slice(starts[start], (starts[end] as number) - 1)
  return { length, at: (index) => range(index, index + 1), text: range }
}

/** The lines from `start` up to `end`, as a list. */
export const slice = (lines: Pick<TextLines, "at">, start: number, end: number): Array<string> =>
  Array.from({ length: end - start }, (_, index) => lines.at(start + index))
