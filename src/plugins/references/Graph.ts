/**
 * Every entry's links. Where a link leads depends on what else exists, so links are kept as they are written and resolved
 * when asked. Both ends are filed under the last segment of the name, which keeps a change to one entry local.
 *
 * Parsing Markdown costs far more than reading it, so a page is parsed only when a question may concern it.
 */
import * as ContentUri from "../../model/ContentUri.js"
import type { Host } from "../../registry/Host.js"
import type { Mention, Page } from "./Mentions.js"
import * as Mentions from "./Mentions.js"
import * as Targets from "./Targets.js"

/** A link with the place that it leads to. */
export interface Edge extends Pick<Mention, "target" | "type" | "line"> {
  /** The name of the entry that it means. */
  readonly to: string
  readonly exists: boolean
}

/** Entries by name, and their links. */
export interface Graph {
  /** An entry that could not be read has no page. */
  readonly add: (name: string, page: Page | undefined) => void
  readonly remove: (name: string) => void
  readonly names: () => Array<string>
  readonly has: (name: string) => boolean
  /** An entry's links that stay inside its store. */
  readonly edges: (name: string) => Array<Edge>
  /** All the entries that link to a name, and some more. */
  readonly suspects: (name: string) => Array<string>
  readonly lookup: (space: string) => Targets.Lookup
}

type Link = Pick<Mention, "syntax" | "target" | "type" | "line">

/** Sets of values, by space and key. */
const filing = () => {
  const sets = new Map<string, Set<string>>()
  const get = (space: string, key: string): Iterable<string> => sets.get(`${space}\0${key}`) ?? []
  const set = (space: string, key: string, value: string, isIn: boolean): void => {
    const values = sets.get(`${space}\0${key}`) ?? new Set()
    if (isIn) sets.set(`${space}\0${key}`, values.add(value))
    else if (values.delete(value) && values.size === 0) sets.delete(`${space}\0${key}`)
  }
  return { get, set }
}

/** Whether a page may link to a path. However a link is encoded, it has the plain letters of the name's longest run of them. */
const mayMention = (path: string): ((page: Page) => boolean) => {
  const name = Targets.shortest(path)
  const runs = ContentUri.basename(name).match(/[a-z\d]+/gi) ?? []
  const letters = new RegExp(
    runs.reduce((best, run) => (run.length > best.length ? run : best), ""),
    "i"
  )
  // From inside a folder, `..` names it without a letter.
  return ({ metadata, path: source, text }) =>
    metadata.references !== undefined ||
    (text !== undefined && (ContentUri.isWithin(source, name) || letters.test(text)))
}

/** An empty graph. */
export const make = ({ join, split }: Pick<Host, "join" | "split">): Graph => {
  const links = new Map<string, ReadonlyArray<Link>>()
  const unparsed = new Map<string, Page>()
  const paths = filing()
  const sources = filing()
  const lookup: Graph["lookup"] = (space) => (key) => paths.get(space, key)

  const fileEntry = (name: string, isIn: boolean): void => {
    const { path, space } = split(name)
    for (const key of Targets.keysOf(path)) paths.set(space, key, path, isIn)
  }
  const fileLinks = (name: string, isIn: boolean): void => {
    const { path, space } = split(name)
    for (const key of links.get(name)?.flatMap((link) => Targets.keysFor(link, path)) ?? [])
      sources.set(space, key, name, isIn)
  }
  const linksOf = (name: string): ReadonlyArray<Link> => {
    const page = unparsed.get(name)
    if (page !== undefined) {
      const inward = Mentions.of(page).filter((mention) => Targets.keysFor(mention, page.path).length > 0)
      // A string that is cut from a file's text would keep all of that text alive.
      links.set(name, JSON.parse(JSON.stringify(inward, ["syntax", "target", "type", "line"])))
      unparsed.delete(name)
      fileLinks(name, true)
    }
    return links.get(name) ?? []
  }

  return {
    lookup,
    names: () => Array.from(links.keys()),
    has: (name) => links.has(name),
    add: (name, page) => {
      links.set(name, [])
      if (page !== undefined) unparsed.set(name, page)
      fileEntry(name, true)
    },
    remove: (name) => {
      fileEntry(name, false)
      fileLinks(name, false)
      links.delete(name)
      unparsed.delete(name)
    },
    edges: (name) => {
      const { path, space } = split(name)
      return linksOf(name).flatMap((link) => {
        const found = Targets.resolve(link, path, lookup(space))
        // The root is the site itself, which needs no entry.
        if (found === undefined || Targets.isOutside(found.path) || found.path === "") return []
        return {
          target: link.target,
          type: link.type,
          line: link.line,
          to: join({ space, path: found.path }),
          exists: found.exists
        }
      })
    },
    suspects: (name) => {
      const { path, space } = split(name)
      const found = new Set(Targets.keysOf(path).flatMap((key) => Array.from(sources.get(space, key))))
      const isSuspect = mayMention(path)
      for (const [source, page] of unparsed) if (split(source).space === space && isSuspect(page)) found.add(source)
      return Array.from(found)
    }
  }
}
