/**
 * A move of an entry or a folder as links see it, and what it does to one page.
 */
import * as Either from "effect/Either"
import { indexName } from "../../formats/links/Paths.js"
import * as Published from "../../formats/links/Published.js"
import type { ContentMetadata } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as LinkFormat from "./LinkFormat.js"
import * as Mentions from "./Mentions.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"

/** The paths of one space before and after the move. */
export interface Move {
  readonly from: string
  readonly to: string
  readonly isFolder: boolean
  /** Where a path is afterwards. */
  readonly moved: (path: string) => string
  readonly before: Sites.Site
  readonly after: Sites.Site
}

/** The move of these entries, by path: the one at `from`, or all those below it. */
export const make = (
  before: Sites.Site,
  from: string,
  to: string,
  entries: ReadonlyMap<string, ContentMetadata>
): Move => {
  const isFolder = !entries.has(from)
  const moved = (path: string): string =>
    path === from || (isFolder && ContentUri.isWithin(path, from)) ? to + path.slice(from.length) : path
  const configs = before.configs().map((config) => ({ ...config, path: moved(config.path) }))
  const come = Sites.make(undefined, configs)
  for (const [path, metadata] of entries) come.add(moved(path), metadata)
  return { from, to, isFolder, moved, before, after: Sites.changed(before, (path) => moved(path) !== path, come) }
}

const unwritable = (page: Mentions.Page, { to }: Move): ContentError =>
  Failure.badArgument(`The links in "${page.path}" cannot be written so as to fit "${to}". Choose a plainer name.`)

/** Nothing is known of what lies outside the store, but a path to a file there says for certain what it means. */
const leavesStore = ({ syntax }: Targets.Pointer, { path, root }: Targets.Resolved): boolean =>
  root === undefined && Targets.isOutside(path) && (syntax === "import" || ContentUri.extension(path) !== "")

/** A path from a file's folder must not come to work only from the page's URL, nor the other way round. */
const startsAlike = (was: Targets.Resolved, now: Targets.Resolved, source: string): boolean =>
  was.base === "file"
    ? was.form !== "full" || now.base === "file"
    : !was.base.endsWith("page") || now.base !== "file" || now.root !== undefined || indexName.test(source)

/** What a link asks of a move. */
interface Plan {
  /** Whether a link, after the move, means what this one meant. */
  readonly leads: (pointer: Targets.Pointer) => boolean
  /** Its new target, if it needs one and there is one. */
  readonly target: string | undefined
  readonly isAffected: boolean
}

/** `undefined` for a link that means nothing. */
const planner = (source: string, move: Move): ((mention: Mentions.Mention) => Plan | undefined) => {
  const path = move.moved(source)
  const resolveAfter = Targets.memoize((pointer: Targets.Pointer) => Targets.resolve(pointer, path, move.after))
  return Targets.memoize((mention: Mentions.Mention) => {
    const was = Targets.resolve(mention, source, move.before)
    if (was === undefined || !(was.exists || leavesStore(mention, was))) return undefined
    const wanted = was.by === "folder" && !move.isFolder ? was.path : move.moved(was.path)
    // A link that names a file must go on doing so, though an address of that file may read the same.
    const namesFile = was.by !== "address" && (mention.syntax === "wiki" || was.form === "full")
    // A URL that a browser could follow must stay one, though it might now be read as a file's path.
    const isPublished = was.rules === Published.rules && Published.projectOf(path, move.after) !== undefined
    const leads = (pointer: Targets.Pointer): boolean => {
      const now = resolveAfter(pointer)
      if (was.by === "folder") return now?.spelt === wanted
      if (now !== undefined && !startsAlike(was, now, path)) return false
      if (isPublished && now?.rules !== was.rules) return false
      return now?.path === wanted && now.exists === was.exists && !(namesFile && now.by === "address")
    }
    if (leads(mention)) return { leads, target: undefined, isAffected: false }
    const ends = [
      { source, target: was.path },
      { source: path, target: wanted }
    ] as const
    const alternatives = LinkFormat.alternatives(mention, was, ...ends, move.after, move.before)
    return { leads, target: alternatives.find((target) => leads({ ...mention, target })), isAffected: true }
  })
}

/** False for a link that the move cannot change, which then need not be resolved. */
export type Concerns = (link: Targets.Pointer) => boolean

/** The targets of some links, and those of them that have to change. A long body's links are too many to hold twice. */
const targetsOf = (mentions: ReadonlyArray<Mentions.Mention>, isAffected: (mention: Mentions.Mention) => unknown) => ({
  old: new Set(mentions.map(({ target }) => target)),
  affected: new Set(mentions.filter(isAffected).map(({ target }) => target))
})

const isSame = (self: Targets.Pointer, that: Targets.Pointer): boolean =>
  self.target === that.target && self.syntax === that.syntax && self.form === that.form && self.tool === that.tool

/**
 * The page as it has to be after the move, or `undefined` if its links can stay. The parser reads each block that has a
 * link to change, before the change and after it.
 */
export const relink = (
  page: Mentions.Page,
  move: Move,
  concerns: Concerns
): Either.Either<Mentions.Page | undefined, ContentError> => {
  const planOf = planner(page.path, move)
  const { affected, old } = targetsOf(Mentions.scan(page), (link) => concerns(link) && planOf(link)?.isAffected)
  if (affected.size === 0) return Either.right(undefined)
  const mentions = Mentions.confirmed(page, (target) => affected.has(target))
  const targets = new Map<Mentions.Mention, string>()
  for (const mention of mentions) {
    const target = concerns(mention) ? planOf(mention)?.target : undefined
    if (target !== undefined) targets.set(mention, target)
  }
  const next = Mentions.rewrite(page, targets)
  const written = new Set(targets.values())
  // A new target may read otherwise than it is written, so any that was not there before is confirmed too.
  const isChanged = (target: string): boolean => written.has(target) || affected.has(target) || !old.has(target)
  const found = targets.size === 0 ? mentions : Mentions.confirmed(next, isChanged)
  const isKept = (now: Mentions.Mention, was: Mentions.Mention): boolean =>
    (isSame(now, was) && !concerns(was)) || (planOf(was)?.leads(now) ?? true)
  const isSound =
    found.length === mentions.length && found.every((now, index) => isKept(now, mentions[index] as Mentions.Mention))
  return isSound ? Either.right(targets.size === 0 ? undefined : next) : Either.left(unwritable(page, move))
}
