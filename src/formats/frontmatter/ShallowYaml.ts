/**
 * An outline of the top level alone, for the commonest edit: one-line values are set, added or removed. It spares that
 * edit the full parser, which takes ten times as long as the rest of it.
 */
import type { ContentMetadata } from "../../model/Content.js"
import { equals } from "../../model/Metadata.js"
import { isCollection } from "./CollectionDiff.js"
import type { Member, Node } from "./YamlReader.js"

/** A field: its key, the rest of its line, and the lines that are indented or listed under it. */
const field = /([A-Za-z_][\w-]*):( +|(?=\r?\n))([^\r\n]*)((?:\r?\n(?: +[^\s#]|- )[^\r\n]*)*)\r?\n/y

/** What could be a comment, an anchor, an alias, a tag, or a value that is not a scalar on its line. */
const doubtful = /^$|^[&*!|>[{]|[#\t]|\s$/

const isOneLine = (value: unknown): boolean =>
  !isCollection(value) && !(typeof value === "string" && value.includes("\n"))

/**
 * An outline of well-formed source in which every field passes for a scalar, or `undefined` if the edit from `old` to
 * `fields` would need to know more.
 */
export const outline = (source: string, old: ContentMetadata, fields: ContentMetadata): Node | undefined => {
  if (/(?:^|[\s[{,])[&*]\S/.test(source)) return undefined
  const members: Array<Member> = []
  const top = /^(?:(?:#[^\r\n]*)?\r?\n)*/.exec(source)?.[0].length ?? 0
  for (field.lastIndex = top; field.lastIndex < source.length; ) {
    const match = field.exec(source)
    if (match === null) return undefined
    const [, key = "", space = "", line = "", below = ""] = match
    if (!Object.hasOwn(old, key)) return undefined
    const value = old[key]
    const isKept = Object.hasOwn(fields, key) && equals(value, fields[key])
    if (!isKept && (below !== "" || doubtful.test(line) || !isOneLine(fields[key]))) return undefined
    const mark = match.index + key.length + 1
    const start = mark + space.length
    const end = start + line.length + below.length
    const node: Node = { kind: "scalar", start, end, value, members: [] }
    members.push({ key, start: match.index, end, node, mark, isMerge: false })
  }
  const isWhole = members.length > 0 && members.length === Object.keys(old).length
  return isWhole && Object.keys(fields).every((key) => Object.hasOwn(old, key) || isOneLine(fields[key]))
    ? { kind: "block", start: top, end: members.at(-1)?.end ?? 0, value: old, members }
    : undefined
}
