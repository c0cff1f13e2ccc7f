/**
 * Every entry's links. Where a link leads depends on what else exists, so links are kept as they are written and resolved
 * when asked. Both ends are filed under the last segment of the name, which keeps a change to one entry local.
 */
import type { Site } from "../../formats/links/Generator.js"
import type { Host } from "../../registry/Host.js"
import type { Mention, Page } from "./Mentions.js"
import * as Mentions from "./Mentions.js"
import * as Sites from "./Sites.js"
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
  readonly site: (space: string) => Site
}

type Link = Pick<Mention, "syntax" | "tool" | "form" | "target" | "type" | "line">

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

/** An empty graph. */
export const make = ({ join, split }: Pick<Host, "join" | "split">): Graph => {
  const links = new Map<string, ReadonlyArray<Link>>()
  const sites = new Map<string, Sites.Mutable>()
  const sources = filing()
  const site = (space: string): Sites.Mutable => {
    const known = sites.get(space) ?? Sites.make()
    sites.set(space, known)
    return known
  }

  const fileLinks = (name: string, isIn: boolean): void => {
    const { path, space } = split(name)
    for (const key of links.get(name)?.flatMap((link) => Targets.keysFor(link, path)) ?? [])
      sources.set(space, key, name, isIn)
  }

  return {
    site,
    names: () => Array.from(links.keys()),
    has: (name) => links.has(name),
    add: (name, page) => {
      const inward = page && Mentions.scan(page).filter((mention) => Targets.isInward(mention, page.path))
      // A string that is cut from a file's text would keep all of that text alive.
      links.set(name, JSON.parse(JSON.stringify(inward ?? [], ["syntax", "tool", "form", "target", "type", "line"])))
      site(split(name).space).add(split(name).path, page?.metadata)
      fileLinks(name, true)
    },
    remove: (name) => {
      site(split(name).space).remove(split(name).path)
      fileLinks(name, false)
      links.delete(name)
    },
    edges: (name) => {
      const { path, space } = split(name)
      return (links.get(name) ?? []).flatMap((link) => {
        const found = Targets.resolve(link, path, site(space))
        // The root is the site itself, which needs no entry.
        if (found === undefined || Targets.isOutside(found.path) || found.path === "") return []
        // A lone letter that names nothing is a code for a site's link template, as in Hugo's `[term](g)`.
        if (!found.exists && link.syntax === "url" && /^[a-z]$/.test(link.target)) return []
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
      const own = Sites.keysOf(path, site(space))
      return Array.from(new Set(own.flatMap((key) => Array.from(sources.get(space, key)))))
    }
  }
}
