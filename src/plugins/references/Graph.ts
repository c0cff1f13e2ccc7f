/**
 * Every entry's links. Where a link leads depends on what else exists, so links are kept as they are written and resolved
 * when asked. Both ends are filed under the last segment of the name, which keeps a change to one entry local.
 */
import * as ConfigReader from "../../formats/links/ConfigReader.js"
import * as Projects from "../../formats/links/Projects.js"
import type { Host } from "../../registry/Host.js"
import type { Mention, Page } from "./Mentions.js"
import * as Mentions from "./Mentions.js"
import * as Pages from "./Pages.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"
import * as Words from "./Words.js"

/** A link with the place that it leads to. */
export interface Edge extends Pick<Mention, "target" | "type" | "line"> {
  /** The name of the entry or folder that it means. */
  readonly to: string
  readonly leadsTo: "entry" | "folder" | "nothing"
  /** Without its `#`. */
  readonly anchor: string | undefined
}

/** Entries by name, and their links. */
export interface Graph {
  /** An entry that could not be read has no page. */
  readonly add: (name: string, page: Page | undefined) => void
  readonly remove: (name: string) => void
  readonly names: () => Array<string>
  readonly has: (name: string) => boolean
  /** An entry's links that stay inside its store, those to its own anchors included. */
  readonly edges: (name: string) => Array<Edge>
  /** Those links as they are written. */
  readonly links: (name: string) => ReadonlyArray<Targets.Pointer>
  /** All the entries with a link that asks for one of the keys. */
  readonly suspects: (space: string, keys: Iterable<string>) => Array<string>
  /** The entries that may be text, but for those whose words are known and fail the test. */
  readonly texts: (test: (words: Words.Words) => boolean) => Array<string>
  readonly site: (space: string) => Sites.Site
}

const linkFields = ["syntax", "tool", "form", "target", "isTentative", "type", "line"] as const
type Link = Pick<Mention, (typeof linkFields)[number]>

interface Node {
  readonly links: ReadonlyArray<Link>
  readonly words: Words.Words | "unread" | "none"
}

const isOwnAnchor = ({ isTentative, syntax, target }: Link): boolean =>
  (syntax === "url" || syntax === "wiki") && !isTentative && target.startsWith("#")

/** An empty graph. `isVault` says whether a space has Obsidian's rules. */
export const make = ({ join, split }: Pick<Host, "join" | "split">, isVault: (space: string) => boolean): Graph => {
  const nodes = new Map<string, Node>()
  const sites = new Map<string, Sites.Mutable>()
  /** The entries that ask for a key, by space and key. */
  const sources = new Map<string, Set<string>>()
  const site = (space: string): Sites.Mutable => {
    const known = sites.get(space) ?? Sites.make(() => isVault(space))
    sites.set(space, known)
    return known
  }

  const fileLinks = (name: string, isIn: boolean): void => {
    const { path, space } = split(name)
    for (const key of nodes.get(name)?.links.flatMap((link) => Targets.keysFor(link, path, site(space))) ?? []) {
      const names = sources.get(`${space}\0${key}`) ?? new Set()
      if (isIn) sources.set(`${space}\0${key}`, names.add(name))
      else if (names.delete(name) && names.size === 0) sources.delete(`${space}\0${key}`)
    }
  }

  return {
    site,
    names: () => Array.from(nodes.keys()),
    has: (name) => nodes.has(name),
    add: (name, page) => {
      const inward = page && Mentions.scan(page).filter((link) => Targets.isInward(link) || isOwnAnchor(link))
      const unread = page === undefined || Pages.mayBeText(page.contentType) ? "unread" : "none"
      nodes.set(name, {
        // A string that is cut from a file's text would keep all of that text alive.
        links: JSON.parse(JSON.stringify(inward ?? [], [...linkFields])),
        words: page?.text === undefined ? unread : Words.of(page.text)
      })
      site(split(name).space).add(split(name).path, page?.metadata)
      if (page?.text !== undefined && Projects.isConfig(page.path))
        site(split(name).space).configure(page.path, ConfigReader.read(page.path, page.text))
      fileLinks(name, true)
    },
    remove: (name) => {
      fileLinks(name, false)
      site(split(name).space).remove(split(name).path)
      site(split(name).space).configure(split(name).path, undefined)
      nodes.delete(name)
    },
    links: (name) => nodes.get(name)?.links ?? [],
    edges: (name) => {
      const { path, space } = split(name)
      return (nodes.get(name)?.links ?? []).flatMap((link): Edge | Array<Edge> => {
        const { line, target, type } = link
        if (isOwnAnchor(link)) return { target, type, line, to: name, leadsTo: "entry", anchor: target.slice(1) }
        const found = Targets.resolve(link, path, site(space))
        // The root is the site itself, which needs no entry.
        if (found === undefined || Targets.isOutside(found.path) || found.path === "") return []
        // A lone letter that names nothing is a code for a site's link template, as in Hugo's `[term](g)`.
        if (!found.exists && link.syntax === "url" && /^[a-z]$/.test(target)) return []
        const leadsTo = found.by === "folder" ? "folder" : found.exists ? "entry" : "nothing"
        const anchor = /#(.*)/s.exec(found.suffix)?.[1]
        return { target, type, line, to: join({ space, path: found.path }), leadsTo, anchor }
      })
    },
    suspects: (space, keys) =>
      Array.from(new Set(Array.from(keys).flatMap((key) => Array.from(sources.get(`${space}\0${key}`) ?? [])))),
    texts: (test) =>
      Array.from(nodes).flatMap(([name, { words }]) =>
        words === "unread" || (words !== "none" && test(words)) ? name : []
      )
  }
}
