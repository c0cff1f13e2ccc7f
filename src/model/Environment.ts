/**
 * Where the program runs, and what it can use there. A platform Layer provides it, and a test may provide another.
 */
import * as Context from "effect/Context"
import * as Layer from "effect/Layer"

/** The name of every kind of runtime. A dedicated or shared worker counts as `browser`. */
export const kinds = ["node", "browser", "serviceWorker", "edge", "deno", "bun", "reactNative"] as const

/** A kind of runtime. */
export type Kind = (typeof kinds)[number]

/** The name of every feature. */
export const featureNames = ["files", "indexedDB", "localStorage", "serviceWorker", "fetch", "workers"] as const

/** Something that a runtime may offer. */
export type Feature = (typeof featureNames)[number]

/** Whether a runtime offers each feature. */
export type Features = { readonly [Name in Feature]: boolean }

/** A runtime. */
export interface Service {
  readonly kind: Kind
  /** The runtime's own version, if it tells. */
  readonly version: string | undefined
  readonly features: Features
}

/** The runtime that the program is in. */
export class Environment extends Context.Tag("rex-content/Environment")<Environment, Service>() {}

/** What `make` takes. A feature that is left out is absent. */
export interface Sketch {
  readonly kind: Kind
  readonly version?: string | undefined
  readonly features?: Partial<Features> | undefined
}

/** An environment of your choosing. */
export const make = ({ features = {}, kind, version }: Sketch): Service => ({
  kind,
  version,
  features: Object.fromEntries(featureNames.map((name) => [name, features[name] === true])) as Features
})

/** Provides an environment of your choosing in place of the real one. */
export const layer = (sketch: Sketch): Layer.Layer<Environment> => Layer.sync(Environment, () => make(sketch))

/** The names that a registry's `environment` takes. `auto` is the real environment. */
export type Name = "node" | "browser" | "auto"

/** Whether a feature is present. `fs` is another name for `files`. An unknown name is not present. */
export const hasFeature = ({ features }: Service, name: string): boolean =>
  name === "fs" ? features.files : Object.hasOwn(features, name) && features[name as Feature]
