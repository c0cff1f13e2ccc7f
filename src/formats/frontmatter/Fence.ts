/**
 * Where frontmatter starts and ends in a file's text, and what language it is in.
 */

/** The frontmatter's place in the text. */
export interface Block {
  /** `yaml`, `toml`, `json`, or whatever other tag follows the opening fence. */
  readonly language: string
  /** Whether it is a JSON object with no fences around it. */
  readonly bare: boolean
  /** Whether it is the map of a data file, which has no body. */
  readonly isFile?: boolean
  /** The offset of the source between the fences, which is whole lines. */
  readonly start: number
  readonly end: number
  /** The offset of the body. */
  readonly body: number
  /** The line end that the frontmatter opens with. */
  readonly eol: string
}

const opening =
  /(---|\+\+\+|;;;)(?:([a-z]+)|[ \t]+(ya?ml|toml|json)|(?<=-)[ \t]+#[^\r\n]*(?![^\r\n]))?[ \t]*(\r\n?|\n)/iy
const objectOpening = /\{(?:\s*"(?:[^"\\\r\n]|\\.){0,4096}"\s*:|[ \t]*[\r\n]\s*\})/y
const restOfLine = /[ \t]*(?:\r\n?|\n|$)/y

const closings = {
  yaml: /[\r\n](?:---|\.\.\.)(?:[ \t]+#[^\r\n]*|[ \t]*)(?:\r\n?|\n|$)/g,
  "---": /[\r\n]---[ \t]*(?:\r\n?|\n|$)/g,
  "+++": /[\r\n]\+\+\+[ \t]*(?:\r\n?|\n|$)/g,
  ";;;": /[\r\n];;;[ \t]*(?:\r\n?|\n|$)/g
}
const languages = { "---": "yaml", "+++": "toml", ";;;": "json" }

/** The first match of a global or sticky pattern from an offset on. */
export const matchAt = (pattern: RegExp, text: string, offset: number): RegExpExecArray | null => {
  pattern.lastIndex = offset
  return pattern.exec(text)
}

/** The first line end in the text, or LF if it has none. */
export const eolOf = (text: string): string => /\r\n?|\n/.exec(text)?.[0] ?? "\n"

/**
 * Finds the frontmatter. `"unclosed"` means that there is none, but that more lines could make some: if the text is
 * only the first lines of a file, read on.
 */
export const find = (text: string): Block | "none" | "unclosed" => {
  // Nearly every file opens like this.
  if (text.startsWith("---\n")) return findClose(text, "yaml", closings.yaml, 4, "\n")
  const first = text.search(/[^ \t\r\n]/)
  if (first < 0) return "unclosed"
  if (first > 0 && !"\r\n".includes(text.charAt(first - 1))) return "none"
  if (text[first] === "{") return findObject(text, first)
  const open = matchAt(opening, text, first)
  if (open === null) return "none"
  const fence = open[1] as keyof typeof languages
  const tag = (open[2] ?? open[3])?.toLowerCase()
  if (tag !== undefined && fence !== "---") return "none"
  const language = tag === "yml" ? "yaml" : (tag ?? languages[fence])
  return findClose(
    text,
    language,
    closings[language === "yaml" ? "yaml" : fence],
    first + open[0].length,
    open[4] ?? "\n"
  )
}

const findClose = (text: string, language: string, closing: RegExp, start: number, eol: string): Block | "unclosed" => {
  const close = matchAt(closing, text, start - 1)
  if (close === null) return "unclosed"
  const body = close.index + close[0].length
  return { language, bare: false, start, end: close.index + 1, body, eol }
}

/** Only a quoted key tells Hugo's bare object from an MDX expression or a template tag. */
const findObject = (text: string, start: number): Block | "none" | "unclosed" => {
  if (!matchAt(objectOpening, text, start)) return /^\{\s*(?:"|$)/.test(text.slice(start)) ? "unclosed" : "none"
  let depth = 0
  let inString = false
  for (let at = start; at < text.length; at++) {
    const character = text[at]
    if (inString) {
      if (character === "\\") at++
      // A string that lacks its closing quote must not hide the closing brace, or the mistake would pass for a body.
      else inString = character !== '"' && character !== "\n"
      continue
    }
    inString = character === '"'
    if (character === "{") depth++
    if (character !== "}" || --depth > 0) continue
    const end = at + 1
    const rest = matchAt(restOfLine, text, end)
    if (rest === null) return "none"
    return { language: "json", bare: true, start, end, body: end + rest[0].length, eol: eolOf(text) }
  }
  return "unclosed"
}

/** The source between the fences. Parsers do not know lone CRs as line ends, so those become LFs. */
export const sourceOf = (text: string, { end, eol, start }: Block): string =>
  eol === "\r" ? text.slice(start, end).replaceAll("\r", "\n") : text.slice(start, end)
