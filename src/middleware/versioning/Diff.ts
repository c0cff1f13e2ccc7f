/**
 * What differs between two states of an entry.
 */
import { diffIndices } from "node-diff3"
import * as Bytes from "../../model/Bytes.js"
import type { Content } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import type { Diff, FieldChange } from "./History.js"

/** One state in source form, and what the patch calls it. */
export interface Side extends Pick<Content, "data" | "metadata"> {
  readonly label: string
}

/** The lines from `start` to `end` are replaced by `added`. */
interface Edit {
  readonly start: number
  readonly end: number
  readonly added: ReadonlyArray<string>
}

const context = 3

/** The search takes time for each pair of equal lines. Past this many, the whole stretch counts as replaced. */
const maxPairs = 2_000_000

const linesOf = (text: string): Array<string> => text.match(/[^\n]*\n|[^\n]+/g) ?? []

const pairs = (self: ReadonlyArray<string>, that: ReadonlyArray<string>): number => {
  const counts = new Map<string, number>()
  for (const line of self) counts.set(line, (counts.get(line) ?? 0) + 1)
  return that.reduce((sum, line) => sum + (counts.get(line) ?? 0), 0)
}

const editsOf = (before: ReadonlyArray<string>, after: ReadonlyArray<string>): Array<Edit> => {
  const shorter = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < shorter && before[head] === after[head]) head++
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const removed = before.slice(head, before.length - tail)
  const added = after.slice(head, after.length - tail)
  if (pairs(removed, added) > maxPairs) return [{ start: head, end: head + removed.length, added }]
  return diffIndices(removed, added).map(({ buffer1: [start, length], buffer2Content }) => ({
    start: head + start,
    end: head + start + length,
    added: buffer2Content
  }))
}

const marked = (mark: string, lines: ReadonlyArray<string>): string =>
  lines.map((line) => mark + (line.endsWith("\n") ? line : `${line}\n\\ No newline at end of file\n`)).join("")

const range = (start: number, length: number): string => `${length === 0 ? start : start + 1},${length}`

const hunks = (before: ReadonlyArray<string>, edits: ReadonlyArray<Edit>): string => {
  let patch = ""
  let shift = 0
  let open: { readonly start: number; readonly shift: number; body: string } | undefined
  for (const [index, { added, end, start }] of edits.entries()) {
    const from = Math.max(0, start - context)
    open ??= { start: from, shift, body: marked(" ", before.slice(from, start)) }
    const next = edits[index + 1]?.start ?? Number.POSITIVE_INFINITY
    const until = next - end <= context * 2 ? next : Math.min(before.length, end + context)
    open.body += marked("-", before.slice(start, end)) + marked("+", added) + marked(" ", before.slice(end, until))
    shift += added.length - (end - start)
    if (until === next) continue
    const length = until - open.start
    patch += `@@ -${range(open.start, length)} +${range(open.start + open.shift, length + shift - open.shift)} @@\n`
    patch += open.body
    open = undefined
  }
  return patch
}

const patchOf = (before: Side, after: Side): string => {
  if (Bytes.equals(before.data, after.data)) return ""
  if (typeof before.data !== "string" || typeof after.data !== "string") {
    return `Binary files ${before.label} and ${after.label} differ\n`
  }
  const lines = linesOf(before.data)
  return `--- ${before.label}\n+++ ${after.label}\n${hunks(lines, editsOf(lines, linesOf(after.data)))}`
}

const fieldChanges = ({ metadata: before }: Side, { metadata: after }: Side): Array<FieldChange> =>
  Array.from(new Set([...Object.keys(before), ...Object.keys(after)]), (field) => ({
    field,
    ...(Object.hasOwn(before, field) && { before: before[field] }),
    ...(Object.hasOwn(after, field) && { after: after[field] })
  })).filter((change) => !Metadata.equals(change.before, change.after))

/** Compares two states. */
export const between = (before: Side, after: Side): Diff => {
  const metadata = fieldChanges(before, after)
  const patch = patchOf(before, after)
  return { changed: patch !== "" || metadata.length > 0, metadata, patch }
}
