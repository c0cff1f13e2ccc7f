/**
 * Every entry's links. Where a link leads depends on what else exists, so links are kept as they are written and resolved
 * when asked. Both ends are filed under the last segment of the name, which keeps a change to one entry local.
 */
import type { Address } from "../../registry/Address.js"
import type { Host } from "../../registry/Host.js"
import type { Mention } from "./Mentions.js"
import * as Targets from "./Targets.js"

/** A link with the place that it leads to. */
export interface Edge extends Pick<Mention, "target" | "type" | "line"> {
  /** The name of the entry that it means. */
  readonly to: string
  readonly exists: boolean
}

/** Entries by name, and their links. */
export interface Graph {
  readonly add: (name: string, mentions: ReadonlyArray<Mention>) => void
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

/** An empty graph. */
export const make = ({ join, split }: Pick<Host, "join" | "split">): Graph => {
  const links = new Map<string, ReadonlyArray<Link>>()
  const paths = filing()
  const sources = filing()
  const lookup: Graph["lookup"] = (space) => (key) => paths.get(space, key)

  const file = (name: string, { path, space }: Address, isIn: boolean): void => {
    for (const key of Targets.keysOf(path)) paths.set(space, key, path, isIn)
    for (const key of links.get(name)?.flatMap((link) => Targets.keysFor(link, path)) ?? [])
      sources.set(space, key, name, isIn)
  }

  return {
    lookup,
    names: () => Array.from(links.keys()),
    has: (name) => links.has(name),
    add: (name, mentions) => {
      const address = split(name)
      const inward = mentions.filter((mention) => Targets.keysFor(mention, address.path).length > 0)
      // A string that is cut from a file's text would keep all of that text alive.
      links.set(name, JSON.parse(JSON.stringify(inward, ["syntax", "target", "type", "line"])))
      file(name, address, true)
    },
    remove: (name) => {
      file(name, split(name), false)
      links.delete(name)
    },
    edges: (name) => {
      const { path, space } = split(name)
      return (links.get(name) ?? []).flatMap((link) => {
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
      return Array.from(new Set(Targets.keysOf(path).flatMap((key) => Array.from(sources.get(space, key)))))
    }
  }
}
