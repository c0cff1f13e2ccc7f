/**
 * What a registry discovers on a platform: an adapter for each scheme, a default store and the plugins.
 */
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import * as LocalStorageAdapter from "../adapters/browser/localstorage/LocalStorageAdapter.js"
import * as HttpAdapter from "../adapters/http/HttpAdapter.js"
import * as MemoryAdapter from "../adapters/memory/MemoryAdapter.js"
import type { Description } from "../model/Capabilities.js"
import { InvalidUriError } from "../model/ContentError.js"
import * as AllPlugins from "../plugins/AllPlugins.js"
import type { Blueprint, Location, Service } from "../registry/Builtins.js"
import type { AdapterLayer } from "./AutoSelection.js"

/** An adapter module with its options. */
export const blueprint = <A>(
  module: { readonly describe: (options: A) => Description; readonly layer: (options: A) => AdapterLayer },
  options: A
): Blueprint => ({ layer: module.layer(options), description: module.describe(options) })

/** A scheme that has one place, and so takes no host. */
export const local =
  (only: Blueprint) =>
  ({ authority, scheme }: Location): Blueprint => {
    if (authority === "" || authority === "localhost") return only
    const message = `A ${scheme}: URI cannot name the host "${authority}". Write ${scheme}:path/to/entry.`
    throw new InvalidUriError({ uri: `${scheme}://${authority}`, message })
  }

const http = ({ authority, scheme }: Location): Blueprint => {
  const baseUrl = `${scheme}://${authority}/`
  // Passing the module itself would keep all its exports in a page's bundle.
  const module = { describe: HttpAdapter.describe, layer: HttpAdapter.layer }
  if (HttpAdapter.rules.baseUrl.test(baseUrl)) return blueprint(module, { baseUrl })
  const message = `An ${scheme}: URI needs a host, with no credentials. Write ${scheme}://host/path/to/entry.`
  throw new InvalidUriError({ message })
}

/** The parts that every platform has, with a platform's own. */
export const builtins = (defaultStore: Blueprint, adapters: Service["adapters"] = {}): Service => ({
  defaultStore,
  adapters: { memory: () => blueprint(MemoryAdapter, {}), http, https: http, ...adapters },
  plugins: AllPlugins.all()
})

/** A browser's schemes. The authority names the database, or the key prefix. */
export const browserSchemes = (): Service["adapters"] => ({
  indexeddb: ({ authority }) => blueprint(IndexedDBAdapter, { databaseName: authority || undefined }),
  localstorage: ({ authority }) => blueprint(LocalStorageAdapter, { keyPrefix: authority || undefined })
})
