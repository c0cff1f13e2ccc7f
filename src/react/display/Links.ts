"use client"
/**
 * The entry that a link or an image means, by the rules of the references plugin.
 */
import * as Either from "effect/Either"
import type { Summary } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Sites from "../../plugins/references/Sites.js"
import * as Targets from "../../plugins/references/Targets.js"
import { isStore } from "../../promise/Store.js"
import * as Address from "../../registry/Address.js"
import * as Requests from "../Requests.js"
import { useContentStore, useLive } from "../useContent.js"

/** Where a link leads in the store. */
export interface Target {
  readonly uri: string
  /** The anchor with its `#`, or `""`. */
  readonly hash: string
  /** True only if the store was asked, and has no such entry. */
  readonly isMissing: boolean
}

const canonical = (path: string): string => Either.getOrElse(ContentUri.parse(path), () => path)

type Listing = ReadonlyArray<string | Summary>

/** All the links that are shown share one list, and so one index of it. */
const lookups = /* @__PURE__ */ new WeakMap<Listing, Sites.Site>()

const lookupIn = (listing: Listing, space: string): Sites.Site => {
  const known = lookups.get(listing)
  if (known !== undefined) return known
  const lookup: Sites.Mutable = Sites.make(() => lookup.hasFolder(".obsidian"))
  for (const item of listing) {
    const { metadata, uri } = typeof item === "string" ? { uri: item, metadata: {} } : item
    const path = canonical(space === "" ? uri : Address.parse(uri).path)
    lookup.add(path, metadata)
  }
  lookups.set(listing, lookup)
  return lookup
}

/** The entries that give themselves an address. */
const addressed = (pattern: string | undefined): ReturnType<typeof Requests.query> => {
  const $or = Sites.addressFields.map((field) => ({ [field]: { $exists: true } }))
  return Requests.query({ pattern, metadata: { $or } })
}

/**
 * The target, or `undefined` if it is not in the store. The store is listed only for a link that names no file, and
 * queried only for one that matches no path.
 */
export const useTarget = (pointer: Targets.Pointer, source: string): Target | undefined => {
  const isPlain = isStore(useContentStore())
  const { path, space } = isPlain ? { path: source, space: "" } : Address.parse(source)
  const from = canonical(path)
  const likeliest = Targets.resolve(pointer, from, Sites.make())
  const namesFile = pointer.syntax === "url" && /\.(?!html$)[a-z]\w*$/i.test(likeliest?.path ?? "")
  const mustList = likeliest !== undefined && !namesFile
  const pattern = space === "" ? undefined : `${space}**`
  const [{ value: uris }] = useLive(mustList ? Requests.list(pattern) : undefined)
  const byPath = uris === null ? likeliest : Targets.resolve(pointer, from, lookupIn(uris, space))
  const [{ loading, value: pages }] = useLive(
    uris !== null && byPath?.exists === false ? addressed(pattern) : undefined
  )
  const found = pages === null ? byPath : Targets.resolve(pointer, from, lookupIn(pages.entries, space))
  if (found === undefined || found.path === "" || Targets.isOutside(found.path)) return undefined
  return {
    uri: isPlain ? ContentUri.format(found.path) : Address.format({ path: found.path, space }),
    hash: /#.*/s.exec(found.suffix)?.[0] ?? "",
    isMissing: uris !== null && !loading && !found.exists
  }
}
