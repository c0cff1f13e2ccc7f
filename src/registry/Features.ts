/**
 * One list of what a registry can do now.
 */
import type { Capability, Description } from "../model/Capabilities.js"
import * as Environment from "../model/Environment.js"

/** `storage` is where content can be kept, `content` what plugins do with it, and `sync` how changes travel. */
export type Category = "storage" | "content" | "sync"

/** Something that the registry can do. */
export interface Feature {
  /** A scheme, a plugin's id, a capability of some store, or `offline`. */
  readonly id: string
  readonly category: Category
}

const ofStores: ReadonlyArray<readonly [Capability, Category]> = [
  ["persistence", "storage"],
  ["transactions", "storage"],
  ["streams", "storage"],
  ["quota", "storage"],
  ["watch", "sync"]
]

const needs: Readonly<Record<string, Environment.Feature>> = {
  file: "files",
  indexeddb: "indexedDB",
  localstorage: "localStorage",
  http: "fetch",
  https: "fetch"
}

/** Whether an environment has what a scheme needs. With none given, every scheme works. */
export const works = (scheme: string, environment: Environment.Service | undefined): boolean =>
  environment === undefined || !Object.hasOwn(needs, scheme) || Environment.hasFeature(environment, needs[scheme] ?? "")

/** The features that these parts add up to, each once. */
export const of = (
  schemes: ReadonlyArray<string>,
  stores: ReadonlyArray<Description>,
  plugins: ReadonlyArray<string>
): Array<Feature> => [
  ...Array.from(
    new Set([...schemes, ...stores.flatMap((store) => store.schemes)]),
    (id): Feature => ({ id, category: "storage" })
  ),
  ...ofStores
    .filter(([id]) => stores.some((store) => store.capabilities[id]))
    .map(([id, category]) => ({ id, category })),
  ...(stores.some(({ id }) => id === "offline") ? [{ id: "offline", category: "sync" } as const] : []),
  ...plugins.map((id): Feature => ({ id, category: "content" }))
]

/** The features that are in the first list and not in the second. */
export const difference = (self: ReadonlyArray<Feature>, that: ReadonlyArray<Feature>): Array<Feature> =>
  self.filter(({ category, id }) => !that.some((other) => other.id === id && other.category === category))
