"use client"
/**
 * Resolves a link against a store that may change, and asks it only for what that link needs.
 */
import { useContext } from "react"
import type { Config } from "../../formats/links/Project.js"
import * as Projects from "../../formats/links/Projects.js"
import * as Links from "../../markdown/Links.js"
import { idPrefix } from "../../markdown/Sanitize.js"
import * as Pattern from "../../model/Pattern.js"
import type { Site } from "../../plugins/references/Sites.js"
import * as Targets from "../../plugins/references/Targets.js"
import * as RegistryResource from "../../promise/RegistryResource.js"
import * as Requests from "../Requests.js"
import { useLive } from "../useContent.js"
import { VaultContext } from "./Page.js"

/** Where a link leads in the store. */
interface Target extends Links.Target {
  /** True only if the store was asked, and has no such entry. */
  readonly isMissing: boolean
  /** Whether the store has yet to answer. */
  readonly isPending: boolean
}

const none: ReadonlyArray<never> = []

/** All the links that are shown share one list, and so what is made of it. */
interface Derived {
  readonly configs: Requests.Request<ReadonlyArray<Config>> | undefined
  sites: ReadonlyArray<Links.Listing & { readonly site: Site }>
}

const derived = /* @__PURE__ */ new WeakMap<ReadonlyArray<string>, Derived>()

const configsAt = (origin: Links.Origin, uris: ReadonlyArray<string>): Requests.Request<ReadonlyArray<Config>> => ({
  key: JSON.stringify(["configs", uris]),
  pattern: `${origin.space}{${uris.map((uri) => Pattern.quote(Links.originOf(uri, origin.isRegistry).path))}}`,
  load: async (store) => {
    const [{ read }, files] = await Promise.all([
      import("../../formats/links/ConfigReader.js"),
      Promise.all(uris.map((uri) => store.read(uri, { format: "source" })))
    ])
    return files.map(({ data, uri }) => read(Links.originOf(uri, origin.isRegistry).path, String(data)))
  }
})

const derivedFrom = (origin: Links.Origin, uris: ReadonlyArray<string>): Derived => {
  const known = derived.get(uris)
  if (known !== undefined) return known
  const files = uris.filter((uri) => Projects.isConfig(Links.originOf(uri, origin.isRegistry).path))
  const made = { configs: files.length === 0 ? undefined : configsAt(origin, files), sites: [] }
  derived.set(uris, made)
  return made
}

const siteOf = (origin: Links.Origin, listing: Links.Listing): Site => {
  const shared = derivedFrom(origin, listing.uris)
  const known = shared.sites.find(
    ({ configs, isVault, pages }) =>
      configs === listing.configs && pages === listing.pages && isVault === listing.isVault
  )
  const site = known?.site ?? Links.siteOf(origin, listing)
  // One with the pages' addresses, and one without.
  if (known === undefined) shared.sites = [{ ...listing, site }, ...shared.sites.slice(0, 1)]
  return site
}

const style = (origin: Links.Origin): Requests.Request<{ readonly isVault: boolean | undefined }> => ({
  key: JSON.stringify(["links", origin.space]),
  pattern: undefined,
  load: async (store) => ({
    isVault: await RegistryResource.ofEither(store)?.run((source) => Links.isVault(source, origin))
  })
})

/**
 * The target, or `undefined` if it is not in the store. A link that has a file's name is trusted, unless `mustList` is
 * set or the store is a vault. For any other the store is listed, and it is queried for one that matches no path.
 */
export const useTarget = (pointer: Targets.Pointer, origin: Links.Origin, mustList: boolean): Target | undefined => {
  const isInward = Targets.isInward(pointer)
  const likeliest = Links.resolve(pointer, origin, Links.emptySite, idPrefix)
  const [styled] = useLive(isInward ? style(origin) : undefined)
  const isVault = useContext(VaultContext) || styled.value?.isVault
  const isListed = isInward && (mustList || isVault === true || !likeliest?.namesFile)
  const [listed] = useLive(isListed ? Requests.list(Links.patternOf(origin)) : undefined)
  const uris = listed.value
  const [configured] = useLive(uris === null ? undefined : derivedFrom(origin, uris).configs)
  const configs = configured.value ?? none
  const among = (pages: Links.Listing["pages"]): Links.Target | undefined =>
    uris === null
      ? likeliest
      : Links.resolve(pointer, origin, siteOf(origin, { configs, isVault, pages, uris }), idPrefix)
  const byPath = among(none)
  const mustQuery = uris !== null && (configs.length > 0 || byPath?.exists === false)
  const [queried] = useLive(mustQuery ? Requests.query(Links.addressedPages(origin, configs.length > 0)) : undefined)
  const found = queried.value === null ? byPath : among(queried.value.entries)
  const isPending = listed.loading || configured.loading || queried.loading
  return found && { ...found, isPending, isMissing: uris !== null && !isPending && !found.exists }
}
