/**
 * Edits between brackets and commas, which YAML, TOML and JSON write alike. The space and the comments between members
 * stay as they are, and a new member is laid out like its neighbours.
 */

import type { Step } from "./CollectionDiff.js"
import { indentAt, type Member, type Node } from "./Outline.js"

/** What differs from one language to the next. */
export interface Dialect<M> {
  readonly eol: string
  /** The text of a member that stays, with the value that it should have. */
  readonly keep: (member: M, value: unknown) => string
  /** The text of a new member. `indent` is given when it stands on a line of its own. */
  readonly add: (key: string | undefined, value: unknown, neighbour: M | undefined, indent?: string) => string
}

/** The text before a member or the closing bracket, taken apart. */
interface Gap {
  readonly text: string
  readonly hasComma: boolean
  /** The rest of the line before, which belongs to the member on that line. */
  readonly trail: string
  /** Whole lines of comments, each after its line end. */
  readonly notes: string
  /** The line end and indentation, or the spaces, just before the member. */
  readonly lead: string
}

const gapOf = (text: string): Gap => {
  const bare = text.replace(/#.*|,/g, (match) => (match === "," ? "" : match))
  const hasComma = bare !== text
  const first = bare.search(/\r?\n/)
  if (first < 0) return { text, hasComma, trail: "", notes: "", lead: text.slice(text.indexOf(",") + 1) }
  const last = bare.search(/\r?\n.*$/)
  return { text, hasComma, trail: bare.slice(0, first), notes: bare.slice(first, last), lead: bare.slice(last) }
}

/** The text of a flow collection after the steps. */
export const edit = <M extends Member>(
  source: string,
  node: Node & { readonly members: ReadonlyArray<M> },
  steps: Iterable<Step<M>>,
  { add, eol, keep }: Dialect<M>
): string => {
  const members: ReadonlyArray<M> = node.members
  const indexes = new Map(members.map((member, index) => [member, index]))
  const gap = (index: number): Gap =>
    gapOf(source.slice(members[index - 1]?.end ?? node.start + 1, members[index]?.start ?? node.end - 1))
  const opening = gap(0)
  const closing = gap(members.length)
  const hasLines = opening.lead.includes("\n")
  const newLine = (): string => `${eol}${indentAt(source, node.start)}  `
  const emptyLead = hasLines ? newLine() : ""
  const firstLead = members.length > 0 ? opening.lead : emptyLead
  const laterLead = members.length > 1 ? gap(members.length - 1).lead : hasLines ? firstLead : " "

  let text = ""
  let count = 0
  /** The index of the last member written, -1 for the opening bracket, or `undefined` for a new member. */
  let previous: number | undefined = -1
  let neighbour = members[0]
  /** The comments above removed members. They may be about more than that member, so they stay. */
  let orphans = ""

  const separate = (comma: boolean, notes: string, lead: string): string => {
    const comments = (previous === undefined ? "" : gap(previous + 1).trail) + orphans + notes
    orphans = ""
    if (lead.includes("\n")) return (comma ? "," : "") + comments + lead
    return (comma ? "," : "") + (comments.includes("#") ? comments + newLine() : lead)
  }
  const write = (index: number | undefined, spell: (lead: string) => string): void => {
    const own = index === undefined ? undefined : gap(index)
    const lead = count === 0 ? firstLead : own && index !== 0 ? own.lead : laterLead
    const isAdjacent = own !== undefined && index === (previous ?? -2) + 1 && orphans === ""
    text += (isAdjacent ? own.text : separate(count > 0, own?.notes ?? "", lead)) + spell(lead)
    previous = index
    count++
  }

  for (const step of steps) {
    if (step._tag === "Remove") {
      const { notes } = gap(indexes.get(step.member) ?? 0)
      if (!step.isMoved && notes.includes("#")) orphans += notes
      continue
    }
    const member = step._tag === "Keep" ? step.member : step.moved
    if (member !== undefined) {
      write(indexes.get(member), () => keep(member, step.value))
      neighbour = member
    } else if (step._tag === "Add") {
      write(undefined, (lead) => add(step.key, step.value, neighbour, /\n(.*)$/.exec(lead)?.[1]))
    }
  }

  const isIntact = previous === members.length - 1 && count === members.length && orphans === ""
  text += isIntact ? closing.text : separate(closing.hasComma && count > 0, closing.notes, closing.lead)
  const isEmptied = count === 0 && !isIntact && !text.includes("#")
  return source.charAt(node.start) + (isEmptied ? "" : text) + source.charAt(node.end - 1)
}
