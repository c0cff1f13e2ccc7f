/**
 * The entries of one store, filed under the last segment of each name that a link may give them.
 */
import { fold } from "../../adapters/common/Caseless.js"
import type { Address, Site as Entries } from "../../formats/links/Generator.js"
import * as Generators from "../../formats/links/Generators.js"
import * as Paths from "../../formats/links/Paths.js"
import type { Config } from "../../formats/links/Project.js"
import * as Projects from "../../formats/links/Projects.js"
import * as Published from "../../formats/links/Published.js"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"

/** What a generator sees of a store, and what the general rules need besides. */
export interface Site extends Entries {
  /** Whether Obsidian's rules apply. */
  readonly isVault: boolean
  /** The generators' own files. */
  readonly configs: () => ReadonlyArray<Config>
}

/** A site that follows its store. */
export interface Mutable extends Site {
  readonly add: (path: string, metadata?: ContentMetadata) => void
  readonly remove: (path: string) => void
  /** Takes in a generator's own file, or with none forgets it. */
  readonly configure: (path: string, config: Config | undefined) => void
}

/** The fields from which a page may take an address. */
export const addressFields: ReadonlyArray<string> = /* @__PURE__ */ Array.from(
  /* @__PURE__ */ new Set(/* @__PURE__ */ Generators.all.flatMap(({ fields = [] }) => fields))
)

const keptFields = /* @__PURE__ */ new Set([...addressFields, ...Projects.fields])

/** The part of some metadata that a site looks at. */
export const fieldsOf = (metadata: ContentMetadata): ContentMetadata => {
  const fields: ContentMetadata = {}
  for (const key of Object.keys(metadata)) if (keptFields.has(key)) fields[key] = metadata[key]
  return fields
}

/** The end of a URL that a server does not need. */
export const htmlEnding: RegExp = /(?:(?:^|\/)index)?\.html$/i

const addressesOf = (path: string, metadata: ContentMetadata, projects: Projects.Projects): ReadonlyArray<Address> => {
  const found: Array<Address> = []
  const add = (addresses: ReadonlyArray<Address> = []): void => {
    for (const address of addresses)
      found.push({ ...address, path: Paths.join("", address.path).replace(htmlEnding, "") })
  }
  for (const { addresses } of Generators.all) add(addresses?.(path, metadata))
  add(Published.addresses(path, metadata, projects.around(path)))
  return found
}

/** The key under which `named` looks for a path. */
export const keyOf = (path: string): string =>
  fold(ContentUri.basename(path).replace(/\.(?:md|mdx|markdown|html)$/i, ""))

/** An entry is filed under these keys, and any link to it asks for one of them. */
export const keysOf = (path: string, site: Site): ReadonlyArray<string> =>
  Array.from(new Set([path, Paths.pretty(path) ?? path, ...site.addresses(path).map((each) => each.path)].map(keyOf)))

const byNearness = (self: string, that: string): number => self.length - that.length || ContentUri.compare(self, that)

/** A site with no entries yet. */
export const make = (isVault: () => boolean = () => false, configs: ReadonlyArray<Config> = []): Mutable => {
  const projects = Projects.make(configs)
  /** The fields are kept, since a change of configuration gives other addresses. */
  const entries = new Map<string, { readonly addresses: ReadonlyArray<Address>; readonly fields: ContentMetadata }>()
  const filed = new Map<string, Set<string>>()
  const sorted = new Map<string, ReadonlyArray<string>>()
  /** The number of entries and folders in each folder. */
  const folders = new Map<string, number>()
  const count = (path: string, change: number): void => {
    for (let folder = ContentUri.dirname(path); folder !== ""; folder = ContentUri.dirname(folder)) {
      const total = (folders.get(folder) ?? 0) + change
      if (total > 0) folders.set(folder, total)
      else folders.delete(folder)
      // The folders above learn only of one that comes or goes.
      if (total > Math.max(0, change)) return
    }
  }
  const site: Mutable = {
    get isVault() {
      return isVault()
    },
    hasFolder: (path) => folders.has(path),
    has: (path) => entries.has(path),
    addresses: (path) => entries.get(path)?.addresses ?? addressesOf(path, {}, projects),
    projects: projects.around,
    configs: projects.configs,
    configure: (file, config) => {
      for (const root of projects.set(file, config)) {
        for (const [path, { fields }] of Array.from(entries).filter(
          ([each]) => Paths.below(root, each) !== undefined
        )) {
          site.remove(path)
          site.add(path, fields)
        }
      }
    },
    named: (path) => {
      const key = keyOf(path)
      const paths = filed.get(key)
      if (paths !== undefined && !sorted.has(key)) sorted.set(key, Array.from(paths).sort(byNearness))
      return sorted.get(key) ?? []
    },
    add: (path, metadata = {}) => {
      count(path, 1)
      const kept = fieldsOf(metadata)
      // A string that is cut from a file's text would keep all of that text alive.
      const fields = Object.keys(kept).length === 0 ? kept : structuredClone(kept)
      entries.set(path, { fields, addresses: addressesOf(path, fields, projects) })
      for (const key of keysOf(path, site)) {
        filed.set(key, (filed.get(key) ?? new Set<string>()).add(path))
        sorted.delete(key)
      }
    },
    remove: (path) => {
      for (const key of keysOf(path, site)) {
        if (filed.get(key)?.delete(path) && filed.get(key)?.size === 0) filed.delete(key)
        sorted.delete(key)
      }
      if (entries.delete(path)) count(path, -1)
    }
  }
  return site
}

/** A site as it will be when some entries have gone and others have come. */
export const changed = (site: Site, gone: (path: string) => boolean, come: Site): Site => {
  const joined = new WeakMap<ReadonlyArray<string>, ReadonlyArray<string>>()
  return {
    isVault: site.isVault,
    projects: come.projects,
    configs: come.configs,
    hasFolder: (path) => come.hasFolder(path) || (site.hasFolder(path) && !gone(path)),
    has: (path) => come.has(path) || (site.has(path) && !gone(path)),
    addresses: (path) => (come.has(path) ? come : site).addresses(path),
    named: (path) => {
      const before = site.named(path)
      if (before.length === 0) return come.named(path)
      const after =
        joined.get(before) ?? [...before.filter((each) => !gone(each)), ...come.named(path)].sort(byNearness)
      joined.set(before, after)
      return after
    }
  }
}

/** The keys that a function asks of a site that has no entries, but knows their addresses. */
export const keysAsked = ({ addresses }: Site, ask: (site: Site) => unknown): ReadonlyArray<string> => {
  const keys = new Set<string>()
  const named = (path: string): ReadonlyArray<string> => {
    keys.add(keyOf(path))
    return []
  }
  const has = (path: string): boolean => named(path).length > 0
  ask({ named, has, hasFolder: has, addresses, isVault: false, projects: () => [], configs: () => [] })
  return Array.from(keys)
}
