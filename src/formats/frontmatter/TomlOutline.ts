/**
 * Where things stand in TOML. `TomlReader` has checked the source and read its values, so this only has to scan it.
 */
import type { Limits } from "../../model/Limits.js"
import { matchAt } from "./Fence.js"
import * as Outline from "./Outline.js"
import * as TomlReader from "./TomlReader.js"

/** A value. A block is a table or a list of tables, whose lines may lie anywhere in the source. */
export interface Node extends Outline.Node {
  readonly members: Array<Member>
  /** The lines from a table's header through its last key, if it has a header. */
  section?: { readonly start: number; end: number }
  /** Where a new key goes, and what it is prefixed with. A table that is only implied by longer headers has none. */
  home?: { readonly at: number; readonly indent: string; readonly prefix: string }
  /** In the root: every place that spells a key, in source order. */
  readonly names?: ReadonlyArray<Name>
}

type Path = ReadonlyArray<string>

/** The text that spells the last key of a path. */
export interface Name extends Outline.Span {
  readonly path: Path
}

interface Part {
  readonly name: string
  readonly next: number
  readonly span: Outline.Span
}

/** A key with its value, or a table from its first mention. */
export interface Member extends Outline.Member {
  readonly node: Node
}

const blank = /(?:[ \t\r\n]+|#[^\n]*)*/y
const keyPart = /[ \t]*([\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')[ \t]*(\.?)/sy
const scalar = new RegExp(`${TomlReader.stringPattern.source}|[\\w+.:-]+(?: \\d\\d:[\\w+.:-]+)?`, "sy")

const childOf = (value: unknown, key: string): unknown => (value as Record<string, unknown>)[key]

/** The outline of valid TOML. */
export const outline = (source: string, limits: Limits): Node => {
  const spellings: Array<Name> = []
  const value = TomlReader.read(source, limits)
  const root: Node = { kind: "block", start: 0, end: 0, value, members: [], names: spellings }
  const paths = new Map<Node, Path>([[root, []]])
  const tables = new Map<Node, Map<string, Node>>()
  let at = 0

  const take = (pattern: RegExp): RegExpExecArray => {
    const match = matchAt(pattern, source, at)
    if (match === null) throw new Outline.Malformed(at, "unexpected text")
    at += match[0].length
    return match
  }
  const peek = (): string => {
    take(blank)
    return source.charAt(at)
  }

  /** The parts of a dotted key, each with the offset of the next. It also takes the `=` or `]` after them. */
  const dottedKey = (parent?: Path): Array<Part> => {
    const parts: Array<Part> = []
    for (let more = true; more; ) {
      const { 0: whole, 1: text = "", 2: dot, index } = take(keyPart)
      const start = index + whole.indexOf(text)
      const span = { start, end: start + text.length }
      const name = /^["']/.test(text) ? childOf(TomlReader.read(`key = ${text}`, limits), "key") : text
      parts.push({ name: name as string, next: at, span })
      if (parent !== undefined) spellings.push({ ...span, path: [...parent, ...parts.map((part) => part.name)] })
      more = dot === "."
    }
    at++
    return parts
  }

  const table = (parent: Node, key: string, start: number): Node => {
    const known = tables.get(parent) ?? new Map<string, Node>()
    const node = known.get(key) ?? { kind: "block", start, end: start, value: childOf(parent.value, key), members: [] }
    if (!known.has(key)) parent.members.push({ key, start, end: start, node })
    paths.set(node, [...(paths.get(parent) ?? []), key])
    tables.set(parent, known.set(key, node))
    return node
  }

  const visit = (value: unknown, path: Path): Node => {
    const open = peek()
    const start = at
    if (open !== "[" && open !== "{")
      return { kind: "scalar", start, end: start + take(scalar)[0].length, value, members: [] }
    const members: Array<Member> = []
    let isDotted = false
    for (at++; !"]}".includes(peek()); ) {
      const from = at
      const names = open === "[" ? [String(members.length)] : dottedKey(path).map(({ name }) => name)
      const node = visit(names.reduce(childOf, value), [...path, ...names])
      members.push({ key: names.join("."), start: from, end: at, node })
      isDotted ||= names.length > 1
      if (peek() === ",") at++
    }
    // With dotted keys, an inline table's members are not its fields, so it is only ever replaced whole.
    return { kind: isDotted ? "scalar" : "flow", start, end: ++at, value, members }
  }

  const header = (start: number): Node => {
    const isList = source[start + 1] === "["
    at += isList ? 2 : 1
    const parts = dottedKey()
    let node = root
    parts.forEach(({ name, span }, index) => {
      node = table(node, name, start)
      spellings.push({ ...span, path: paths.get(node) ?? [] })
      const isNew = isList && index === parts.length - 1
      if (Array.isArray(node.value)) node = table(node, String(node.members.length - (isNew ? 0 : 1)), start)
    })
    at = Outline.nextLine(source, at)
    node.section = { start: Outline.lineStart(source, start), end: at }
    node.home = { at, indent: Outline.indentAt(source, start), prefix: "" }
    return node
  }

  const keyValue = (section: Node, start: number): void => {
    const parts = dottedKey(paths.get(section))
    const key = parts.pop()?.name ?? ""
    const owners = [{ node: section, prefix: "" }]
    let parent = section
    for (const { name, next } of parts) {
      parent = table(parent, name, start)
      owners.push({ node: parent, prefix: source.slice(start, next) })
    }
    const node = visit(childOf(parent.value, key), [...(paths.get(parent) ?? []), key])
    parent.members.push({ key, start, end: at, node })
    at = Outline.nextLine(source, at)
    for (const { node, prefix } of owners) node.home = { at, indent: Outline.indentAt(source, start), prefix }
    if (section.section !== undefined) section.section.end = at
  }

  for (let section = root; peek() !== ""; ) {
    if (source[at] === "[") section = header(at)
    else keyValue(section, at)
  }
  return root
}
