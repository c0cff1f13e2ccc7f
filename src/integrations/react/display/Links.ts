"use client"
/**
 * The entry that a link or an image means, by the rules of the references plugin.
 */
import * as Either from "effect/Either"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Targets from "../../../plugins/references/Targets.js"
import * as Address from "../../../registry/Address.js"
import { isStore } from "../../promise/Store.js"
import { useContentStore, useLive } from "../Reading.js"
import * as Requests from "../Requests.js"

/** Where a link leads in the store. */
export interface Target {
  readonly uri: string
  /** The anchor with its `#`, or `""`. */
  readonly hash: string
  /** True only if the store was asked, and has no such entry. */
  readonly isMissing: boolean
}

const canonical = (path: string): string => Either.getOrElse(ContentUri.parse(path), () => path)

/** All the links that are shown share one list, and so one index of it. */
const lookups = /* @__PURE__ */ new WeakMap<ReadonlyArray<string>, Targets.Lookup>()

const lookupIn = (uris: ReadonlyArray<string>, space: string): Targets.Lookup => {
  const known = lookups.get(uris)
  if (known !== undefined) return known
  const filed = new Map<string, Array<string>>()
  for (const uri of uris) {
    const path = canonical(space === "" ? uri : Address.parse(uri).path)
    for (const key of Targets.keysOf(path)) filed.get(key)?.push(path) ?? filed.set(key, [path])
  }
  const lookup: Targets.Lookup = (key) => filed.get(key) ?? []
  lookups.set(uris, lookup)
  return lookup
}

/** The target, or `undefined` if it is not in the store. The store is listed only for a link that names no file. */
export const useTarget = (pointer: Targets.Pointer, source: string): Target | undefined => {
  const isPlain = isStore(useContentStore())
  const { path, space } = isPlain ? { path: source, space: "" } : Address.parse(source)
  const from = canonical(path)
  const likeliest = Targets.resolve(pointer, from, () => [])
  const namesFile = pointer.syntax === "url" && /\.(?!html$)[a-z]\w*$/i.test(likeliest?.path ?? "")
  const mustList = likeliest !== undefined && !namesFile
  const [{ value: uris }] = useLive(mustList ? Requests.list(space === "" ? undefined : `${space}**`) : undefined)
  const found = uris === null ? likeliest : Targets.resolve(pointer, from, lookupIn(uris, space))
  if (found === undefined || found.path === "" || Targets.isOutside(found.path)) return undefined
  return {
    uri: isPlain ? ContentUri.format(found.path) : Address.format({ path: found.path, space }),
    hash: /#.*/s.exec(found.suffix)?.[0] ?? "",
    isMissing: uris !== null && !found.exists
  }
}
