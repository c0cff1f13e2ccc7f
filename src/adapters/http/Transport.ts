/**
 * Requests to one server: credentials, redirects, retries and failures.
 */

import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Backoff from "../../internal/Backoff.js"
import * as Callback from "../../internal/Callback.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import { type Given, normalize } from "../../model/Authentication.js"
import * as Bytes from "../../model/Bytes.js"
import type { Authentication } from "../../model/Content.js"
import { type ContentError, ContentOperationError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Fetch } from "../common/PlatformFetch.js"
import type { CallOptions } from "../Driver.js"
import * as Errors from "./Errors.js"
import * as HttpOptions from "./HttpOptions.js"

/** One request. */
export interface Outgoing {
  readonly method: "GET" | "HEAD" | "POST"
  /** Encoded, and relative to the base. */
  readonly path: string
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Blob | ReadableStream<Uint8Array>
}

/** Why an attempt failed, and the reply if one came. */
export interface Failed {
  readonly error: ContentError
  readonly response?: Response
}

/** The way to one server. */
export interface Transport {
  /** Sends a request once, and hands the reply to `use`. Its body can be read until the Scope closes. */
  readonly attempt: <A>(
    request: Outgoing,
    call: CallOptions,
    use: (response: Response) => Effect.Effect<A, ContentError>
  ) => Effect.Effect<A, Failed, Scope.Scope>
  /** Makes an attempt again after a transient failure. It must be safe to repeat. */
  readonly retry: <A, R>(attempt: Effect.Effect<A, Failed, R>) => Effect.Effect<A, ContentError, R>
  readonly backoff: Backoff.Settings
  /** Whether one attempt may send its request more than once, as the program's `HttpClient` may. */
  readonly mayResend: boolean
}

type Opening = Effect.Effect<Response, ContentError, Scope.Scope>

/** A reply's body. */
export const bodyOf = ({ body }: Response): Stream.Stream<Uint8Array, ContentError> =>
  Stream.suspend(() => {
    if (body === null) return Stream.empty
    const reader = body.getReader()
    const next = Effect.tryPromise({ try: () => reader.read(), catch: (cause) => Option.some(Errors.network(cause)) })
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

/** What a reply's `Retry-After` asks for, in milliseconds. */
const retryAfter = (response: Response | undefined, now: number): number => {
  const header = response?.headers.get("retry-after") ?? ""
  return /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now || 0
}

const globalFetch: Fetch = (url, init) => Effect.tryPromise({ try: () => fetch(url, init), catch: (cause) => cause })

/** A transport to the server at `base`. */
export const make = (base: URL, options: Given<HttpOptions.HttpOptions>, fetcher: Fetch = globalFetch): Transport => {
  const { fetchOptions = {}, retryOptions = {} } = options
  const { maxRetries = 3, retryDelay = 100, retryStatusCodes = [408, 429, 500, 502, 503, 504] } = retryOptions
  const inBrowser = globalThis.location !== undefined
  const mayFollow = (fetchOptions.redirect ?? "follow") === "follow"

  const failure = (cause: unknown): ContentError =>
    fetchOptions.signal?.aborted
      ? new ContentOperationError({ reason: "aborted", cause, message: 'The signal in "fetchOptions" aborted.' })
      : Errors.network(cause)

  /** `fetch` would carry custom headers to any origin that a redirect names, so redirects are followed here. */
  const follow = (
    url: URL,
    init: RequestInit,
    request: Outgoing & { readonly secrets: ReadonlyArray<string> },
    hops: number
  ): Opening =>
    Effect.flatMap(Effect.mapError(fetcher(url.href, init, request.secrets), failure), (response) => {
      if (response.type === "opaqueredirect") return Effect.fail(Errors.redirected())
      const location = [301, 302, 303, 307, 308].includes(response.status) ? response.headers.get("location") : null
      if (location === null) return Effect.succeed(response)
      if (!mayFollow || hops === 0 || !URL.canParse(location, url.href)) return Effect.fail(Errors.redirected())
      const next = new URL(location, url)
      const isOwn = next.origin === base.origin
      const isSafe = request.method === "POST" ? isOwn && response.status >= 307 : /^https?:$/.test(next.protocol)
      if (!isSafe) return Effect.fail(Errors.redirected())
      const bare: RequestInit = { ...init, headers: request.headers ?? {}, credentials: "omit" }
      return follow(next, isOwn ? init : bare, request, hops - 1)
    })

  const open = (request: Outgoing, call: CallOptions): Opening =>
    Effect.gen(function* () {
      const { authentication = options.authentication } = call
      yield* Eithers.toEffect(
        Options.check("this call", { authentication }, { authentication: HttpOptions.authentication })
      )
      const secrets = yield* credentials(normalize(authentication))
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

  const attempt: Transport["attempt"] = (request, call, use) =>
    Effect.matchEffect(open(request, call), {
      onFailure: (error) => Effect.fail<Failed>({ error }),
      onSuccess: (response) => Effect.mapError(use(response), (error) => ({ error, response }))
    })

  const backoff = { initial: Duration.toMillis(retryDelay), max: 30_000 }

  /** A ReX server says whether its own 5xx is worth a retry. */
  const isTransient = ({ error, response }: Failed): boolean =>
    response === undefined || response.ok
      ? Errors.isRetryable(error)
      : retryStatusCodes.includes(response.status) && (Errors.isRetryable(error) || response.status < 500)

  const retry = <A, R>(once: Effect.Effect<A, Failed, R>, retries = 0): Effect.Effect<A, ContentError, R> =>
    Effect.catchAll(once, (failed) =>
      Effect.gen(function* () {
        const asked = retryAfter(failed.response, yield* Clock.currentTimeMillis)
        if (retries >= maxRetries || !isTransient(failed) || asked > backoff.max) return yield* failed.error
        yield* Effect.sleep(Math.max(asked, yield* Backoff.millis(backoff, retries)))
        return yield* retry(once, retries + 1)
      })
    )

  return { attempt, retry, backoff, mayResend: fetcher !== globalFetch }
}
