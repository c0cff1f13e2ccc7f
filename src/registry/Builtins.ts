/**
 * What `autoDiscover` registers. The registry imports no platform and no plugin, so each platform hands these down.
 */
import * as Context from "effect/Context"
import type * as Layer from "effect/Layer"
import type { ContentAdapter } from "../adapters/ContentAdapter.js"
import type { Description } from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import type * as Environment from "../model/Environment.js"
import type { Location } from "./Address.js"
import * as Features from "./Features.js"
import type { Plugin } from "./Plugin.js"

export type { Location }

/** An adapter that has not started yet. */
export interface Blueprint {
  readonly layer: Layer.Layer<ContentAdapter, ContentError>
  readonly description: Description
}

/** A platform's parts. */
export interface Service {
  /** By scheme, in lower case. Each is called once for each authority, and may throw a `ContentError` to refuse one. */
  readonly adapters: Readonly<Record<string, (location: Location) => Blueprint>>
  /** The adapter of the store `default`. */
  readonly defaultStore: Blueprint
  readonly plugins: ReadonlyArray<Plugin>
}

/** The parts that this platform has. */
export class Builtins extends Context.Tag("rex-content/Builtins")<Builtins, Service>() {}

/** Only the parts that an environment has the features for. The default store steps down as far as memory. */
export const within = (builtins: Service, environment: Environment.Service | undefined): Service => {
  if (environment === undefined) return builtins
  const works = (scheme: string): boolean => Features.works(scheme, environment)
  const adapters = Object.fromEntries(Object.entries(builtins.adapters).filter(([scheme]) => works(scheme)))
  const scheme = ["indexeddb", "localstorage", "memory"].find((each) => each in adapters)
  const isFit = scheme === undefined || builtins.defaultStore.description.schemes.every(works)
  const lesser = isFit ? undefined : adapters[scheme]?.({ scheme, authority: "" })
  return { adapters, defaultStore: lesser ?? builtins.defaultStore, plugins: builtins.plugins }
}
