/**
 * A control for text turns every line end into LF. These keep the stored text's own.
 */
import * as Hunks from "./Hunks.js"

/** Text as a control holds it. */
export const shown = (text: string): string => text.replace(/\r\n?/g, "\n")

/**
 * What was typed, with the line ends of the text that it was made from. A line that stays or is edited keeps its end, and
 * a new one ends as the first line does.
 */
export const restore = (typed: string, original: string): string => {
  if (!original.includes("\r")) return typed
  const ends: ReadonlyArray<string> = original.match(/\r\n?|\n/g) ?? []
  const [usual = "\n"] = ends
  const lines = shown(typed).split("\n")
  if (ends.every((end) => end === usual)) return lines.join(usual)

  const runs: Array<ReadonlyArray<string | undefined>> = []
  let at = 0
  for (const { end, items, start } of Hunks.between(shown(original).split("\n"), lines)) {
    runs.push(
      ends.slice(at, start),
      items.map((_, index) => (start + index < end ? ends[start + index] : usual))
    )
    at = end
  }
  const kept = [...runs, ends.slice(at)].flat()
  return lines
    .map((line, index) => {
      if (index === lines.length - 1) return line
      const end = kept[index] ?? usual
      // A lone CR before an empty line's LF would be read with it as one line end.
      const isBeforeLf = lines[index + 1] === "" && index + 2 < lines.length && (kept[index + 1] ?? usual) === "\n"
      return line + (end === "\r" && isBeforeLf ? "\r\n" : end)
    })
    .join("")
}
