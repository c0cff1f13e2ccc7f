/**
 * Every entry's links. Where a link leads depends on what else exists, so links are kept as they are written and resolved
 * when asked. Both ends are filed under the last segment of the name, which keeps a change to one entry local.
 */
import * as Effect from "effect/Effect"
import * as ConfigReader from "../../formats/links/ConfigReader.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Host } from "../../registry/Host.js"
import type { Grep } from "../common/BulkReads.js"
import type { Digest, Link } from "./Digests.js"
import { isOwnAnchor, type Mention } from "./Mentions.js"
import * as NameTest from "./NameTest.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"
import type * as Words from "./Words.js"

/** A link with the place that it leads to. */
export interface Edge extends Pick<Mention, "target" | "type" | "line"> {
  /** The name of the entry or folder that it means. */
  readonly to: string
  readonly leadsTo: "entry" | "folder" | "nothing"
  /** Without its `#`. */
  readonly anchor: string | undefined
}

/** Some keys in one space. */
export interface Asking {
  readonly space: string
  readonly keys: ReadonlyArray<string>
}

/** Entries by name, and their links. */
export interface Graph {
  readonly add: (name: string, digest: Digest) => void
  readonly remove: (name: string) => void
  readonly names: () => Array<string>
  readonly has: (name: string) => boolean
  /** False for an entry whose links have not been looked for. */
  readonly isParsed: (name: string) => boolean
  /** An entry's links that stay inside its store, those to its own anchors included. */
  readonly edges: (name: string) => Array<Edge>
  /** Those links as they are written. */
  readonly links: (name: string) => ReadonlyArray<Targets.Pointer>
  /** The entries that have not been parsed. */
  readonly unparsed: () => Array<string>
  /** Those of them that may have a link that asks for one of the keys. */
  readonly toParse: (asking: Asking, grep: Grep) => Effect.Effect<Array<string>, ContentError>
  /** All the parsed entries with a link that asks for one of the keys. */
  readonly suspects: (asking: Asking) => Array<string>
  /** For an entry, the test of whether one of its links may ask for one of the keys. It resolves nothing. */
  readonly mayAsk: (asking: Asking) => (name: string) => (link: Targets.Pointer) => boolean
  /** The entries that may be text, but for those whose words are known and fail the test. */
  readonly texts: (test: (words: Words.Words) => boolean) => Array<string>
  readonly site: (space: string) => Sites.Site
}

/** A link such as `../`, which takes the name of what it leads to from the place of its own page. */
const nameless = /(?:^|\/)(?:\.\.?|index\.html)\/?(?:[?#]|$)/

/** Any link to a folder may lead to its index page, without spelling either name. */
const isIndexKey = (key: string): boolean => /^(?:_?index|readme)\b/.test(key)

/** An import leaves out the extension. */
const testFor = ({ keys }: Asking): NameTest.NameTest =>
  NameTest.make(keys.map((key) => (isIndexKey(key) ? "" : key.replace(/\.[jt]sx?$/, ""))))

/** An empty graph. `isVault` says whether a space has Obsidian's rules. */
export const make = ({ join, split }: Pick<Host, "join" | "split">, isVault: (space: string) => boolean): Graph => {
  const nodes = new Map<string, Digest>()
  const sites = new Map<string, Sites.Mutable>()
  /** The entries that ask for a key, by space and key. */
  const sources = new Map<string, Set<string>>()
  /** The keys that an entry is filed under there. Filing takes as long as resolving, so it waits until it is needed. */
  const filed = new Map<string, ReadonlyArray<string>>()
  const unfiled = new Set<string>()
  const site = (space: string): Sites.Mutable => {
    const known = sites.get(space) ?? Sites.make(() => isVault(space))
    sites.set(space, known)
    return known
  }

  /** The keys of the folders above an entry and above its addresses. */
  const ownKeys = (name: string): Array<string> => {
    const { path, space } = split(name)
    const paths = [
      path,
      ...site(space)
        .addresses(path)
        .map((address) => address.path)
    ]
    return paths.flatMap((each) => each.split("/").map(Sites.keyOf))
  }

  /** Tells whether a key is one of an entry's own, which its links may ask for without spelling it. */
  const hasOwnKey = ({ keys }: Asking): ((name: string) => boolean) => {
    const wanted = new Set(keys)
    return (name) => ownKeys(name).some((key) => wanted.has(key))
  }

  const unfiledIn = (space: string): Array<string> => Array.from(unfiled).filter((name) => split(name).space === space)

  const file = (name: string): void => {
    const { path, space } = split(name)
    const { links } = nodes.get(name) as Digest
    if (links === undefined) return
    const asked = new Set(links.some(({ target }) => nameless.test(target)) ? ownKeys(name) : [])
    const keysFor = Targets.memoize((link: Link) => Targets.keysFor(link, path, site(space)))
    for (const link of links) for (const key of keysFor(link)) asked.add(key)
    const keys = Array.from(asked, (key) => `${space}\0${key}`)
    for (const key of keys) sources.set(key, (sources.get(key) ?? new Set<string>()).add(name))
    filed.set(name, keys)
    unfiled.delete(name)
  }

  const unfile = (name: string): void => {
    for (const key of filed.get(name) ?? []) {
      if (sources.get(key)?.delete(name) && sources.get(key)?.size === 0) sources.delete(key)
    }
    filed.delete(name)
    unfiled.add(name)
  }

  const configure = (name: string, text: string | undefined): void => {
    const { path, space } = split(name)
    site(space).configure(path, text === undefined ? undefined : ConfigReader.read(path, text))
    // What a link asks for depends on the address of its page.
    for (const each of filed.keys()) unfile(each)
  }

  const isUnparsed = (name: string): boolean => nodes.has(name) && nodes.get(name)?.links === undefined

  return {
    site,
    names: () => Array.from(nodes.keys()),
    has: (name) => nodes.has(name),
    isParsed: (name) => !isUnparsed(name),
    add: (name, digest) => {
      const { path, space } = split(name)
      nodes.set(name, digest)
      unfiled.add(name)
      site(space).add(path, digest.fields)
      if (digest.config !== undefined) configure(name, digest.config)
    },
    remove: (name) => {
      const { path, space } = split(name)
      unfile(name)
      unfiled.delete(name)
      site(space).remove(path)
      if (nodes.get(name)?.config !== undefined) configure(name, undefined)
      nodes.delete(name)
    },
    links: (name) => nodes.get(name)?.links ?? [],
    edges: (name) => {
      const { path, space } = split(name)
      const edges: Array<Edge> = []
      for (const link of nodes.get(name)?.links ?? []) {
        const { line, target, type } = link
        if (isOwnAnchor(link)) edges.push({ target, type, line, to: name, leadsTo: "entry", anchor: target.slice(1) })
        const found = isOwnAnchor(link) ? undefined : Targets.resolve(link, path, site(space))
        // The root is the site itself, which needs no entry.
        if (found === undefined || Targets.isOutside(found.path) || found.path === "") continue
        // A lone letter that names nothing is a code for a site's link template, as in Hugo's `[term](g)`.
        if (!found.exists && link.syntax === "url" && /^[a-z]$/.test(target)) continue
        const leadsTo = found.by === "folder" ? "folder" : found.exists ? "entry" : "nothing"
        const hash = found.suffix.indexOf("#")
        const anchor = hash < 0 ? undefined : found.suffix.slice(hash + 1)
        edges.push({ target, type, line, to: join({ space, path: found.path }), leadsTo, anchor })
      }
      return edges
    },
    unparsed: () => Array.from(unfiled).filter(isUnparsed),
    toParse: (asking, grep) => {
      const names = unfiledIn(asking.space).filter(isUnparsed)
      return Effect.map(grep(names, testFor(asking)), (found) => {
        const [spelt, isOwn] = [new Set(found), hasOwnKey(asking)]
        return names.filter((name) => spelt.has(name) || isOwn(name))
      })
    },
    suspects: (asking) => {
      const { keys, space } = asking
      const [isSpelt, isOwn] = [testFor(asking), hasOwnKey(asking)]
      for (const name of unfiledIn(space)) {
        const { links = [] } = nodes.get(name) as Digest
        if (links.length > 0 && (isSpelt(links.map(({ target }) => target).join("\n")) || isOwn(name))) file(name)
      }
      return Array.from(new Set(keys.flatMap((key) => Array.from(sources.get(`${space}\0${key}`) ?? []))))
    },
    mayAsk: (asking) => {
      const [isSpelt, isOwn] = [testFor(asking), hasOwnKey(asking)]
      return (name) => (isOwn(name) ? () => true : ({ target }) => isSpelt(target))
    },
    texts: (test) => Array.from(nodes).flatMap(([name, { words }]) => (words !== undefined && test(words) ? name : []))
  }
}
