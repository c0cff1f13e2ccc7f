/**
 * The Cache API in front of a server, for a service worker or a page. Without a server, the cache is the store itself.
 */

import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Eithers from "../../../internal/Eithers.js"
import * as Options from "../../../internal/Options.js"
import type { Given } from "../../../model/Authentication.js"
import type { Description } from "../../../model/Capabilities.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as CommonOptions from "../../common/CommonOptions.js"
import * as Member from "../../composite/Member.js"
import type { Driver, Traits } from "../../Driver.js"
import * as HttpAdapter from "../../http/HttpAdapter.js"
import { toBase } from "../../http/HttpOptions.js"
import * as AnswerCache from "./AnswerCache.js"
import * as CacheStorage from "./CacheStorage.js"
import { rules, type ServiceWorkerOptions } from "./ServiceWorkerOptions.js"
import * as Standalone from "./Standalone.js"
import * as Strategy from "./Strategy.js"

export { rules, type ServiceWorkerOptions }

// The common options apply in front of the cache, so the network side gets none of them.
const networkOf = (options: Given<ServiceWorkerOptions>): Given<HttpAdapter.HttpOptions> | undefined => {
  const { authentication, baseUrl, fetchOptions, headers, protocol, retryOptions } = options
  return baseUrl === undefined ? undefined : { authentication, baseUrl, fetchOptions, headers, protocol, retryOptions }
}

const traits = (network: Given<HttpAdapter.HttpOptions> | undefined): Traits => {
  if (network === undefined) return Standalone.traits
  const { capabilities, ...inherited } = Member.traits(HttpAdapter.describe(network))
  // A copy is kept whole, so a stream is not bounded in memory.
  const kept = capabilities?.filter((name) => name !== "streams")
  return { ...inherited, id: undefined, name: Standalone.traits.name, capabilities: kept }
}

const commonOf = (options: Given<ServiceWorkerOptions>): CommonOptions.CommonOptions =>
  options?.protocol === "static" ? { ...options, readOnly: true } : options

/** What the adapter can do with these options. */
export const describe = (options: Given<ServiceWorkerOptions> = {}): Description =>
  ContentAdapter.describe(traits(networkOf(options)), commonOf(options))

const driver = (options: Given<ServiceWorkerOptions>): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { cacheName = "rex-content", ...rest } = yield* Eithers.toEffect(
      Options.check("ServiceWorkerAdapter", options, rules)
    )
    const network = networkOf(options)
    const [serverOption] =
      Object.entries(rest).find(([name, value]) => value !== undefined && !(name in CommonOptions.rules)) ?? []
    if (network === undefined && serverOption !== undefined) {
      return yield* Failure.badArgument(
        `The option "${serverOption}" of ServiceWorkerAdapter needs a server. Give a "baseUrl".`
      )
    }
    yield* CacheStorage.check()
    if (network === undefined) return yield* Standalone.driver(cacheName, describe(options).constraints)

    const copies = AnswerCache.make(CacheStorage.make(cacheName, String(toBase(network.baseUrl))))
    const server = yield* Member.start(HttpAdapter.layer(network))
    return { ...traits(network), ...(yield* Strategy.driver(server, copies, options.cacheStrategy ?? "network-first")) }
  })

/** Copies of a server's entries in a cache, or with no `baseUrl` the entries themselves. */
export const layer = (
  options: Given<ServiceWorkerOptions> = {}
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> => ContentAdapter.layer(driver(options), commonOf(options))
