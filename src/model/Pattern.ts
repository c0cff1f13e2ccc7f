/**
 * Globs: `*`, `**`, `?`, `{a,b}` and `[a-z]`, with `\` to escape. Wildcards match dot-names.
 *
 * Glob libraries compile to regular expressions, which backtrack without bound on `*a*a*a*a*b`. This matcher only ever
 * returns to the latest star, so its time is at most the pattern's length times the path's.
 */
import * as Either from "effect/Either"
import type { ContentLimitError, InvalidUriError } from "./ContentError.js"
import * as ContentUri from "./ContentUri.js"
import * as Failure from "./Failure.js"
import * as Limits from "./Limits.js"

/** A compiled glob. */
export interface Pattern {
  /** The glob in canonical form. Parsing it gives the same pattern. */
  readonly source: string
  /** The deepest folder that holds every match, or `""`. Nothing outside it needs to be listed. */
  readonly folder: string
  /** The path that the glob spells, if it has no wildcard. The matches are that entry and all below it. */
  readonly path?: string | undefined
  /** Whether a canonical path matches. */
  readonly matches: (path: string) => boolean
}

const star: unique symbol = Symbol("star")
type Token<A> = typeof star | ((item: A) => boolean)

/** Matches everything. */
export const all: Pattern = { source: "**", folder: "", matches: () => true }

/** The text with every wildcard escaped. */
export const quote = (text: string): string => text.replace(/[*?{}[\]\\,]/g, "\\$&")

/** A glob that matches this path and has no wildcard. */
export const literal = (path: string): string => quote(ContentUri.format(path))

/** Whether a glob has no wildcard. Such a glob names an entry, or a folder with all that it holds. */
export const isLiteral = (glob: string): boolean => !/[*?{[]/.test(glob.replace(/\\./gs, ""))

/** Matches one canonical path and all that lies below it. */
export const under = (path: string): Pattern => ({
  source: literal(path),
  folder: ContentUri.dirname(path),
  path,
  matches: (candidate) => candidate === path || ContentUri.isWithin(candidate, path)
})

/** A glob without its escapes. */
export const unquote = (glob: string): string => glob.replace(/\\(.)/gs, "$1")

/** Compiles a glob. No glob, or an empty one, matches everything. */
export const parse = (
  glob: string | undefined,
  limits = Limits.defaults
): Either.Either<Pattern, InvalidUriError | ContentLimitError> =>
  Either.flatMap(ContentUri.parseFolder(glob ?? "", limits), (given) => {
    const path = given !== "" && glob?.endsWith("/") ? `${given}/**` : given
    if (path === "" || path === "**" || path === "**/*") return Either.right(all)
    const alternatives = expand(path, limits.patternAlternatives)
    if (alternatives === undefined) {
      return Either.left(
        Failure.overLimit("The pattern", limits.patternAlternatives, "alternatives", "limits.patternAlternatives")
      )
    }
    const matchers = alternatives.map(compile)
    return Either.right({
      source: ContentUri.format(path),
      folder: commonFolder(alternatives),
      path: isLiteral(path) ? Either.getOrUndefined(ContentUri.parse(`./${unquote(path)}`, limits)) : undefined,
      // `[id].md` is a file's name as often as it is a class, so a glob also matches its own spelling.
      matches: (candidate: string) => candidate === path || matchers.some((matches) => matches(candidate))
    })
  })

/** The alternatives that the braces stand for, or `undefined` if there are more than `limit`. */
export const expand = (glob: string, limit: number): ReadonlyArray<string> | undefined => {
  const done: Array<string> = []
  const pending = [glob]
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const choices = splitBraces(next)
    if (choices === undefined) done.push(next)
    else pending.push(...choices)
    if (done.length + pending.length > limit) return undefined
  }
  return done
}

/** Expands the outermost group that has a comma. Other braces are ordinary characters. */
const splitBraces = (glob: string): ReadonlyArray<string> | undefined => {
  const open: Array<Array<number>> = []
  let best: Array<number> | undefined
  for (let index = 0; index < glob.length; index++) {
    if (glob[index] === "\\") index++
    else if (glob[index] === "{") open.push([index])
    else if (glob[index] === ",") open.at(-1)?.push(index)
    else if (glob[index] === "}") {
      const marks = open.pop()
      if (marks !== undefined && marks.length > 1) best = [...marks, index]
    }
  }
  const marks = best
  if (marks === undefined) return undefined
  const before = glob.slice(0, marks[0])
  const after = glob.slice((marks.at(-1) ?? 0) + 1)
  return marks.slice(0, -1).map((mark, choice) => before + glob.slice(mark + 1, marks[choice + 1]) + after)
}

const commonFolder = (alternatives: ReadonlyArray<string>): string => {
  const [first = [], ...rest] = alternatives.map((glob) => glob.split("/").slice(0, -1))
  const end = first.findIndex(
    (segment, index) =>
      !isLiteral(segment) ||
      ["", ".", ".."].includes(unquote(segment)) ||
      rest.some((segments) => segments[index] !== segment)
  )
  return (end < 0 ? first : first.slice(0, end)).map(unquote).join("/")
}

const compile = (glob: string): ((path: string) => boolean) => {
  if (isLiteral(glob)) {
    const name = unquote(glob)
    return (path) => path === name || (name !== "" && ContentUri.isWithin(path, name))
  }
  if (glob.endsWith("/**") && isLiteral(glob.slice(0, -3))) {
    const folder = unquote(glob.slice(0, -3))
    return (path) => ContentUri.isWithin(path, folder)
  }
  if (glob.startsWith("**/*") && isLiteral(glob.slice(4)) && !glob.includes("/", 4)) {
    const suffix = unquote(glob.slice(4))
    return (path) => path.endsWith(suffix)
  }
  const segments = glob.split("/")
  // A trailing `**` means what is inside the folder, so it needs at least one segment.
  if (segments.at(-1) === "**") segments.push("*")
  const tokens = segments.map((segment): Token<string> => (segment === "**" ? star : compileSegment(segment)))
  return (path) => run(tokens, path.split("/"))
}

const compileSegment = (glob: string): ((segment: string) => boolean) => {
  if (isLiteral(glob)) {
    const name = unquote(glob)
    return (segment) => segment === name
  }
  if (glob.startsWith("*") && isLiteral(glob.slice(1))) {
    const suffix = unquote(glob.slice(1))
    return (segment) => segment.endsWith(suffix)
  }
  const tokens = Array.from(glob.matchAll(/\*+|\[([!^]?)(\]?(?:\\.|[^\]\\])*)\]|\\?./gsu), toToken)
  return (segment) => run(tokens, Array.from(segment))
}

const toToken = ([text, negated, members]: RegExpExecArray): Token<string> => {
  if (text.startsWith("*")) return star
  if (text === "?") return () => true
  if (members === undefined) {
    const expected = unquote(text)
    return (character) => character === expected
  }
  const ranges = Array.from(members.matchAll(/\\?(.)(?:-\\?(.))?/gsu), ([, low = "", high = low]) => ({ low, high }))
  return (character) =>
    ranges.some(
      ({ low, high }) => ContentUri.compare(low, character) <= 0 && ContentUri.compare(character, high) <= 0
    ) ===
    (negated === "")
}

/** Matches characters against a segment's tokens, and segments against a path's, in the same way. */
const run = (tokens: ReadonlyArray<Token<string>>, items: ReadonlyArray<string>): boolean => {
  let token = 0
  let item = 0
  let lastStar = -1
  let resumeAt = 0
  while (item < items.length) {
    const current = tokens[token]
    if (current === star) {
      lastStar = token++
      resumeAt = item
    } else if (current?.(items[item] as string)) {
      token++
      item++
    } else if (lastStar >= 0) {
      token = lastStar + 1
      item = ++resumeAt
    } else return false
  }
  while (tokens[token] === star) token++
  return token === tokens.length
}
