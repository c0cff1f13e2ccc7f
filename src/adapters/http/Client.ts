/**
 * The protocol's calls over a transport, and finding out whether the server speaks the protocol at all.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import { type ContentError, UnsupportedOperationError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { CallOptions, ChangeOptions } from "../Driver.js"
import * as Errors from "./Errors.js"
import type { HttpOptions } from "./HttpOptions.js"
import * as Protocol from "./Protocol.js"
import type { ServerDescription } from "./Remote.js"
import type * as Transport from "./Transport.js"

/** A ReX server's description, or `"static"` for a server of plain files. */
export type Server = ServerDescription | "static"

/** A server, of either kind. */
export interface Client {
  /** Asks the server what it is, unless that is known. */
  readonly detect: (options: CallOptions) => Effect.Effect<Server, ContentError>
  /** What the server is, or `undefined` before the first call. */
  readonly known: () => Server | undefined
  /** Like `detect`, but fails unless the server speaks the protocol. */
  readonly require: (capability: string, options: CallOptions) => Effect.Effect<ServerDescription, ContentError>
  /** Makes a call. `frame` puts data behind the first line of an upload. */
  readonly call: <Name extends Protocol.Name>(
    name: Name,
    input: Protocol.Input<Name>,
    options: ChangeOptions,
    frame?: (line: string) => Blob | ReadableStream<Uint8Array>
  ) => Effect.Effect<Protocol.Output<Name>, ContentError>
}

type Op<A> = Effect.Effect<A, ContentError>

// A proxy may answer 404 while the server behind it starts, so a server that seemed static is asked again after this.
const staticMillis = 30_000

/** A client that asks the server what it is on first use. */
export const make = (transport: Transport.Transport, protocol: HttpOptions["protocol"] = "auto"): Client => {
  /** The run of the server that answered last. */
  let instance: string | undefined
  let known: Server | undefined = protocol === "static" ? protocol : undefined
  let staticUntil = protocol === "static" ? Number.POSITIVE_INFINITY : 0

  const decode = (response: Response): Op<unknown> => {
    if (!Protocol.isReply(response)) return Errors.fromReply(response)
    instance = response.headers.get(Protocol.instanceHeader) ?? instance
    return response.ok ? Errors.decodeReply(response) : Errors.fromReply(response)
  }

  /**
   * Proxies often refuse names that start with a dot, and hosts of plain files refuse what they lack in the same way. A
   * ReX server of any version answers for a folder's path with an envelope.
   */
  const hidesServer = (options: CallOptions): Effect.Effect<boolean> =>
    transport
      .attempt({ method: "GET", path: "rex-server/" }, options, (response) =>
        Effect.succeed(Protocol.isReply(response))
      )
      .pipe(
        Effect.scoped,
        Effect.orElseSucceed(() => false)
      )

  const identify = (response: Response, options: CallOptions): Op<Server> =>
    Effect.gen(function* () {
      if (protocol === "auto" && !Protocol.isReply(response) && [200, 400, 403, 404, 410].includes(response.status)) {
        if (!response.ok && (yield* hidesServer(options))) return yield* Effect.fail(Errors.blocked(response))
        staticUntil = (yield* Clock.currentTimeMillis) + staticMillis
        return "static"
      }
      const description = (yield* decode(response)) as ServerDescription | null
      if (description?.protocol === undefined) return yield* Errors.invalidReply(description)
      if (description.protocol > Protocol.version) {
        return yield* Envelope.tooNew("The server's protocol", description.protocol, Protocol.version)
      }
      return description
    })

  const probe = (options: CallOptions): Op<Server> =>
    transport
      .attempt({ method: "GET", path: Protocol.route("server") }, options, (response) => identify(response, options))
      .pipe(
        Effect.scoped,
        transport.retry,
        Effect.tap((server) => {
          known = server
        })
      )

  const detect: Client["detect"] = (options) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) =>
      typeof known === "object" || (known === "static" && now < staticUntil) ? Effect.succeed(known) : probe(options)
    )

  const require: Client["require"] = (capability, options) =>
    Effect.suspend(() => {
      if (typeof known === "object") return Effect.succeed(known)
      const message = `"${capability}" needs a ReX server, and this one serves plain files. Check "baseUrl", or use rex serve.`
      return Effect.filterOrFail(
        protocol === "static" ? detect(options) : probe(options),
        (server) => server !== "static",
        () => new UnsupportedOperationError({ capability, message })
      )
    })

  const attempt = (request: Transport.Outgoing, options: CallOptions): Effect.Effect<unknown, Transport.Failed> =>
    Effect.scoped(transport.attempt(request, options, decode))

  /** The key makes a retry safe. Only a server that has restarted since can take the first attempt for another writer's. */
  const change = (request: Transport.Outgoing, options: ChangeOptions): Op<unknown> => {
    const instanceBefore = instance
    let isInDoubt = transport.mayResend
    const key = encodeURIComponent(options.idempotencyKey ?? Conditions.freshRevision())
    const once = attempt({ ...request, headers: { ...request.headers, [Protocol.keyHeader]: key } }, options)
    if (typeof request.body === "object" && "getReader" in request.body) {
      return Effect.mapError(once, ({ error }) => error)
    }
    return once.pipe(
      Effect.tapError(({ error }) => Effect.sync(() => (isInDoubt ||= error._tag === "ContentAdapterError"))),
      transport.retry,
      Effect.mapError((error) =>
        isInDoubt &&
        instance !== instanceBefore &&
        ["ContentConflictError", "ContentNotFoundError"].includes(error._tag)
          ? Errors.unknownOutcome(error)
          : error
      )
    )
  }

  const call: Client["call"] = (name, input, options, frame) =>
    Effect.flatMap(require(name, options), () => {
      const kind = Protocol.kinds[name]
      if (kind === "get") return transport.retry(attempt({ method: "GET", path: Protocol.route(name, input) }, options))
      const line = Envelope.encode(input)
      const request: Transport.Outgoing = {
        method: "POST",
        path: Protocol.route(name),
        headers: { "content-type": Protocol.mediaType },
        body: frame?.(`${line}\n`) ?? line
      }
      return kind === "post" ? transport.retry(attempt(request, options)) : change(request, options)
      // The envelope has been checked. What is in it is trusted to have the type that the protocol gives it.
    }) as Op<never>

  return { detect, known: () => known, require, call }
}
