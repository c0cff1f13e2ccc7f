/**
 * The values in a body's tags and imports, among which HTML and MDX name other files.
 */
import type { Overlaps } from "./Spans.js"

/** A piece of literal text. `text.slice(start, start + value.length)` is the value. */
export interface Literal {
  /** The attribute's name in lower case, or `import` for what a script imports or requires. */
  readonly name: string
  readonly value: string
  readonly start: number
}

const opening = /<[a-z][\w.:-]*(?=\s)/iy
const braces = /\{(?:[^{}]|\{(?:[^{}]|\{[^{}]{0,999}\}){0,999}\}){0,999}\}/.source
const attribute = new RegExp(
  `\\s+(?:([\\w:@.-]+)(?:\\s*=\\s*("[^"]*"|'[^']*'|${braces}|[^\\s"'<>{}]+))?|${braces})`,
  "y"
)
const inBraces = /^(\{\s*(require\(\s*)?(["']))([^"'\r\n]*)\3(?:\s*\)(?:\.default)?)?\s*\}$/
const imported = /^((?:import|export)\s(?:[^"'`;.()]{0,999}?\sfrom)?\s*["'])([^"'\r\n]+)["']/my

function* inAttribute(name: string, spelt: string, start: number): Generator<Literal> {
  if (spelt.startsWith("{")) {
    const [, before = "", call, , value] = inBraces.exec(spelt) ?? []
    if (value !== undefined) yield { name: call ? "import" : name, value, start: start + before.length }
    return
  }
  const quote = /^["']/.test(spelt) ? 1 : 0
  const value = spelt.slice(quote, spelt.length - quote)
  if (name !== "srcset") yield { name, value, start: start + quote }
  else if (!value.includes("data:")) {
    for (const { 1: before = "", 2: url = "", index } of value.matchAll(/((?:^|,)\s*)([^\s,]+)/g))
      yield { name, value: url, start: start + quote + index + before.length }
  }
}

/** The literal attributes of each tag and the imports, outside the stretches that are skipped. */
export function* literals(text: string, isSkipped: Overlaps): Generator<Literal> {
  let end = 0
  for (let index = text.indexOf("<"); index >= 0; index = text.indexOf("<", Math.max(end, index + 1))) {
    opening.lastIndex = index
    if (!opening.test(text)) continue
    const named = opening.lastIndex
    if (text[index - 1] === "\\" || isSkipped(index, index + 1)) continue
    const found: Array<Literal> = []
    end = named
    for (;;) {
      attribute.lastIndex = end
      const match = attribute.exec(text)
      if (match === null) break
      const [whole, name, spelt] = match
      end += whole.length
      if (name && spelt) found.push(...inAttribute(name.toLowerCase(), spelt, end - spelt.length))
    }
    if (/^\s*\/?>/.test(text.slice(end, end + 200))) yield* found
  }
  // To look for the start of each line would take as long as all the rest.
  for (let at = text.indexOf("port", 2); at >= 0; at = text.indexOf("port", at + 1)) {
    const index = at - 2
    imported.lastIndex = index
    const match = imported.exec(text)
    if (match === null) continue
    at = imported.lastIndex + 1
    if (!isSkipped(index, index + 1))
      yield { name: "import", value: match[2] ?? "", start: index + (match[1] ?? "").length }
  }
}
