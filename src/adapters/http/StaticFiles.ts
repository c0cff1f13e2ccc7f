/**
 * Reading from a server that only serves files.
 */
import * as Effect from "effect/Effect"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import type { Constraints } from "../../model/Capabilities.js"
import { annotate, ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import type { CallOptions, Derivable, Essentials, ReadOptions, Stored } from "../Driver.js"
import * as Errors from "./Errors.js"
import * as Transport from "./Transport.js"

/** What plain files allow. */
export interface StaticFiles extends Pick<Essentials, "read">, Pick<Derivable, "exists"> {}

type Op<A> = Effect.Effect<A, ContentError>

/** A path as it stands in a URL. */
export const encodePath = (path: string): string => path.split("/").map(encodeURIComponent).join("/")

/** Most servers make a tag from the size and the second of the last change, which a quick edit leaves the same. */
const revisionOf = (bytes: Uint8Array): string => {
  let low = 0x811c9dc5
  let high = bytes.length
  for (let index = 0; index < bytes.length; index++) {
    low = Math.imul(low ^ (bytes[index] as number), 0x01000193)
    high = Math.imul(high ^ low, 0x85ebca6b)
    high ^= high >>> 15
  }
  return [bytes.length, low >>> 0, high >>> 0].map((part) => part.toString(36)).join("-")
}

const declaredType = ({ headers }: Response): string => ContentType.essence(headers.get("content-type") ?? "")

/** Reads files through a transport. */
export const make = (transport: Transport.Transport, { defaultContentType, limits }: Constraints): StaticFiles => {
  const failureOf = (uri: string, response: Response): ContentError | undefined => {
    if (response.status === 404 || response.status === 410) return Errors.withStatus(Failure.notFound(uri), response)
    if (!response.ok) return Errors.fromStatus(response)
    const isPage = declaredType(response) === "text/html" && !(ContentType.fromUri(uri) ?? "html").includes("html")
    const message = `The server sent a web page for "${uri}", such as a login or fallback page. Check the path.`
    return isPage ? new ContentAdapterError({ uri, retryable: false, message }) : undefined
  }

  const request = <A>(
    method: "GET" | "HEAD",
    uri: string,
    call: CallOptions,
    use: (response: Response) => Op<A>
  ): Op<A> =>
    transport
      .attempt({ method, path: encodePath(uri) }, call, (response) => {
        const failure = failureOf(uri, response)
        return failure === undefined ? use(response) : Effect.fail(failure)
      })
      .pipe(Effect.scoped, transport.retry)

  const toStored = (uri: string, response: Response, format: ReadOptions["format"]): Op<Stored> =>
    Effect.gen(function* () {
      const bytes = yield* Buffering.collect(Transport.bodyOf(response), limits)
      const declared = declaredType(response)
      const contentType =
        ContentType.fromUri(uri) ??
        (ContentType.isValid(declared) && declared !== ContentType.binary ? declared : defaultContentType) ??
        ContentType.binary
      const entry: Stored = {
        uri,
        data: bytes,
        contentType,
        metadata: {},
        size: bytes.length,
        updatedAt: new Date(Date.parse(response.headers.get("last-modified") ?? "") || 0),
        revision: revisionOf(bytes)
      }
      if (format === "source") entry.source = bytes.slice()
      if (!File.hasFrontmatter(uri, contentType)) return entry
      const codec = yield* LazyCodec.load
      const file = { bytes, contentType }
      if (format !== undefined) return { ...entry, ...codec.viewBytes(uri, file, { limits }) }
      const view = codec.view(uri, file, { limits })
      return view._tag === "Right" ? { ...entry, ...view.right } : yield* annotate(view.left, { uri })
    })

  const read: StaticFiles["read"] = (uri, call) =>
    call.version === undefined
      ? request("GET", uri, call, (response) => toStored(uri, response, call.format))
      : Effect.fail(Failure.unsupported("Http", "versions", "Use a ReX server."))

  const exists: StaticFiles["exists"] = (uri, call) =>
    request("HEAD", uri, call, () => Effect.succeed(true)).pipe(
      Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
    )

  return { read, exists }
}
