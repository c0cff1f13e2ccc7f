/**
 * The ServiceWorker adapter's options, and the rules that they are checked against.
 */
import * as Options from "../../../internal/Options.js"
import * as HttpAdapter from "../../http/HttpAdapter.js"
import * as Strategy from "./Strategy.js"

/** The ServiceWorker adapter's options. Those of the Http adapter say how to reach the server. */
export interface ServiceWorkerOptions extends Omit<HttpAdapter.HttpOptions, "baseUrl" | "cacheOptions"> {
  /** The server. Without one, content lives in the cache alone. */
  readonly baseUrl?: string | URL | undefined
  /** `rex-content` by default. */
  readonly cacheName?: string | undefined
  /** `network-first` by default. */
  readonly cacheStrategy?: Strategy.Strategy | undefined
}

const makeRules = (): Options.Rules<ServiceWorkerOptions> => {
  const { baseUrl, cacheOptions: _, ...http } = HttpAdapter.rules
  return {
    ...http,
    baseUrl: { ...baseUrl, required: false },
    cacheName: Options.string,
    cacheStrategy: Options.oneOf(...Strategy.names)
  }
}

/** The rules for the options. */
export const rules: Options.Rules<ServiceWorkerOptions> = /* @__PURE__ */ makeRules()
