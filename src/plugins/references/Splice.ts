/**
 * Several replacements in one text.
 */

/** New text in place of the old at an offset. */
export type Splice = readonly [at: number, old: string, next: string]

/** Of two splices at one offset, as an alias in YAML gives, only one is made. */
export const spliced = (text: string, splices: ReadonlyArray<Splice>): string => {
  let [result, end] = ["", 0]
  for (const [at, old, next] of splices.toSorted((self, that) => self[0] - that[0])) {
    if (at < end) continue
    result += text.slice(end, at) + next
    end = at + old.length
  }
  return result + text.slice(end)
}
