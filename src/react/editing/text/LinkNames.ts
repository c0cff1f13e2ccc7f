/**
 * How a page names another entry, so that the link leads there by the rules of the references plugin.
 */
import * as Links from "../../../markdown/Links.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Sites from "../../../plugins/references/Sites.js"
import * as Targets from "../../../plugins/references/Targets.js"
import type { Operations } from "../../../promise/Operations.js"
import { isStore } from "../../../promise/Store.js"

/** A page among the entries of its store. In a registry, that is the page's own store. */
export interface Place {
  readonly path: string
  readonly paths: ReadonlyArray<string>
  readonly site: Sites.Site
  readonly uriOf: (path: string) => string
}

/** Lists the store of the page at this URI. */
export const placeOf = async (store: Operations, uri: string): Promise<Place> => {
  const origin = Links.originOf(uri, !isStore(store))
  const paths = (await store.list(Links.patternOf(origin))).map((each) => Links.originOf(each, origin.isRegistry).path)
  const site = Sites.make()
  for (const path of paths) site.add(path)
  return { path: origin.path, paths, site, uriOf: (path) => Links.uriOf(origin, path) }
}

/** The entry that a wiki link leads to. A name counts only if a vault's rules and the general ones agree on it. */
export const resolve = (name: string, { path, site }: Place): string | undefined => {
  const [general, inVault] = [false, true].map((isVault) =>
    Targets.resolve({ syntax: "wiki", target: name }, path, { ...site, isVault })
  )
  return general?.exists && inVault?.exists && general.path === inVault.path ? general.path : undefined
}

/** The shortest name for a wiki link, or `undefined` if the path has characters that one cannot hold. */
export const wikiName = (target: string, place: Place): string | undefined =>
  [target.replace(/\.md$/, ""), target]
    .flatMap((path) => [ContentUri.basename(path), path, `/${path}`])
    .find((name) => !/[[\]|#^\\`*<$]|%%|==|~~|&\w+;|^\s|\s$/.test(name) && resolve(name, place) === target)

/** The relative URL of an entry. Letters of any script stay readable. */
export const url = (target: string, source: string): string => {
  const [from, to] = [source.split("/").slice(0, -1), target.split("/")]
  let shared = 0
  while (shared < from.length && shared < to.length - 1 && from[shared] === to[shared]) shared++
  const encode = (character: string): string =>
    character < "\x80" ? `%${character.charCodeAt(0).toString(16).toUpperCase()}` : encodeURIComponent(character)
  const path = "../".repeat(from.length - shared) + to.slice(shared).join("/")
  return path.replace(/[^\p{L}\p{N}\p{M}/._-]/gu, encode)
}

/** Text as the label of a Markdown link. */
export const label = (text: string): string => text.replace(/[\\[\]`*<&|$]|(?<![\p{L}\p{N}])_|([%=~])(?=\1)/gu, "\\$&")
