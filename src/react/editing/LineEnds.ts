/**
 * A textarea turns every line end into LF. These keep the stored text's own.
 */

/** Text as a textarea holds it. */
export const shown = (text: string): string => text.replace(/\r\n?/g, "\n")

/** The offset in the text that lies this many shown characters after `from`. */
const advance = (text: string, from: number, count: number): number => {
  let at = from
  for (let left = count; left > 0; left--) at += text.startsWith("\r\n", at) ? 2 : 1
  return at
}

/** The text after an edit that made the textarea hold `typed`. New lines end as the first line of `original` does. */
export const apply = (text: string, typed: string, original: string): string => {
  if (!original.includes("\r") && !text.includes("\r")) return typed
  const [before, after] = [shown(text), shown(typed)]
  if (after === shown(original)) return original
  const most = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < most && before[head] === after[head]) head++
  while (head + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const start = advance(text, 0, head)
  const end = advance(text, start, before.length - head - tail)
  const added = after.slice(head, after.length - tail).replaceAll("\n", /\r\n?|\n/.exec(original)?.[0] ?? "\n")
  // A lone CR that comes to stand before an LF would be read with it as one line end.
  return [text.slice(0, start), added, text.slice(end)].reduce((all, part) =>
    all.endsWith("\r") && part.startsWith("\n") ? `${all}\n${part}` : all + part
  )
}
