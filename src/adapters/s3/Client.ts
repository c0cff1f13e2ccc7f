/**
 * Signed requests to one bucket.
 */
import { AwsV4Signer } from "aws4fetch"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Encoding from "effect/Encoding"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import * as Backoff from "../../internal/Backoff.js"
import * as Callback from "../../internal/Callback.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { RequestError } from "./Errors.js"
import * as Errors from "./Errors.js"
import * as Md5 from "./Md5.js"
import type { Transport } from "./Transport.js"

/** An access key. */
export interface Credentials {
  readonly accessKeyId: string
  readonly secretAccessKey: string | Redacted.Redacted
  readonly sessionToken?: string | Redacted.Redacted | undefined
}

/** Where the bucket is, and how to talk to it. */
export interface ClientOptions {
  readonly bucket: string
  /** The server's URL, without the bucket. Amazon's for the region by default. */
  readonly endpoint?: string | URL | undefined
  /** `us-east-1` by default. */
  readonly region?: string | undefined
  /** A key, or a function that is asked for one before each request. Without it, requests are anonymous. */
  readonly credentials?: Credentials | (() => Callback.Awaitable<Credentials>) | undefined
  /** Whether the bucket goes in the path and not in the host name. True by default if `endpoint` is given. */
  readonly forcePathStyle?: boolean | undefined
  /** Three more tries by default. The delay starts at about 100 ms and doubles. */
  readonly retryOptions?:
    | { readonly maxRetries?: number | undefined; readonly retryDelay?: Duration.DurationInput | undefined }
    | undefined
  readonly fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined
}

/** A request about an object, or about the bucket if it has no key. */
export interface Request {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE"
  readonly key?: string
  readonly query?: Readonly<Record<string, string>>
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: Uint8Array | string
}

/** A successful reply with its body. */
export interface Reply {
  readonly headers: Headers
  readonly text: string
}

/** One bucket. */
export interface Client {
  /** Sends a request once. The body of the successful reply can be read until the Scope closes. */
  readonly open: (request: Request) => Effect.Effect<Response, RequestError, Scope.Scope>
  /** Sends a request once, and reads the reply. */
  readonly sendOnce: (request: Request) => Effect.Effect<Reply, RequestError>
  /** Sends a request that is safe to retry. */
  readonly send: (request: Request) => Effect.Effect<Reply, ContentError>
  /** Retries an effect while its failure is transient. */
  readonly retry: <A, E extends RequestError, R>(
    effect: Effect.Effect<A, E, R>,
    isTransient?: (failure: RequestError) => boolean
  ) => Effect.Effect<A, E, R>
  /** Whether one `open` may reach the server more than once. */
  readonly hasHiddenRetries: boolean
}

const reveal = (secret: unknown): unknown => (Redacted.isRedacted(secret) ? Redacted.value(secret) : secret)

// An error about a bad header would quote it, so what goes into one is checked first.
const isToken = (value: unknown): value is string => typeof value === "string" && /^[!-~]+$/.test(value)

const signingKey = (
  credentials: Credentials | undefined
): { accessKeyId: string; secretAccessKey: string; sessionToken?: string } | undefined => {
  const [accessKeyId, secretAccessKey] = [credentials?.accessKeyId, reveal(credentials?.secretAccessKey)]
  const sessionToken = reveal(credentials?.sessionToken)
  if (!isToken(accessKeyId) || typeof secretAccessKey !== "string") return undefined
  if (!sessionToken) return { accessKeyId, secretAccessKey }
  return isToken(sessionToken) ? { accessKeyId, secretAccessKey, sessionToken } : undefined
}

/** Whether a value is an access key. */
export const isCredentials = (value: unknown): boolean => signingKey(value as Credentials) !== undefined

/** Percent-encodes text as a signature wants it. */
export const encode = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)

const bucketUrl = ({ bucket, endpoint, forcePathStyle }: ClientOptions, region: string): string => {
  const url = new URL(endpoint ?? `https://s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`)
  const path = url.pathname.replace(/\/$/, "")
  // A dot in the host name would not match the server's wildcard certificate.
  return (forcePathStyle ?? (endpoint !== undefined || !/^[a-z\d-]+$/.test(bucket)))
    ? `${url.origin}${path}/${bucket}`
    : `${url.protocol}//${bucket}.${url.host}${path}`
}

/** A client that sends its requests over the transport. */
export const make = (options: ClientOptions, transport: Transport): Client => {
  const { credentials, region = "us-east-1" } = options
  const { maxRetries = 3, retryDelay = 100 } = options.retryOptions ?? {}
  const base = bucketUrl(options, region)
  const cache = new Map<string, ArrayBuffer>()

  let needsChecksums = false

  const sign = (url: string, method: string, headers: Record<string, string>): Effect.Effect<Headers, ContentError> =>
    Effect.gen(function* () {
      if (credentials === undefined) return new Headers(headers)
      const key = signingKey(
        typeof credentials === "function" ? yield* Callback.run("credentials", credentials) : credentials
      )
      if (key === undefined) {
        return yield* Failure.badArgument('The function "credentials" must give { accessKeyId, secretAccessKey }.')
      }
      // Each day and each new secret adds a derived key.
      if (cache.size > 8) cache.clear()
      const signed = yield* Errors.tryNetwork(() =>
        new AwsV4Signer({ ...key, url, method, headers, region, cache, service: "s3" }).sign()
      )
      return signed.headers
    })

  const exchange = (request: Request, withChecksum: boolean): ReturnType<Client["open"]> =>
    Effect.gen(function* () {
      const { body = null, key, method, query = {} } = request
      const search = Object.entries(query).map(([name, value]) => `${name}=${encode(value)}`)
      const path = key === undefined ? "" : `/${key.split("/").map(encode).join("/")}`
      const url = `${base}${path}${search.length === 0 ? "" : `?${search.join("&")}`}`
      const given = Object.entries(request.headers ?? {})
      if (withChecksum) given.push(["content-md5", Encoding.encodeBase64(Md5.digest(Bytes.from(body ?? "")))])
      // Bytes beyond ASCII, as in a file name that another tool set, would be signed as other bytes than are sent.
      const headers = yield* sign(url, method, Object.fromEntries(given.filter(([, value]) => !/[^\t -~]/.test(value))))
      for (const [name, value] of given) headers.set(name, value)
      // A proxy that compresses would change the length and the ETag. It may also change this, so it is not signed.
      headers.set("accept-encoding", "identity")
      // `fetch` would add "no-cache", and S3 would keep that as the object's own setting for all who download it.
      if ((method === "PUT" || method === "POST") && !headers.has("cache-control")) headers.set("cache-control", "")
      const response = yield* transport.send(url, { method, headers, body: body as BodyInit | null })
      if (response.ok) return response
      return yield* Effect.fail(Errors.fromReply(response, yield* Errors.tryNetwork(() => response.text())))
    })

  /** A reply to HEAD has no body. So the same request as a GET has to tell what a 400 means, such as an expired token. */
  const explain = (request: Request, bare: RequestError): ReturnType<Client["open"]> =>
    Effect.matchEffect(Effect.scoped(exchange({ ...request, method: "GET", headers: { range: "bytes=0-0" } }, false)), {
      onSuccess: () => exchange(request, false),
      onFailure: (failure) => Effect.fail(failure._tag === "Refusal" && failure.status !== 416 ? failure : bare)
    })

  const open: Client["open"] = (request) =>
    Effect.suspend(() => {
      const withChecksum = needsChecksums && request.method === "PUT"
      return Effect.catchTag(exchange(request, withChecksum), "Refusal", (refusal) => {
        if (request.method === "HEAD" && refusal.status === 400) return explain(request, refusal)
        if (request.method !== "PUT" || withChecksum || !Errors.wantsChecksum(refusal)) return Effect.fail(refusal)
        needsChecksums = true
        return exchange(request, true)
      })
    })

  const sendOnce: Client["sendOnce"] = (request) =>
    Effect.gen(function* () {
      const response = yield* open(request)
      const text = yield* Errors.tryNetwork(() => response.text())
      // Completing an upload answers 200 at once, and reports a later failure in the body.
      if (request.method === "POST" && /<Error[ >]/.test(text))
        return yield* Effect.fail(Errors.fromReply(response, text))
      return { headers: response.headers, text }
    }).pipe(Effect.scoped)

  const schedule = Backoff.schedule({ initial: Duration.toMillis(retryDelay), max: 20_000 })
  const retry: Client["retry"] = (effect, isTransient = Errors.isRetryable) =>
    Effect.retry(effect, { schedule, times: maxRetries, while: isTransient })

  return {
    open,
    sendOnce,
    retry,
    send: (request) => Effect.mapError(retry(sendOnce(request)), Errors.toContentError),
    hasHiddenRetries: transport.mayRetry
  }
}
