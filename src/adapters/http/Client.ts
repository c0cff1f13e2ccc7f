/**
 * The protocol's calls over a transport, and finding out whether the server speaks the protocol at all.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import {
  ContentAdapterError,
  type ContentError,
  type ErrorJson,
  fromJson,
  UnsupportedOperationError
} from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Conditions from "../Conditions.js"
import type { CallOptions, ChangeOptions } from "../Driver.js"
import type { HttpOptions } from "./HttpOptions.js"
import * as Protocol from "./Protocol.js"
import type { ServerDescription } from "./Remote.js"
import * as Transport from "./Transport.js"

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

const garbled = (cause: unknown): ContentAdapterError =>
  new ContentAdapterError({
    retryable: true,
    cause,
    message: 'The reply is not one that a ReX server gives. Check "baseUrl", and any proxy on the way.'
  })

const unknownOutcome = (cause: ContentError): ContentAdapterError =>
  new ContentAdapterError({
    retryable: true,
    cause,
    message: "The reply was lost and the server has restarted, so the change may have landed. Read the entry to see."
  })

/** The error that the server described. */
export const revive = (json: ErrorJson | undefined): ContentError => fromJson(json) ?? garbled(json)

const speaks = ({ headers }: Response): boolean =>
  ContentType.essence(headers.get("content-type") ?? "") === Protocol.mediaType

const valueIn = (response: Response): Effect.Effect<unknown, ContentError> =>
  Effect.flatMap(Effect.tryPromise({ try: () => response.text(), catch: Transport.unreachable }), (text) =>
    Either.mapLeft(Envelope.decode(text), (error) => ("version" in error.context ? error : garbled(error)))
  )

/** Fails with the error in a reply, which keeps its tag if a ReX server sent it. */
export const failureIn = (response: Response): Effect.Effect<never, ContentError> => {
  if (!speaks(response)) return Effect.fail(response.ok ? garbled(undefined) : Transport.refused(response))
  return Effect.flatMap(valueIn(response), (json) =>
    Effect.fail(Transport.withStatus(fromJson(json) ?? Transport.refused(response), response))
  )
}

/** The path of a GET. */
export const route = (name: string, input: object): string => {
  const query = new URLSearchParams(Object.entries(input).filter(([, value]) => value !== undefined)).toString()
  return `${Protocol.prefix}${name}${query === "" ? "" : "?"}${query}`
}

// A proxy may answer 404 while the server behind it starts, so that verdict does not last.
const staticMillis = 30_000

/** A client that asks the server what it is on first use. */
export const make = (transport: Transport.Transport, protocol: HttpOptions["protocol"] = "auto"): Client => {
  /** The run of the server that answered last. */
  let instance: string | undefined
  let known: Server | undefined = protocol === "static" ? protocol : undefined
  let staticUntil = 0

  const replyIn = (response: Response): Effect.Effect<unknown, ContentError> => {
    if (speaks(response)) instance = response.headers.get(Protocol.instanceHeader) ?? instance
    return response.ok && speaks(response) ? valueIn(response) : failureIn(response)
  }

  const probe = (options: CallOptions): Effect.Effect<Server, ContentError> =>
    Effect.gen(function* () {
      const response = yield* transport.open({ method: "GET", path: route("server", {}) }, options)
      if (protocol === "auto" && !speaks(response) && [200, 400, 403, 404, 410].includes(response.status)) {
        known = "static"
        staticUntil = Date.now() + staticMillis
        return known
      }
      const description = (yield* replyIn(response)) as ServerDescription | null
      if (description?.protocol === undefined) return yield* garbled(description)
      if (description.protocol > Protocol.version) {
        return yield* Envelope.tooNew("The server's protocol", description.protocol, Protocol.version)
      }
      known = description
      return known
    }).pipe(Effect.scoped, transport.repeat)

  const detect: Client["detect"] = (options) =>
    Effect.suspend(() => {
      if (typeof known === "object") return Effect.succeed(known)
      return protocol === "static" || Date.now() < staticUntil ? Effect.succeed("static" as const) : probe(options)
    })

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

  const exchange = (request: Transport.Outgoing, options: CallOptions): Effect.Effect<unknown, ContentError> =>
    Effect.scoped(Effect.flatMap(transport.open(request, options), replyIn))

  /** The key makes a repeat safe. Only a server that has restarted since can mistake the first attempt for a rival. */
  const change = (request: Transport.Outgoing, options: ChangeOptions): Effect.Effect<unknown, ContentError> => {
    const asked = instance
    let isInDoubt = false
    const key = encodeURIComponent(options.idempotencyKey ?? Conditions.freshRevision())
    const headers = { ...request.headers, [Protocol.keyHeader]: key }
    const once = exchange({ ...request, headers }, options)
    if (typeof request.body === "object" && "getReader" in request.body) return once
    return once.pipe(
      Effect.tapErrorTag("ContentAdapterError", () => Effect.sync(() => (isInDoubt = true))),
      transport.repeat,
      Effect.mapError((error) =>
        isInDoubt && instance !== asked && ["ContentConflictError", "ContentNotFoundError"].includes(error._tag)
          ? unknownOutcome(error)
          : error
      )
    )
  }

  const call: Client["call"] = (name, input, options, frame) =>
    Effect.flatMap(require(name, options), () => {
      const kind = Protocol.kinds[name]
      if (kind === "get") return transport.repeat(exchange({ method: "GET", path: route(name, input) }, options))
      const line = Envelope.encode(input)
      const request: Transport.Outgoing = {
        method: "POST",
        path: route(name, {}),
        headers: { "content-type": Protocol.mediaType },
        body: frame?.(`${line}\n`) ?? line
      }
      return kind === "post" ? transport.repeat(exchange(request, options)) : change(request, options)
      // The envelope has been checked, and its contents are the server's word.
    }) as Effect.Effect<never, ContentError>

  return { detect, known: () => known, require, call }
}
