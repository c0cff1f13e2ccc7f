/**
 * Reading from a server that only serves files.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import type { Constraints } from "../../model/Capabilities.js"
import { annotate, ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import type { CallOptions, Derivable, Essentials, Stored } from "../Driver.js"
import * as Transport from "./Transport.js"

/** What plain files allow. */
export interface StaticFiles extends Pick<Essentials, "read">, Pick<Derivable, "exists"> {}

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
  const find = (
    method: "GET" | "HEAD",
    uri: string,
    options: CallOptions
  ): Effect.Effect<Response, ContentError, Scope.Scope> =>
    Effect.flatMap(transport.open({ method, path: encodePath(uri) }, options), (response) => {
      if (response.status === 404 || response.status === 410) {
        return Effect.fail(Transport.withStatus(Failure.notFound(uri), response))
      }
      if (!response.ok) return Effect.fail(Transport.refused(response))
      const isPage = declaredType(response) === "text/html" && !(ContentType.fromUri(uri) ?? "html").includes("html")
      if (!isPage) return Effect.succeed(response)
      const message = `The server sent a web page for "${uri}", such as a login or fallback page. Check the path.`
      return Effect.fail(new ContentAdapterError({ uri, retryable: false, message }))
    })

  const read: StaticFiles["read"] = (uri, options) =>
    Effect.gen(function* () {
      if (options.version !== undefined) return yield* Failure.unsupported("Http", "versions", "Use a ReX server.")
      const response = yield* find("GET", uri, options)
      const file = yield* Buffering.collect(Transport.bodyOf(response), limits)
      const declared = declaredType(response)
      const contentType =
        ContentType.fromUri(uri) ??
        (ContentType.isValid(declared) && declared !== ContentType.binary ? declared : defaultContentType) ??
        ContentType.binary
      const entry: Stored = {
        uri,
        data: file,
        contentType,
        metadata: {},
        size: file.length,
        updatedAt: new Date(Date.parse(response.headers.get("last-modified") ?? "") || 0),
        revision: revisionOf(file)
      }
      if (options.format === "source") entry.source = file.slice()
      if (!File.hasFrontmatter(uri, contentType)) return entry
      const Document = yield* Effect.tryPromise({
        try: () => import("../../formats/Document.js"),
        catch: Transport.unreachable
      })
      const parts =
        options.format === undefined
          ? yield* Either.mapLeft(Document.decode(file, { limits }), (error) => annotate(error, { uri }))
          : Either.getOrUndefined(Document.decodeBytes(file, { limits }))
      return { ...entry, ...parts }
    }).pipe(Effect.scoped, transport.repeat)

  const exists: StaticFiles["exists"] = (uri, options) =>
    find("HEAD", uri, options).pipe(
      Effect.scoped,
      transport.repeat,
      Effect.as(true),
      Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
    )

  return { read, exists }
}
