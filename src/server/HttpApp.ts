/**
 * The server in the platform's own requests and responses.
 */
import type * as HttpApp from "@effect/platform/HttpApp"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Bytes from "../model/Bytes.js"
import * as Incoming from "./Incoming.js"
import * as NodeBody from "./NodeBody.js"
import type { Reply } from "./Replies.js"
import type * as Router from "./Router.js"

// The platform's own stream cuts the connection when it is left early, and takes a web request with no body for a fault.
const bodyOf = (request: HttpServerRequest.HttpServerRequest, source: object): Incoming.Incoming["stream"] => {
  if (NodeBody.isNodeRequest(source)) return NodeBody.stream(source)
  return source instanceof Request ? Incoming.fromWeb(source) : request.stream
}

const toResponse = ({ body, headers, status }: Reply, source: object): HttpServerResponse.HttpServerResponse => {
  const node = NodeBody.isNodeRequest(source) ? source : undefined
  if (node !== undefined) NodeBody.discard(node, status)
  if (body === undefined) return HttpServerResponse.empty({ status, headers })
  if (Bytes.isBytes(body)) return HttpServerResponse.uint8Array(body, { status, headers })
  // The platform's Node server would end a failed download in good order, and leave the client waiting for the rest.
  const breakOff = Effect.sync(() => node?.socket.destroy())
  return HttpServerResponse.stream(
    Stream.tapErrorCause(body, () => breakOff),
    { status, headers }
  )
}

/** A router as an app. */
export const toApp = (router: Router.Router): HttpApp.Default =>
  Effect.flatMap(HttpServerRequest.HttpServerRequest, (request) => {
    const { headers, method, url } = request
    const source = request.source as Incoming.Incoming["source"]
    const reply = router({ headers, method, url, source, stream: Stream.suspend(() => bodyOf(request, source)) })
    // The platform runs an app uninterruptibly, and a client that leaves should stop its read.
    return Effect.map(Effect.interruptible(reply), (made) => toResponse(made, source))
  })
