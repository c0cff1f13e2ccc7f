/**
 * The checks before any route: the token, CORS, and the host names under which a local server answers.
 */
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Redacted from "effect/Redacted"
import * as Protocol from "../adapters/http/Protocol.js"
import { ContentAccessError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import type { Incoming } from "./Incoming.js"
import * as Replies from "./Replies.js"
import type { ServerOptions } from "./ServerOptions.js"

type Headers = Incoming["headers"]

/** The checks that come before any route. */
export interface Checks {
  /** The reply to a preflight, or to a request that may go no further. */
  readonly intercept: (request: Incoming) => Replies.Reply | undefined
  /** The reply with the headers that let an allowed origin read it. Absent if no other origin is allowed. */
  readonly withCors: ((request: Incoming, reply: Replies.Reply) => Replies.Reply) | undefined
}

/** Compares in constant time. */
const isSecret = (given: string, secret: string): boolean => {
  let difference = given.length ^ secret.length
  for (let index = 0; index < given.length; index++) {
    difference |= given.charCodeAt(index) ^ secret.charCodeAt(index % secret.length)
  }
  return difference === 0
}

const secretIn = ({ authorization = "" }: Headers): string => {
  const [, scheme = "", value = ""] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? []
  if (scheme.toLowerCase() === "bearer") return value
  const pair = Either.getOrElse(Encoding.decodeBase64String(value), () => "")
  return pair.slice(pair.indexOf(":") + 1)
}

/** Whether a request brings this token. */
export const hasToken = (headers: Headers, token: string): boolean => isSecret(secretIn(headers), token)

const hostOf = (url: string): string | undefined => (URL.canParse(url) ? new URL(url).host : undefined)

/** Whether an origin is the server's own. A default port may be spelt in one and not in the other. */
const isAt = (origin: string, host: string | undefined): boolean =>
  host !== undefined && hostOf(origin) !== undefined && hostOf(origin) === hostOf(`${origin.split(":")[0]}://${host}`)

/** Whether a browser says that the request comes from another origin's page. `Sec-Fetch-Site` is right behind a proxy too. */
const isForeign = ({ headers, source }: Incoming): boolean => {
  const { host = hostOf(source.url ?? ""), origin, "sec-fetch-site": site } = headers
  if (site !== undefined) return site !== "same-origin" && site !== "none"
  return origin !== undefined && !isAt(origin, host)
}

const refusal = (message: string): ContentAccessError => new ContentAccessError({ message })

const exposed = `etag, content-range, accept-ranges, retry-after, ${Protocol.instanceHeader}`

const methods = "GET, HEAD, PUT, DELETE, POST, OPTIONS"

const preflight = ({ "access-control-request-headers": asked }: Headers): Replies.Reply => ({
  status: 204,
  headers: {
    allow: methods,
    "access-control-allow-methods": methods,
    ...(asked !== undefined && { "access-control-allow-headers": asked }),
    "access-control-max-age": "600"
  }
})

const originsIn = (cors: ServerOptions["cors"] = false): ReadonlyArray<string> => {
  if (typeof cors === "object") return "origin" in cors ? originsIn(cors.origin) : cors
  return cors === false ? [] : [cors === true ? "*" : cors]
}

/** Whether a form on another origin's page could have sent this request, with the user's cookies and no preflight. */
export const mayBeForm = ({ "content-type": type = "", cookie, origin, "sec-fetch-site": site }: Headers): boolean =>
  !ContentType.isJson(type) && (origin ?? cookie) !== undefined && site !== "same-origin"

/** The checks for these options. */
export const make = ({ cors, token }: ServerOptions): Checks => {
  const origins = originsIn(cors)
  const withCookies = !(typeof cors === "object" && "origin" in cors && cors.credentials === false)
  const secret = Redacted.isRedacted(token) ? Redacted.value(token) : token

  const intercept: Checks["intercept"] = (request) => {
    const { headers, method } = request
    const isRead = method === "GET" || method === "HEAD"
    if (!isRead && !origins.includes("*") && !origins.includes(headers.origin ?? "") && isForeign(request)) {
      return Replies.failure(refusal(`Pages from that origin may not use this server. Add it to the server's "cors".`))
    }
    // A browser sends its preflight without credentials.
    const isPreflight = method === "OPTIONS" && headers.origin !== undefined
    if (secret !== undefined && !isPreflight && !hasToken(headers, secret)) {
      const error = refusal(
        `The token is missing or wrong. Send the server's token as "Authorization: Bearer <token>".`
      )
      return Replies.failure(error, 401, { "www-authenticate": "Bearer" })
    }
    return method === "OPTIONS" ? preflight(headers) : undefined
  }

  const withCors: Checks["withCors"] = ({ headers: { origin = "" } }, reply) =>
    Replies.withHeaders(reply, {
      vary: "Origin",
      "access-control-expose-headers": exposed,
      ...(origins.includes(origin)
        ? { "access-control-allow-origin": origin, ...(withCookies && { "access-control-allow-credentials": "true" }) }
        : origins.includes("*") && { "access-control-allow-origin": "*" })
    })

  return { intercept, withCors: origins.length === 0 ? undefined : withCors }
}

/** Options of `checkHost`. */
export interface HostOptions extends Pick<ServerOptions, "cors"> {
  /** The names that the server goes by, besides `localhost` and any IP address. */
  readonly hosts?: ReadonlyArray<string> | undefined
}

const isOwnName = (host: string | undefined, hosts: ReadonlyArray<string>): boolean => {
  const name = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d+)?$/.exec(host?.toLowerCase() ?? "")?.[1] ?? ""
  return (
    /^(?:\[.*|\d+\.\d+\.\d+\.\d+|(?:.+\.)?localhost)$/.test(name) || hosts.some((each) => each.toLowerCase() === name)
  )
}

/**
 * Why a server on a private network should refuse a request, if it should. A hostile page can point its own name at
 * such a server, and then counts as the same origin. It cannot do that with an address, or with a name of yours.
 */
export const checkHost = (
  headers: { readonly [Name in "host" | "origin" | "sec-fetch-site"]?: string | undefined },
  { cors, hosts = [] }: HostOptions = {}
): ContentAccessError | undefined => {
  const { host, origin, "sec-fetch-site": site } = headers
  if (!isOwnName(host, hosts)) {
    return refusal("The server does not answer to that Host. Use its address, or add the name to its hosts.")
  }
  // A proxy may have put its own Host in. The browser still says whether the page has the origin that it asked.
  if (origin === undefined || (site === "same-origin" && isOwnName(hostOf(origin), hosts))) return undefined
  const origins = originsIn(cors)
  return isAt(origin, host) || origins.includes(origin) || origins.includes("*")
    ? undefined
    : refusal(`Pages from that Origin may not use this server. Add it to the server's "cors".`)
}
