/**
 * The sites that the configuration files in a store describe.
 */
import * as ContentUri from "../../model/ContentUri.js"
import * as Generators from "./Generators.js"
import type { Config, Project } from "./Project.js"

/** The sites of one store. */
export interface Projects {
  readonly configs: () => ReadonlyArray<Config>
  /** The sites whose folder holds a path, the nearest first. */
  readonly around: (path: string) => ReadonlyArray<Project>
  /** Adds, replaces or removes a file. Gives the folders in which addresses may have changed. */
  readonly set: (path: string, config: Config | undefined) => ReadonlyArray<string>
}

const rootsOf = (path: string): ReadonlyArray<string> =>
  Array.from(new Set(Generators.all.flatMap(({ configuration }) => configuration?.rootOf(path) ?? [])))

/** Whether a path has the name of some tool's own file. */
export const isConfig = (path: string): boolean =>
  Generators.all.some(({ configuration }) => configuration?.rootOf(path) !== undefined)

/** The fields from which some site makes URLs. */
export const fields: ReadonlyArray<string> = /* @__PURE__ */ Array.from(
  /* @__PURE__ */ new Set(/* @__PURE__ */ Generators.all.flatMap(({ configuration }) => configuration?.fields ?? []))
)

/** Sites that start with these files. */
export const make = (initial: ReadonlyArray<Config>): Projects => {
  const configs = new Map<string, ReadonlyArray<Config>>()
  const projects = new Map<string, ReadonlyArray<Project>>()
  const around: Projects["around"] = (path) => {
    if (path === "" || projects.size === 0) return []
    const folder = ContentUri.dirname(path)
    return [...(projects.get(folder) ?? []), ...around(folder)]
  }
  const set: Projects["set"] = (path, config) =>
    rootsOf(path).filter((root) => {
      const files = [...(configs.get(root) ?? []).filter((each) => each.path !== path), ...(config ? [config] : [])]
      configs.set(
        root,
        files.sort((self, that) => ContentUri.compare(self.path, that.path))
      )
      const found = Generators.all.flatMap(({ configuration }) => {
        const own = files.filter((each) => configuration?.rootOf(each.path) === root)
        return (own.length > 0 && configuration?.project(root, own)) || []
      })
      if (found.length === 0) return projects.delete(root)
      projects.set(root, found)
      return true
    })
  for (const config of initial) set(config.path, config)
  return { around, set, configs: () => Array.from(new Set(Array.from(configs.values()).flat())) }
}
