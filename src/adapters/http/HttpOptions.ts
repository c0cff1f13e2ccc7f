/**
 * The Http adapter's options, and the rules that they are checked against.
 */
import type * as Duration from "effect/Duration"
import * as Options from "../../internal/Options.js"
import type { Authentication } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import * as CommonOptions from "../common/CommonOptions.js"

/** When to retry a request. */
export interface RetryOptions {
  /** 3 by default. */
  readonly maxRetries?: number | undefined
  /** The first wait, which doubles each time. 100 ms by default. */
  readonly retryDelay?: Duration.DurationInput | undefined
  /** The replies to try again after, besides network failures: 408, 429, 500, 502, 503 and 504 by default. */
  readonly retryStatusCodes?: ReadonlyArray<number> | undefined
}

/** How long reads are answered from memory. */
export interface CacheOptions {
  /** True by default, once `cacheOptions` is given. */
  readonly enabled?: boolean | undefined
  /** A bare number is seconds. 60 by default. */
  readonly maxAge?: Duration.DurationInput | undefined
  /** 100 by default. */
  readonly maxItems?: number | undefined
}

/** The Http adapter's options. */
export interface HttpOptions extends CommonOptions.CommonOptions {
  /** Where the server is mounted. In a browser it may be relative to the page. */
  readonly baseUrl: string | URL
  /** Sent with every request to that origin, and to no other. */
  readonly headers?: Readonly<Record<string, string>> | Headers | undefined
  readonly fetchOptions?: Omit<RequestInit, "method" | "body"> | undefined
  /** The functions that take these options also take the other forms of `AuthenticationInput`. */
  readonly authentication?: Authentication | undefined
  readonly retryOptions?: RetryOptions | undefined
  readonly cacheOptions?: CacheOptions | undefined
  /** Whether the server is a ReX server or serves plain files. By default, the adapter asks it. */
  readonly protocol?: "auto" | "rex" | "static" | undefined
}

const { boolean, callback, count, duration, either, listOf, nested, oneOf, positive, required, string } = Options

/** The address that every path is relative to, if the value is one. A path needs a page to start from. */
export const toBase = (value: unknown, page: string | undefined = globalThis.location?.href): URL | undefined => {
  if (typeof value !== "string" && !(value instanceof URL)) return undefined
  try {
    const url = new URL(value, page)
    if (!/^https?:$/.test(url.protocol) || url.username + url.password + url.search + url.hash !== "") return undefined
    return new URL(`${url.origin}${url.pathname.replace(/\/?$/, "/")}`)
  } catch {
    return undefined
  }
}

/** The rule for credentials, which a single call may also bring. */
export const authentication: Options.Rule = either(
  nested({ type: required(oneOf("basic")), username: required(string), password: required(string) }),
  nested({
    type: required(oneOf("basic")),
    credentials: required(nested({ username: required(string), password: required(string) }))
  }),
  nested({ type: required(oneOf("none")) }),
  nested({ type: required(oneOf("bearer")), token: required(string) }),
  nested({ type: required(oneOf("custom")), headerFactory: required(callback) })
)

/** The rules for the options. */
export const rules: Options.Rules<HttpOptions> = {
  ...CommonOptions.rules,
  baseUrl: required({
    expected: "an http: or https: address with no credentials, query or fragment",
    // A page's modules also run on its server, where an adapter with a path is made and never used.
    test: (value) =>
      (toBase(value) ?? (/^\.?\//.test(String(value)) ? toBase(value, "http://localhost") : undefined)) !== undefined
  }),
  headers: {
    expected: "a Headers, or an object whose values are strings",
    test: (value) => value instanceof Headers || (Metadata.isRecord(value) && Object.values(value).every(string.test))
  },
  fetchOptions: {
    expected: "an object of options for fetch, other than method and body",
    test: (value) => Metadata.isRecord(value) && value.method === undefined && value.body === undefined
  },
  authentication,
  retryOptions: nested({ maxRetries: count, retryDelay: duration, retryStatusCodes: listOf(count) }),
  cacheOptions: nested({ enabled: boolean, maxAge: duration, maxItems: positive }),
  protocol: oneOf("auto", "rex", "static")
}
