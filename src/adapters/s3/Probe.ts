/**
 * Finds out which conditions a server enforces, by trying them on a scratch object. Many silently ignore some.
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

type Outcome = "done" | "preconditionFailed" | "refused"

/** The outcome of a request. A transient failure says nothing about the server, and stays a failure. */
const outcomeOf = (request: Effect.Effect<unknown, Errors.RequestError>): Effect.Effect<Outcome, ContentError> =>
  Effect.matchEffect(request, {
    onSuccess: () => Effect.succeed("done"),
    onFailure: (failure) =>
      Errors.isRetryable(failure)
        ? Effect.fail(Errors.toContentError(failure))
        : Effect.succeed(Errors.isPreconditionFailed(failure) ? "preconditionFailed" : "refused")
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
        use(key, ObjectFormat.unquote(headers.get("etag") ?? "")),
        Effect.ignore(client.sendOnce({ method: "DELETE", key }))
      )
    )
  })

/** Tries PUT and DELETE. A condition counts only if it stops the wrong request and lets the right one through. */
export const conditions = (client: Client, prefix: string): Effect.Effect<Support, ContentError> =>
  withScratch(client, prefix, (key, first) =>
    Effect.gen(function* () {
      const attempt = (request: Request) => outcomeOf(client.retry(client.sendOnce(request)))
      const put = (etag: string | undefined, unquoted: boolean) =>
        attempt({ method: "PUT", key, body, headers: condition(etag, unquoted) })
      if ((yield* put(undefined, false)) !== "preconditionFailed") return none
      const unquoted = (yield* put(first, false)) !== "done"
      if (unquoted && (yield* put(first, true)) !== "done") return none
      if ((yield* put(wrongEtag, unquoted)) !== "preconditionFailed") return none

      const remove = (etag: string) => attempt({ method: "DELETE", key, headers: condition(etag, unquoted) })
      if ((yield* remove(wrongEtag)) !== "preconditionFailed") return { writes: true, deletes: false, unquoted }
      // On an encrypted bucket, the same body gets a new ETag each time.
      const { headers } = yield* client.send({ method: "HEAD", key })
      return {
        writes: true,
        deletes: (yield* remove(ObjectFormat.unquote(headers.get("etag") ?? ""))) === "done",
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
        // A failure that leaves the Scope is what aborts the upload.
        Effect.flatMap((complete) =>
          client.retry(client.sendOnce({ ...complete, headers: { ...complete.headers, ...condition(etag, unquoted) } }))
        ),
        Effect.scoped,
        outcomeOf,
        Effect.map((outcome) => outcome === "preconditionFailed")
      )
    )
  )
