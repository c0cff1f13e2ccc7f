/**
 * Three-way merge: metadata by field at any depth, and text by line. It never guesses: changes that conflict give no result.
 */
import * as Either from "effect/Either"
import * as LineDiff from "../internal/LineDiff.js"
import * as TextLines from "../internal/TextLines.js"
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

const hunks = (base: TextLines.TextLines, changed: string): ReadonlyArray<Hunk> => {
  const side = TextLines.make(changed)
  return LineDiff.between(base, side).map(({ end, from, start, to }) => ({
    start,
    end,
    lines: TextLines.slice(side, from, to)
  }))
}

/** Where the first run of these items from `from` on ends, or -1. It is the search of Knuth, Morris and Pratt. */
const endOfRun = <A>(all: ReadonlyArray<A>, run: ReadonlyArray<A>, from = 0): number => {
  if (run.length === 0 || run.length > all.length) return -1
  const borders = [0]
  const step = (matched: number, item: unknown): number => {
    let length = matched
    while (!Metadata.equals(item, run[length])) {
      if (length === 0) return 0
      length = borders[length - 1] as number
    }
    return length + 1
  }
  for (const item of run.slice(1)) borders.push(step(borders.at(-1) as number, item))
  for (let at = from, matched = 0; at < all.length; at++) {
    matched = step(matched, all[at])
    if (matched === run.length) return at + 1
  }
  return -1
}

const hasRun = <A>(all: ReadonlyArray<A>, run: ReadonlyArray<A>): boolean => endOfRun(all, run) >= 0

const spans = (outer: Hunk, inner: Hunk): boolean => outer.start <= inner.start && inner.end <= outer.end

const covers = (outer: Hunk, inner: Hunk): boolean => spans(outer, inner) && hasRun(outer.lines, inner.lines)

/** How often the hunks inside one of theirs may be out of order before they count as a conflict. */
const maxRewinds = 100

/** `covers`, for hunks that come in order. One hunk may hold thousands, so each search goes on where the last ended. */
const coversInTurn = (): typeof covers => {
  const cursors = new Map<Hunk, { at: number; rewinds: number }>()
  return (outer, inner) => {
    if (!spans(outer, inner)) return false
    const cursor = cursors.get(outer) ?? { at: 0, rewinds: 0 }
    cursors.set(outer, cursor)
    let end = endOfRun(outer.lines, inner.lines, cursor.at)
    if (end < 0 && cursor.rewinds++ < maxRewinds) end = endOfRun(outer.lines, inner.lines)
    cursor.at = Math.max(end, 0)
    return end >= 0
  }
}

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
  const lines = TextLines.make(base)
  const given = hunks(lines, theirs)
  const all = [...given]
  const holds = coversInTurn()
  // Only hunks that touch can meet, and both lists are in order.
  let [first, last] = [0, 0]
  for (const hunk of hunks(lines, ours)) {
    while ((given[first]?.end ?? hunk.start) < hunk.start) first++
    while ((given[last]?.start ?? Number.POSITIVE_INFINITY) <= hunk.end) last++
    const rivals = given.slice(first, last).filter((rival) => meet(rival, hunk))
    if (rivals.length === 0) all.push(hunk)
    else if (!rivals.some((rival) => Metadata.equals(rival, hunk) || (mayFollow && holds(rival, hunk))))
      return undefined
  }
  all.sort((self, that) => self.start - that.start || self.end - that.end)
  const kept = (start = 0, end = lines.length): Array<string> => (start < end ? [lines.text(start, end)] : [])
  const merged = all.flatMap((hunk, index) => [...kept(all[index - 1]?.end, hunk.start), ...hunk.lines])
  return merged.concat(kept(all.at(-1)?.end)).join("\n")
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
