/**
 * Three-way merge: metadata by field at any depth, and text by line. It never guesses: changes that conflict give no result.
 */
import * as Either from "effect/Either"
import { diffIndices } from "node-diff3"
import * as Bytes from "../model/Bytes.js"
import type { Content, ContentMetadata, Data } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as Metadata from "../model/Metadata.js"

/** How to merge. */
export interface Options {
  /** Theirs may have been made from ours, so lines and items that both have added are one change and not two. */
  readonly mayFollow?: boolean | undefined
}

/** Lines that replace those of the base from `start` up to `end`. */
interface Hunk {
  readonly start: number
  readonly end: number
  readonly lines: ReadonlyArray<string>
}

/** The hunk without the lines at either end that it leaves as they are. */
const trim = (base: ReadonlyArray<string>, { end, lines, start }: Hunk): Hunk => {
  const most = Math.min(end - start, lines.length)
  let head = 0
  let tail = 0
  while (head < most && base[start + head] === lines[head]) head++
  while (head + tail < most && base[end - tail - 1] === lines[lines.length - tail - 1]) tail++
  return { start: start + head, end: end - tail, lines: lines.slice(head, lines.length - tail) }
}

/** The diff takes cubic time in lines that repeat, so in a long text these get a mark that keeps them from matching. */
const anchors = (lines: ReadonlyArray<string>, mark: string): Array<string> => {
  const counts = new Map<string, number>()
  if (lines.length > 400) for (const line of lines) counts.set(line, (counts.get(line) ?? 0) + 1)
  return lines.map((line) => ((counts.get(line) ?? 0) > 4 ? `\n${mark}` : line))
}

const hunks = (base: ReadonlyArray<string>, side: ReadonlyArray<string>): ReadonlyArray<Hunk> => {
  const { end, lines, start } = trim(base, { start: 0, end: base.length, lines: side })
  return diffIndices(anchors(base.slice(start, end), "base"), anchors(lines, "side"))
    .map(({ buffer1: [at, removed], buffer2: [from, added] }) =>
      trim(base, { start: start + at, end: start + at + removed, lines: lines.slice(from, from + added) })
    )
    .filter((hunk) => hunk.start < hunk.end || hunk.lines.length > 0)
}

const hasRun = <A>(all: ReadonlyArray<A>, run: ReadonlyArray<A>): boolean =>
  run.length > 0 && all.some((_, at) => run.every((item, index) => Metadata.equals(all[at + index], item)))

const covers = (outer: Hunk, inner: Hunk): boolean =>
  outer.start <= inner.start && inner.end <= outer.end && hasRun(outer.lines, inner.lines)

// Unlike in diff3, changes to neighbouring lines do not conflict, unless one may hold the other.
const meet = (self: Hunk, that: Hunk): boolean =>
  (self.start < that.end && that.start < self.end) ||
  (self.start === that.start && self.end === that.end) ||
  covers(self, that) ||
  covers(that, self)

/** The text with both sides' changes, or `undefined` if they touch the same lines. */
export const text = (base: string, ours: string, theirs: string, { mayFollow }: Options = {}): string | undefined => {
  if (ours === base || ours === theirs) return theirs
  if (theirs === base) return ours
  const lines = base.split("\n")
  const given = hunks(lines, theirs.split("\n"))
  const all = [...given]
  for (const hunk of hunks(lines, ours.split("\n"))) {
    const rivals = given.filter((rival) => meet(rival, hunk))
    if (rivals.length === 0) all.push(hunk)
    else if (!rivals.some((rival) => Metadata.equals(rival, hunk) || (mayFollow && covers(rival, hunk))))
      return undefined
  }
  all.sort((self, that) => self.start - that.start || self.end - that.end)
  const merged = all.flatMap((hunk, index) => [...lines.slice(all[index - 1]?.end ?? 0, hunk.start), ...hunk.lines])
  return merged.concat(lines.slice(all.at(-1)?.end ?? 0)).join("\n")
}

const own = (record: Record<string, unknown>, key: string): unknown =>
  Object.hasOwn(record, key) ? record[key] : undefined

const isJson = (source: Data): boolean => Either.isRight(Either.try((): unknown => JSON.parse(String(source))))

/**
 * The content with both sides' changes. Otherwise where they conflict: `data`, `contentType` or `metadata.<path>`.
 * Lists and bytes are single values. With a null base, both sides have created the entry.
 */
export const content = (
  base: Content | null,
  ours: Content,
  theirs: Content,
  options: Options = {}
): Either.Either<Content, ReadonlyArray<string>> => {
  const overlaps: Array<string> = []

  const value = (path: string, before: unknown, mine: unknown, other: unknown): unknown => {
    if (Metadata.equals(mine, other) || Metadata.equals(mine, before)) return other
    if (Metadata.equals(other, before)) return mine
    if (Metadata.isRecord(mine) && Metadata.isRecord(other)) {
      const old = Metadata.isRecord(before) ? before : {}
      const merged: Record<string, unknown> = {}
      for (const key of new Set([...Object.keys(other), ...Object.keys(mine)])) {
        const field = value(`${path}.${key}`, own(old, key), own(mine, key), own(other, key))
        if (field !== undefined) Metadata.setField(merged, key, field)
      }
      return merged
    }
    const hasGrown = Array.isArray(mine) && mine.length > (Array.isArray(before) ? before.length : 0)
    if (!(options.mayFollow && hasGrown && Array.isArray(other) && hasRun(other, mine))) overlaps.push(path)
    return other
  }

  const data = (before: Data | undefined, mine: Data, other: Data): Data | undefined => {
    if (Bytes.equals(mine, other) || (before !== undefined && Bytes.equals(mine, before))) return other
    if (before !== undefined && Bytes.equals(other, before)) return mine
    if (typeof mine !== "string" || typeof other !== "string") return undefined
    if (before === undefined)
      return options.mayFollow && hasRun(other.split("\n"), mine.trimEnd().split("\n")) ? other : undefined
    const merged = typeof before === "string" ? text(before, mine, other, options) : undefined
    const breaksJson = merged !== undefined && ContentType.isJson(ours.contentType) && isJson(mine) && !isJson(merged)
    return breaksJson ? undefined : merged
  }

  const contentType = value("contentType", base?.contentType, ours.contentType, theirs.contentType) as string
  const metadata = value("metadata", base?.metadata, ours.metadata, theirs.metadata) as ContentMetadata
  const merged = data(base?.data, ours.data, theirs.data)
  if (merged === undefined) return Either.left([...overlaps, "data"])
  return overlaps.length > 0 ? Either.left(overlaps) : Either.right({ data: merged, contentType, metadata })
}
