/**
 * The server itself: from a request to its reply. The `HttpApp` and both handlers only adapt this to their framework.
 */

import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Hash from "effect/Hash"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Conditions from "../adapters/Conditions.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Envelope from "../formats/Envelope.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import {
  type ContentError,
  ContentNotFoundError,
  InvalidUriError,
  UnsupportedOperationError
} from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type { Store } from "../store/Store.js"
import * as Authentication from "./Authentication.js"
import { Caller } from "./Caller.js"
import * as ChangeLog from "./ChangeLog.js"
import * as EventRoute from "./EventRoute.js"
import * as FileRoutes from "./FileRoutes.js"
import * as IdempotencyCache from "./IdempotencyCache.js"
import * as Incoming from "./Incoming.js"
import * as PluginRoutes from "./PluginRoutes.js"
import * as ReadRoutes from "./ReadRoutes.js"
import * as Replies from "./Replies.js"
import type * as Route from "./Route.js"
import * as ServerOptions from "./ServerOptions.js"
import * as TransactionRoute from "./TransactionRoute.js"
import * as WriteRoutes from "./WriteRoutes.js"

/** Answers a request. Every failure becomes a reply. */
export type Router = (request: Incoming.Incoming) => Effect.Effect<Replies.Reply>

type Answer = Effect.Effect<Replies.Reply, ContentError>

/** A route for every call of the protocol. */
export const routes: Route.Routes<Protocol.Name> = {
  ...ReadRoutes.routes,
  ...WriteRoutes.routes,
  transaction: TransactionRoute.route,
  ...PluginRoutes.routes
}

const isCall = (name: string): name is Protocol.Name => Object.hasOwn(routes, name)

const notAllowed = (method: string, allow: string): Answer =>
  Effect.succeed(Replies.failure(Failure.badArgument(`This path takes no ${method}. Use ${allow}.`), 405, { allow }))

const noRoute = (remedy: string): Answer => {
  const message = `The server has no such route. ${remedy}`
  return Effect.succeed(Replies.failure(new UnsupportedOperationError({ capability: "route", message }), 404))
}

/** A path that ends in a slash is no entry's, though a store would read it as one. */
const atFolder = (method: string): Answer => {
  const message = `The path names a folder. Add an entry's name, or GET "${Protocol.prefix}list" to see the names.`
  const isRead = method === "GET" || method === "HEAD"
  return Effect.fail(isRead ? new ContentNotFoundError({ message }) : new InvalidUriError({ message }))
}

const decode = (path: string): string | undefined => {
  try {
    return path.includes("%") ? decodeURIComponent(path) : path
  } catch {
    return undefined
  }
}

/** The reply to a failure. The cause of the server's own failures goes only to the log. */
export const recover = (cause: Cause.Cause<ContentError>): Effect.Effect<Replies.Reply> => {
  const error = Option.getOrElse(Cause.failureOption(cause), () => Replies.unexpected(cause))
  const reply = Replies.failure(error)
  return Replies.isInternal(error) && !Replies.isStopping(error) && !Cause.isInterruptedOnly(cause)
    ? Effect.as(Effect.logError("The content server could not answer a request.", cause), reply)
    : Effect.succeed(reply)
}

/** A server for a store. Its event streams and unfinished changes end with the Scope. */
export const make = (
  store: Store,
  options: ServerOptions.ServerOptions
): Effect.Effect<Router, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { maxBodySize = ServerOptions.maxBodySize, mountPath = "/" } = yield* Eithers.toEffect(
      Options.check("ContentServer", options, ServerOptions.rules)
    )
    const root = mountPath.replace(/\/?$/, "/")
    const { constraints } = store.adapter.description
    const { intercept, withCors } = Authentication.make(options)
    const once = yield* IdempotencyCache.make
    const log = yield* ChangeLog.make(store)
    const instance = Conditions.freshRevision()

    const run = <Name extends Protocol.Name>(
      name: Name,
      input: unknown,
      exchange: Route.Exchange,
      data: Stream.Stream<Uint8Array, ContentError> = Stream.empty
    ): Effect.Effect<string, ContentError> =>
      Eithers.toEffect(Options.check(name, input as Protocol.Input<Name>, routes[name].rules)).pipe(
        Effect.flatMap((checked) => routes[name].answer(checked, exchange, data)),
        Effect.map(Envelope.encode)
      )

    const post = (name: Protocol.Name, exchange: Route.Exchange): Answer =>
      Effect.gen(function* () {
        const { request } = exchange.caller
        const { authorization, cookie, [Protocol.keyHeader]: key } = request.headers
        if (Authentication.mayBeForm(request.headers)) {
          const error = Failure.badArgument(
            `The body must be JSON. Send it with "Content-Type: ${Protocol.mediaType}".`
          )
          return Replies.failure(error, 415)
        }
        const body = yield* Eithers.toEffect(Incoming.body(request, maxBodySize))
        const { line, rest } =
          name === "upload"
            ? yield* Incoming.firstLine(body, constraints.limits.metadataBytes * 8)
            : { line: yield* Incoming.text(body), rest: undefined }
        const answer = run(name, yield* Eithers.toEffect(Incoming.parse(line)), exchange, rest)
        if (key === undefined || Protocol.kinds[name] !== "change") return Replies.sealed(yield* answer)
        // A key stands for one request of one caller, even if another caller picks the same key.
        return Replies.sealed(
          yield* once(JSON.stringify([key, name, Hash.string(line), authorization, cookie]), answer)
        )
      }).pipe(Effect.scoped)

    const call = (name: string, search: string, exchange: Route.Exchange): Answer => {
      const { method } = exchange.caller.request
      if (name !== "events" && !isCall(name)) return noRoute(`It has: ${Object.keys(routes).join(", ")}, events.`)
      if (name !== "events" && Protocol.kinds[name] !== "get") {
        return method === "POST" ? post(name, exchange) : notAllowed(method, "POST")
      }
      if (method !== "GET" && method !== "HEAD") return notAllowed(method, "GET, HEAD")
      const parameters = Object.fromEntries(new URLSearchParams(search))
      return name === "events"
        ? EventRoute.open(exchange, log, parameters)
        : Effect.map(run(name, parameters, exchange), (text) => Replies.sealed(text))
    }

    const route = (request: Incoming.Incoming): Answer => {
      const intercepted = intercept(request)
      if (intercepted !== undefined) return Effect.succeed(intercepted)
      const { method, url } = request
      if (!url.startsWith(root)) return noRoute(`Check the path against the server's "mountPath".`)
      const mark = url.indexOf("?")
      const encoded = url.slice(root.length, mark < 0 ? undefined : mark)
      const exchange: Route.Exchange = { store, caller: new Caller(options, constraints, request) }
      if (encoded.startsWith(Protocol.prefix)) {
        return call(encoded.slice(Protocol.prefix.length), mark < 0 ? "" : url.slice(mark), exchange).pipe(
          Effect.catchAllCause(recover),
          Effect.map((reply) => Replies.withHeaders(reply, { [Protocol.instanceHeader]: instance }))
        )
      }
      if (encoded === "" || encoded.endsWith("/")) return atFolder(method)
      const path = decode(encoded)
      if (path === undefined) {
        return Effect.fail(
          new InvalidUriError({ message: 'The path is not percent-encoded UTF-8. Send "%" as "%25".' })
        )
      }
      const uri = ContentUri.format(path)
      if (method === "GET" || method === "HEAD") return FileRoutes.get(exchange, uri)
      if (method === "PUT") return FileRoutes.put(exchange, uri)
      return method === "DELETE" ? FileRoutes.remove(exchange, uri) : notAllowed(method, "GET, HEAD, PUT, DELETE")
    }

    return (request) => {
      const reply = Effect.catchAllCause(
        Effect.suspend(() => route(request)),
        recover
      )
      return withCors === undefined ? reply : Effect.map(reply, (made) => withCors(request, made))
    }
  })
