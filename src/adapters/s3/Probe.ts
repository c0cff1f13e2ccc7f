/**
 * Finds out which conditions a server enforces, by trying them on a scratch object. Many ignore some without a word.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Client, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as Multipart from "./Multipart.js"
import * as ObjectFormat from "./ObjectFormat.js"

/** The conditions that a server enforces. */
export interface Support {
  readonly writes: boolean
  readonly deletes: boolean
  /** Whether it wants an ETag without quotes, as older versions of Ceph do. */
  readonly unquoted: boolean
}

/** A server that enforces nothing. */
const none: Support = { writes: false, deletes: false, unquoted: false }

/** The header for "only if it is still this object", or with no ETag for "only if there is none". */
export const condition = (etag: string | undefined, unquoted: boolean): Record<string, string> =>
  etag === undefined ? { "if-none-match": "*" } : { "if-match": unquoted ? etag : `"${etag}"` }

const wrongEtag = "00000000000000000000000000000000"
const body = "rex-content checks which conditions this server enforces. This object can be deleted.\n"

/** What became of a request. A passing failure says nothing about the server, and stays a failure. */
const outcome = (
  client: Client,
  request: Request,
  headers: Record<string, string>
): Effect.Effect<"done" | "unmet" | "refused", ContentError> =>
  Effect.matchEffect(client.send({ ...request, headers: { ...request.headers, ...headers } }), {
    onSuccess: () => Effect.succeed("done"),
    onFailure: (error) =>
      Errors.isRetryable(error) ? Effect.fail(error) : Effect.succeed(Errors.isUnmet(error) ? "unmet" : "refused")
  })

const withScratch = <A>(
  client: Client,
  prefix: string,
  use: (key: string, etag: string) => Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> =>
  Effect.suspend(() => {
    const key = `${prefix}.rex/probe/${Conditions.freshRevision()}`
    return Effect.flatMap(client.send({ method: "PUT", key, body }), ({ headers }) =>
      Effect.ensuring(
        use(key, ObjectFormat.bare(headers.get("etag") ?? "")),
        Effect.ignore(client.once({ method: "DELETE", key }))
      )
    )
  })

/** Tries PUT and DELETE. A condition counts only if it stops the wrong request and lets the right one through. */
export const conditions = (client: Client, prefix: string): Effect.Effect<Support, ContentError> =>
  withScratch(client, prefix, (key, first) =>
    Effect.gen(function* () {
      const put = (etag: string | undefined, unquoted: boolean) =>
        outcome(client, { method: "PUT", key, body }, condition(etag, unquoted))
      if ((yield* put(undefined, false)) !== "unmet") return none
      const unquoted = (yield* put(first, false)) !== "done"
      if (unquoted && (yield* put(first, true)) !== "done") return none
      if ((yield* put(wrongEtag, unquoted)) !== "unmet") return none

      const remove = (etag: string) => outcome(client, { method: "DELETE", key }, condition(etag, unquoted))
      if ((yield* remove(wrongEtag)) !== "unmet") return { writes: true, deletes: false, unquoted }
      // On an encrypted bucket, the same body gets a new ETag each time.
      const { headers } = yield* client.send({ method: "HEAD", key })
      return {
        writes: true,
        deletes: (yield* remove(ObjectFormat.bare(headers.get("etag") ?? ""))) === "done",
        unquoted
      }
    })
  ).pipe(Effect.catchTag("ContentAccessError", () => Effect.succeed(none)))

/** Whether conditions also hold on the completion of an upload in parts. */
export const multipart = (
  client: Client,
  prefix: string,
  { unquoted }: Support
): Effect.Effect<boolean, ContentError> =>
  withScratch(client, prefix, (key) =>
    Effect.every([wrongEtag, undefined], (etag) =>
      Multipart.upload(client, key, {}, Stream.succeed(Bytes.from(body))).pipe(
        Effect.flatMap((complete) =>
          client.send({ ...complete, headers: { ...complete.headers, ...condition(etag, unquoted) } })
        ),
        Effect.scoped,
        Effect.matchEffect({
          onSuccess: () => Effect.succeed(false),
          onFailure: (error) => (Errors.isRetryable(error) ? Effect.fail(error) : Effect.succeed(Errors.isUnmet(error)))
        })
      )
    )
  )
