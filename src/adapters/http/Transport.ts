/**
 * Requests to one server: credentials, redirects, retries and failures.
 */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Callback from "../../internal/Callback.js"
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import type { Authentication } from "../../model/Content.js"
import {
  annotate,
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  ContentOperationError
} from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Fetch } from "../common/PlatformFetch.js"
import type { CallOptions } from "../Driver.js"
import * as HttpOptions from "./HttpOptions.js"

/** One request. */
export interface Outgoing {
  readonly method: "GET" | "HEAD" | "POST"
  /** Encoded, and relative to the base. */
  readonly path: string
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Blob | ReadableStream<Uint8Array>
}

/** The way to one server. */
export interface Transport {
  /** Sends a request once. The connection is let go when the Scope closes. */
  readonly open: (request: Outgoing, call: CallOptions) => Effect.Effect<Response, ContentError, Scope.Scope>
  /** Runs an exchange again after a passing failure. Only what is safe to repeat may come here. */
  readonly repeat: <A, R>(exchange: Effect.Effect<A, ContentError, R>) => Effect.Effect<A, ContentError, R>
  /** How long to wait after this many failures in a row. */
  readonly backoff: (failures: number) => number
}

const longestWait = 30_000

/** The network failed, before or after the server got the request. */
export const unreachable = (cause: unknown): ContentAdapterError => {
  const inner = Predicate.hasProperty(cause, "cause") ? cause.cause : undefined
  const code = Predicate.hasProperty(inner, "code") ? ` (${String(inner.code)})` : ""
  const message = `The connection to the server failed${code}. Check "baseUrl", the network and the server's "cors".`
  return new ContentAdapterError({ retryable: true, cause, message })
}

/** The error with the status of the reply that brought it. */
export const withStatus = (error: ContentError, { headers, status }: Response): ContentError => {
  const retryAfter = headers.get("retry-after")
  return annotate(error, { context: retryAfter === null ? { status } : { status, retryAfter } })
}

/** The error for a reply that says no more than its status. Absence is for the caller to decide. */
export const refused = (response: Response): ContentError => {
  const { status } = response
  const said = `The server answered ${status}.`
  const retryable = status >= 500 || status === 408 || status === 429
  const remedy = retryable ? "Try again later." : 'Check "baseUrl".'
  return withStatus(
    status === 401 || status === 403
      ? new ContentAccessError({ message: `${said} Check "authentication".` })
      : status === 413
        ? new ContentLimitError({ message: `${said} Send less, or raise the body limit of the server or its proxy.` })
        : new ContentAdapterError({ retryable, message: `${said} ${remedy}` }),
    response
  )
}

/** A reply's body. */
export const bodyOf = ({ body }: Response): Stream.Stream<Uint8Array, ContentError> =>
  Stream.suspend(() => {
    if (body === null) return Stream.empty
    const reader = body.getReader()
    const next = Effect.tryPromise({ try: () => reader.read(), catch: (cause) => Option.some(unreachable(cause)) })
    return Stream.repeatEffectOption(
      Effect.flatMap(next, ({ done, value }) => (done ? Effect.fail(Option.none()) : Effect.succeed(value)))
    )
  })

const credentials = (given: Authentication | undefined): Effect.Effect<Record<string, string>, ContentError> => {
  if (given === undefined) return Effect.succeed({})
  if (given.type === "custom") return Callback.run("headerFactory", given.headerFactory)
  if (given.type === "bearer") return Effect.succeed({ authorization: `Bearer ${given.token}` })
  const pair = String.fromCharCode(...Bytes.from(`${given.username}:${given.password}`))
  return Effect.succeed({ authorization: `Basic ${btoa(pair)}` })
}

const merge = (...parts: ReadonlyArray<HeadersInit | undefined>): Headers => {
  const merged = new Headers()
  for (const part of parts) for (const [name, value] of new Headers(part)) merged.set(name, value)
  return merged
}

const misdirected = (): ContentAdapterError =>
  new ContentAdapterError({
    retryable: false,
    message: 'The server redirected a request that cannot safely follow. Set "baseUrl" to the final address.'
  })

/** What `Retry-After` asks for, in milliseconds. */
const askedWait = (header: unknown): number =>
  typeof header !== "string" ? 0 : /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now() || 0

const globalFetch: Fetch = (url, init) => Effect.tryPromise({ try: () => fetch(url, init), catch: (cause) => cause })

/** A transport to the server at `base`. */
export const make = (base: URL, options: HttpOptions.HttpOptions, fetcher: Fetch = globalFetch): Transport => {
  const { fetchOptions = {}, retryOptions = {} } = options
  const { maxRetries = 3, retryDelay = 100, retryStatusCodes = [408, 429, 500, 502, 503, 504] } = retryOptions
  const inBrowser = globalThis.location !== undefined
  const mayFollow = (fetchOptions.redirect ?? "follow") === "follow"

  const failure = (cause: unknown): ContentError =>
    fetchOptions.signal?.aborted
      ? new ContentOperationError({ reason: "aborted", cause, message: 'The signal in "fetchOptions" aborted.' })
      : unreachable(cause)

  /** `fetch` would carry custom headers to any origin that a redirect names, so redirects are followed here. */
  const follow = (
    url: URL,
    init: RequestInit,
    request: Outgoing & { readonly secrets: ReadonlyArray<string> },
    hops: number
  ): ReturnType<Transport["open"]> =>
    Effect.flatMap(Effect.mapError(fetcher(url.href, init, request.secrets), failure), (response) => {
      if (response.type === "opaqueredirect") return Effect.fail(misdirected())
      const location = [301, 302, 303, 307, 308].includes(response.status) ? response.headers.get("location") : null
      if (location === null) return Effect.succeed(response)
      if (!mayFollow || hops === 0 || !URL.canParse(location, url.href)) return Effect.fail(misdirected())
      const next = new URL(location, url)
      const isOwn = next.origin === base.origin
      const isSafe = request.method === "POST" ? isOwn && response.status >= 307 : /^https?:$/.test(next.protocol)
      if (!isSafe) return Effect.fail(misdirected())
      const bare: RequestInit = { ...init, headers: request.headers ?? {}, credentials: "omit" }
      return follow(next, isOwn ? init : bare, request, hops - 1)
    })

  const open: Transport["open"] = (request, { authentication = options.authentication }) =>
    Effect.gen(function* () {
      yield* Options.check("this call", { authentication }, { authentication: HttpOptions.authentication })
      const secrets = yield* credentials(authentication)
      const own = yield* Effect.try({
        try: () => merge(fetchOptions.headers, options.headers, secrets),
        // The cause is left out, because it quotes the value.
        catch: () => Failure.badArgument('A header is not valid in HTTP. Check "headers" and "authentication".')
      })
      const controller = new AbortController()
      const abort = (): void => controller.abort()
      if (fetchOptions.signal?.aborted) abort()
      fetchOptions.signal?.addEventListener("abort", abort, { signal: controller.signal })
      yield* Effect.addFinalizer(() => Effect.sync(abort))

      const { body, method, path } = request
      // A browser hides where a redirect leads, so it may follow one only if there is nothing to give away.
      const redirect = inBrowser && mayFollow && own.keys().next().done ? "follow" : "manual"
      const init: RequestInit = {
        ...(inBrowser && { cache: "no-cache" }),
        ...fetchOptions,
        method,
        body: body ?? null,
        headers: merge(own, request.headers),
        signal: controller.signal,
        redirect,
        // Node keeps a copy of a streamed body unless it is told that none will be needed.
        ...(typeof body === "object" && "getReader" in body && { duplex: "half", redirect: "error", window: null })
      }
      return yield* follow(new URL(base.href + path), init, { ...request, secrets: [...own.keys()] }, 10)
    })

  const backoff = (failures: number): number =>
    Math.min(longestWait, Duration.toMillis(retryDelay) * 2 ** Math.min(failures, 20)) * (1 + Math.random() / 4)

  const isPassing = (error: ContentError): boolean => {
    const { status } = error.context
    const retryable = error._tag === "ContentAdapterError" && error.retryable
    return typeof status === "number" ? retryStatusCodes.includes(status) && (retryable || status < 500) : retryable
  }

  const repeat = <A, R>(exchange: Effect.Effect<A, ContentError, R>, failures = 0): typeof exchange =>
    Effect.catchAll(exchange, (error) => {
      const asked = askedWait(error.context.retryAfter)
      return failures < maxRetries && isPassing(error) && asked <= longestWait
        ? Effect.delay(repeat(exchange, failures + 1), Math.max(asked, backoff(failures)))
        : Effect.fail(error)
    })

  return { open, repeat, backoff }
}
