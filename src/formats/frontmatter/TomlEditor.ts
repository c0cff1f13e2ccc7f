/**
 * Edits TOML in place. A table's lines may lie anywhere, so edits are gathered as splices and made at the end.
 */
import { equals, isRecord } from "../../model/Metadata.js"
import * as CollectionDiff from "./CollectionDiff.js"
import * as Flow from "./Flow.js"
import * as Literals from "./Literals.js"
import { lineStart, nextLine, type Span } from "./Outline.js"
import type { Member, Node } from "./TomlOutline.js"

interface Splice extends Span {
  readonly text: string
  /** A header goes after any key that is put in the same place, or it would take that key for its own. */
  readonly isSection?: boolean
}

type Path = ReadonlyArray<string>

/** The source with the given fields. The field that `whole` names is written anew, not edited. */
export const edit = (
  source: string,
  root: Node,
  fields: CollectionDiff.Collection,
  eol: string,
  whole?: string
): string => {
  const splices: Array<Splice> = []

  const textOf = (node: Node | undefined): string => (node === undefined ? "" : source.slice(node.start, node.end))
  const insert = (at: number, text: string, isSection: boolean): void => {
    splices.push({ start: at, end: at, text, isSection })
  }

  /** The start of the run of lines just above `offset` that match. */
  const above = (offset: number, line: RegExp): number => {
    let start = offset
    while (start > 0 && line.test(source.slice(lineStart(source, start - 1), start)))
      start = lineStart(source, start - 1)
    return start
  }

  const linesOf = ({ end, node, start }: Member): ReadonlyArray<Span> => {
    if (node.kind !== "block") return [{ start: lineStart(source, start), end: nextLine(source, end) }]
    const own = node.section ? [{ start: above(node.section.start, /^\s*$/), end: node.section.end }] : []
    return [...own, ...node.members.flatMap(linesOf)]
  }
  const endOf = (members: ReadonlyArray<Member>): number =>
    members.flatMap(linesOf).reduce((last, { end }) => Math.max(last, end), 0)
  const remove = (member: Member): void => {
    for (const span of linesOf(member)) splices.push({ ...span, text: "" })
  }

  const value = (node: Node, wanted: unknown): string => {
    if (equals(node.value, wanted)) return textOf(node)
    if (node.kind !== "flow" || !CollectionDiff.isAlike(node.value, wanted)) return inline(wanted, textOf(node), eol)
    return Flow.edit<Member>(source, node, CollectionDiff.between(node.members, wanted), {
      eol,
      keep: (member, item) => source.slice(member.start, member.node.start) + value(member.node, item),
      add: (key, item, neighbour) =>
        (key === undefined ? "" : `${name(key)} = `) + inline(item, key ? "" : textOf(neighbour?.node), eol)
    })
  }

  /** Whether the member could be edited where it stands. */
  const keep = ({ node }: Member, wanted: unknown, path: Path, isWhole: boolean): boolean => {
    if (node.kind !== "block") {
      splices.push({ start: node.start, end: node.end, text: isWhole ? inline(wanted, "", eol) : value(node, wanted) })
    } else if (isWhole) return false
    else if (equals(node.value, wanted)) return true
    else if (Array.isArray(node.value) && isTables(wanted)) tables(node, wanted, path)
    else if (isRecord(node.value) && isRecord(wanted) && (node.section || CollectionDiff.isFilled(wanted))) {
      table(node, wanted, path)
    } else return false
    return true
  }

  const table = (node: Node, wanted: CollectionDiff.Collection, path: Path): void => {
    const added: Array<readonly [string, unknown]> = []
    for (const step of CollectionDiff.between(node.members, wanted)) {
      if (step._tag === "Add") added.push([step.key ?? "", step.value])
      else if (step._tag === "Remove") remove(step.member)
      else if (!keep(step.member, step.value, [...path, step.member.key], node === root && step.member.key === whole)) {
        remove(step.member)
        added.push([step.member.key, step.value])
      }
    }
    const { home } = node
    let keys = ""
    for (const [key, item] of added) {
      if (node === root && (isTables(item) || (isRecord(item) && CollectionDiff.isFilled(item)))) {
        insert(source.length, sections([key], item, eol), true)
      } else keys += `${home?.indent ?? ""}${home?.prefix ?? ""}${name(key)} = ${inline(item, "", eol)}${eol}`
    }
    if (keys === "") return
    if (home !== undefined) insert(home.at, keys, false)
    else if (node !== root) insert(endOf(node.members), `${eol}[${dotted(path)}]${eol}${keys}`, true)
    else insert(above(lineStart(source, node.members[0]?.start ?? source.length), /^\s*#/), keys, false)
  }

  const tables = (node: Node, wanted: ReadonlyArray<unknown>, path: Path): void => {
    const top = above(lineStart(source, node.start), /^\s*#/)
    let previous: Member | undefined
    for (const step of CollectionDiff.between(node.members, wanted)) {
      if (step._tag === "Add") {
        const { moved } = step
        const text = moved
          ? eol + source.slice(lineStart(source, moved.start), endOf([moved]))
          : sections(path, [step.value], eol)
        if (previous === undefined) insert(top, text.slice(eol.length) + eol, true)
        else insert(endOf([previous]), text, true)
        continue
      }
      if (step._tag === "Remove") remove(step.member)
      else keep(step.member, step.value, path, false)
      previous = step.member
    }
  }

  table(root, fields, [])
  return apply(source, splices)
}

/** Removals may overlap, as a table's section does with its keys. */
const apply = (source: string, splices: ReadonlyArray<Splice>): string => {
  const rank = ({ end, isSection, start }: Splice): number => (end > start ? 2 : isSection ? 1 : 0)
  let result = ""
  let at = 0
  for (const { end, start, text } of splices.toSorted((a, b) => a.start - b.start || rank(a) - rank(b))) {
    result += source.slice(at, start) + text
    at = Math.max(at, end)
  }
  return result + source.slice(at)
}

const isTables = (value: unknown): value is ReadonlyArray<Record<string, unknown>> =>
  Array.isArray(value) && value.length > 0 && value.every(isRecord)

const name = (key: string): string => (/^[\w-]+$/.test(key) ? key : Literals.quoted(key))

const dotted = (path: Path): string => path.map(name).join(".")

/** A table, or each of a list of tables, under a header with a blank line above it. */
const sections = (path: Path, value: Record<string, unknown> | ReadonlyArray<unknown>, eol: string): string => {
  const header = isRecord(value) ? `[${dotted(path)}]` : `[[${dotted(path)}]]`
  const keys = (table: object): ReadonlyArray<string> =>
    Object.entries(table).map(([key, item]) => `${name(key)} = ${inline(item, "", eol)}`)
  return [value]
    .flat()
    .map((table) => ["", header, ...keys(table as object), ""].join(eol))
    .join("")
}

/** A value, with the quoting, the date spelling or the type of number that `like` has. */
const inline = (value: unknown, like: string, eol: string): string => {
  if (typeof value === "string") return string(value, like, eol)
  if (value instanceof Date) return Literals.date(value, like)
  if (typeof value === "number") {
    return Literals.number(value) + (Number.isSafeInteger(value) && /^[-+]?[\d_]+\.\d/.test(like) ? ".0" : "")
  }
  if (Array.isArray(value)) return `[${value.map((item) => inline(item, "", eol)).join(", ")}]`
  if (!isRecord(value)) return String(value)
  const fields = Object.entries(value).map(([key, item]) => `${name(key)} = ${inline(item, "", eol)}`)
  return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`
}

const string = (text: string, like: string, eol: string): string => {
  const [, quotes = '"', lineEnd] = /^("""|'''|')(\r?\n)?/.exec(like) ?? []
  if (quotes === "'" && !text.includes("'") && !Literals.unprintable.test(text)) return `'${text}'`
  if (quotes.length === 1) return Literals.quoted(text)
  const lines = text.split("\n")
  // A line end straight after the opening quotes is not part of the text.
  const opening = lineEnd !== undefined || text.startsWith("\n") ? eol : ""
  if (quotes === "'''" && !/''|'$/.test(text) && !lines.some((line) => Literals.unprintable.test(line))) {
    return `'''${opening}${lines.join(eol)}'''`
  }
  return `"""${opening}${lines.map((line) => Literals.quoted(line).slice(1, -1)).join(eol)}"""`
}
