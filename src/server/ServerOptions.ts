/**
 * The server's options, and the rules that they are checked against.
 */
import * as Redacted from "effect/Redacted"
import type { Awaitable } from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import type { Action } from "../middleware/Operation.js"

/** What `authorize` is asked. */
export interface AccessRequest {
  /** `list` is asked of a folder. Each entry in a list, query, search or event is then asked about as a `read`. */
  readonly action: Action
  /** A canonical path, or `""` for the root. It is in lower case if the store ignores case. */
  readonly uri: string
  /** The request's headers, by names in lower case or through `get`. */
  readonly headers: Readonly<Record<string, string | undefined>> & Pick<Headers, "get">
  /** The request's method. A query is a POST too, so let `action` say whether something changes. */
  readonly method: string
  /** The request's URL as the framework has it: whole in a web `Request`, and from the path on in Node. */
  readonly url: string
  /** The web `Request` or Node's request, with whatever earlier middleware put on it. */
  readonly request: unknown
}

type Origins = boolean | string | ReadonlyArray<string>

/** The server's options. */
export interface ServerOptions {
  /** A secret that every request must bring, as a bearer token or as the password of basic authentication. */
  readonly token?: string | Redacted.Redacted | undefined
  /** Only `true` allows the action. */
  readonly authorize?: ((request: AccessRequest) => Awaitable<boolean>) | undefined
  /** True by default, unless there is a `token` or `authorize`. */
  readonly readOnly?: boolean | undefined
  /** The other origins whose pages may use the server. `true` or `"*"` means all, without cookies. */
  readonly cors?: Origins | { readonly origin: Origins; readonly credentials?: boolean | undefined } | undefined
  /** Whether to serve names that start with a dot. */
  readonly dotfiles?: boolean | undefined
  /** The most bytes in a request's body. 64 MiB by default. */
  readonly maxBodySize?: number | undefined
  /** The path in front of every URL, where the framework does not take it off. */
  readonly mountPath?: string | undefined
}

/** The default of `maxBodySize`. */
export const maxBodySize: number = 64 * 1024 * 1024

const origin: Options.Rule = {
  expected: 'an origin such as "https://example.com"',
  test: (value) => typeof value === "string" && /^(?:\*|[a-z][a-z\d+.-]*:\/\/[^/\sA-Z*]+)$/.test(value)
}

const origins = Options.either(Options.boolean, origin, Options.listOf(origin))

const corsObject = Options.nested({ origin: Options.required(origins), credentials: Options.boolean })

/** Browsers send no cookies to a wildcard, so asking for both cannot be honoured. */
const wantsCookiesFromAll = (value: unknown): boolean => {
  const { credentials, origin } = value as { credentials?: boolean; origin: Origins }
  return credentials === true && [origin].flat().some((each) => each === true || each === "*")
}

/** The rules for the options. */
export const rules: Options.Rules<ServerOptions> = {
  token: {
    expected: "a string of printable ASCII, not empty and with no spaces",
    test: (value) => {
      const token = Redacted.isRedacted(value) ? Redacted.value(value) : value
      return typeof token === "string" && /^[!-~]+$/.test(token)
    }
  },
  authorize: Options.callback,
  readOnly: Options.boolean,
  cors: Options.either(origins, {
    expected: "{ origin, credentials }, where credentials need origins that are named",
    test: (value) => corsObject.test(value) && !wantsCookiesFromAll(value)
  }),
  dotfiles: Options.boolean,
  maxBodySize: Options.positive,
  mountPath: {
    expected: 'a path such as "/content"',
    test: (value) => typeof value === "string" && /^\/[^?#]*$/.test(value)
  }
}
