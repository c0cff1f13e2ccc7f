/**
 * The entry that a link or an image means, by the rules of the references plugin.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type { Element } from "hast"
import { Config } from "../adapters/common/Config.js"
import * as Vault from "../adapters/common/Vault.js"
import * as Paths from "../formats/links/Paths.js"
import type * as Project from "../formats/links/Project.js"
import * as Projects from "../formats/links/Projects.js"
import type { Summary } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import type { Query } from "../model/Query.js"
import * as Sites from "../plugins/references/Sites.js"
import * as Targets from "../plugins/references/Targets.js"
import * as Address from "../registry/Address.js"
import type { Registry } from "../registry/ContentRegistry.js"
import type { Host } from "../registry/Host.js"
import type { Operations, Store } from "../store/Store.js"
import * as Ids from "./Ids.js"
import * as Tree from "./Tree.js"

/** Where a page lies. */
export interface Origin extends Address.Address {
  readonly isRegistry: boolean
}

const canonical = (path: string): string => Either.getOrElse(ContentUri.parse(path), () => path)

/** The place of the entry with this URI. */
export const originOf = (uri: string, isRegistry: boolean): Origin => {
  const { path, space } = isRegistry ? Address.parse(uri) : { path: uri, space: "" }
  return { path: canonical(path), space, isRegistry }
}

/** The URI of a path in the same store as a page. */
export const uriOf = ({ isRegistry, space }: Origin, path: string): string =>
  isRegistry ? Address.format({ path, space }) : ContentUri.format(path)

/** The glob for all the entries that a page's links can reach. */
export const patternOf = ({ space }: Origin): string | undefined => (space === "" ? undefined : `${space}**`)

/** The query for the entries whose fields bear on their addresses. */
export const addressedPages = (origin: Origin, hasConfigs: boolean): Query => {
  const fields = new Set([...Sites.addressFields, ...(hasConfigs ? Projects.fields : [])])
  return {
    pattern: patternOf(origin),
    metadata: { $or: Array.from(fields, (field) => ({ [field]: { $exists: true } })) }
  }
}

/** What a store's links depend on. */
export interface Listing {
  readonly uris: ReadonlyArray<string>
  readonly pages: ReadonlyArray<Summary>
  readonly configs: ReadonlyArray<Project.Config>
  /** `undefined` leaves it to the listing. */
  readonly isVault: boolean | undefined
}

/** The index in which links are looked up. */
export const siteOf = ({ isRegistry }: Origin, { configs, isVault, pages, uris }: Listing): Sites.Site => {
  const site: Sites.Mutable = Sites.make(() => isVault ?? site.hasFolder(Vault.folder), configs)
  const fields = new Map(pages.map(({ metadata, uri }) => [uri, metadata]))
  for (const uri of uris) site.add(originOf(uri, isRegistry).path, fields.get(uri))
  return site
}

/** Whether a URI of this source may start with the name of a store. */
export const isRegistry = (source: Operations): boolean => "locate" in source

/** The store that has a page. Behind a registry of the Promise API is only a host. */
const storeOf = (source: Operations, origin: Origin): Effect.Effect<Store, ContentError> => {
  if (!origin.isRegistry) return Effect.succeed(source as Store)
  if ("places" in source)
    return Effect.map((source as Host).places(uriOf(origin, origin.path || "index.md")), ([{ store }]) => store)
  const { getDefaultStore, getStore } = source as Registry
  return origin.space === "" ? getDefaultStore() : getStore(Address.locationOf(origin.space).scheme)
}

/** Whether a store's config or its folder says that it has Obsidian's links. */
export const isVault = (source: Operations, origin: Origin): Effect.Effect<boolean | undefined> =>
  Effect.match(storeOf(source, origin), {
    onFailure: () => undefined,
    onSuccess: (store) => {
      const configured = Option.getOrUndefined(store.service(Config))?.links
      if (configured !== undefined) return configured === "obsidian"
      return Option.getOrUndefined(store.service(Vault.Vault))?.() || undefined
    }
  })

/** The target of an element, whose attribute has this value. */
export const pointerOf = (node: Element, written: string): Targets.Pointer =>
  Tree.notesOf(node).pointer ?? { syntax: "url", target: written }

/** Where a link leads in the store. */
export interface Target {
  readonly uri: string
  /** The id that it leads to, with a `#`, or `""`. */
  readonly hash: string
  /** Whether the site has that entry, or that folder. */
  readonly exists: boolean
  readonly isFolder: boolean
  /** Whether the link has the file's own name, so that it means the same in any site that has the file. */
  readonly namesFile: boolean
}

/** The `#id` that a link within its own page means, or `undefined` for any other link. */
export const ownHash = ({ syntax, target }: Targets.Pointer, prefix: string): string | undefined =>
  target.startsWith("#") ? `#${Ids.ofAnchor(target.slice(1), syntax === "wiki", prefix)}` : undefined

/** A site with no entries, in which a link leads to its likeliest path. */
export const emptySite: Sites.Site = /* @__PURE__ */ Sites.make()

/** `undefined` if the link leaves the store, or stays in its page. */
export const resolve = (
  pointer: Targets.Pointer,
  origin: Origin,
  site: Sites.Site,
  prefix: string
): Target | undefined => {
  const found = Targets.resolve(pointer, origin.path, site)
  if (found === undefined || found.path === "" || Targets.isOutside(found.path)) return undefined
  const isWiki = pointer.syntax === "wiki"
  const isNewNote = isWiki && !found.exists && ContentType.fromUri(found.path) === undefined
  const path = isNewNote ? `${found.path}.md` : found.path
  const anchor = /#(.*)/s.exec(found.suffix)?.[1] ?? ""
  // The anchor of a PDF or the like is for its viewer.
  const isPage =
    Paths.markdown.test(path) || !found.exists
      ? ContentType.isMarkdown(ContentType.fromUri(path.replace(/\.html$/, "")) ?? "text/markdown")
      : false
  return {
    uri: uriOf(origin, path),
    hash: anchor === "" ? "" : `#${isPage ? Ids.ofAnchor(anchor, isWiki || site.isVault, prefix) : anchor}`,
    exists: found.exists,
    isFolder: found.by === "folder",
    namesFile: pointer.syntax === "url" && /\.(?!html$)[a-z]\w*$/i.test(found.spelt)
  }
}

/** An entry's address by default: its path from the site's root. */
export const fromRoot = (uri: string): string =>
  `/${uri.replace(/^\.\//, "").split("/").map(encodeURIComponent).join("/")}`

/** Changes each address in a `srcset`. One that becomes `undefined` is left out. */
export const mapSrcSet = (value: string, change: (url: string) => string | undefined): string =>
  Array.from(value.matchAll(/([^\s,](?:\S*[^\s,])?)(?:,|(\s[^,]*))?/g), ([, url = "", size = ""]) => {
    const changed = change(url)
    return changed === undefined ? [] : changed.replace(/\s/g, encodeURIComponent) + size.trimEnd()
  })
    .flat()
    .join(", ")
