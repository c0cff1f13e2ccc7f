/**
 * Finds out what a server does, by trying it on a scratch object. Many silently ignore some conditions.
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
import * as ObjectSettings from "./ObjectSettings.js"
import * as Xml from "./Xml.js"

/** The conditions that a server enforces. */
export interface Support {
  readonly writes: boolean
  readonly deletes: boolean
  /** Whether it wants an ETag without quotes, as older versions of Ceph do. */
  readonly unquoted: boolean
}

/** What the probe of conditions found. */
export interface Findings extends Support {
  /** The server enforces conditions on PUT, except that `If-Match` passes if there is no object. */
  readonly ignoresAbsence?: boolean
}

/** Where to probe. */
export interface Place {
  readonly client: Client
  readonly prefix: string
  /** The option `headers`. A bucket's policy may demand their encryption. */
  readonly headers: ObjectSettings.Settings | undefined
}

/** A server that enforces nothing. */
const none: Support = { writes: false, deletes: false, unquoted: false }

/** The header for "only if it is still this object", or with no ETag for "only if there is none". */
export const condition = (etag: string | undefined, unquoted: boolean): Record<string, string> =>
  etag === undefined ? { "if-none-match": "*" } : { "if-match": unquoted ? etag : `"${etag}"` }

const folder = ".rex/probe"
const wrongEtag = "00000000000000000000000000000000"
const body = "rex-content checks which conditions this server enforces. This object can be deleted.\n"

type Outcome = "done" | "preconditionFailed" | "refused"
type Op<A> = Effect.Effect<A, ContentError>

/** The outcome of a request. A transient failure says nothing about the server, and stays a failure. */
const outcomeOf = (request: Effect.Effect<unknown, Errors.RequestError>): Op<Outcome> =>
  Effect.matchEffect(request, {
    onSuccess: () => Effect.succeed("done"),
    onFailure: (failure) =>
      Errors.isRetryable(failure) || Errors.isUnauthenticated(failure)
        ? Effect.fail(Errors.toContentError(failure))
        : Effect.succeed(Errors.isPreconditionFailed(failure) ? "preconditionFailed" : "refused")
  })

const mayNotWrite = (error: ContentError): boolean =>
  error._tag === "ContentAccessError" && !Errors.isUnauthenticated(error)

/** An object to experiment on. */
interface Scratch {
  readonly key: string
  readonly etag: string
  /** Sends a request about it or a key below it. All that this stores is removed at the end, versions included. */
  readonly send: (request: Request & { readonly key: string }) => Effect.Effect<Headers, Errors.RequestError>
  readonly create: (key: string) => Effect.Effect<Headers, Errors.RequestError>
}

const withScratch = <A>({ client, headers, prefix }: Place, use: (scratch: Scratch) => Op<A>): Op<A> =>
  Effect.suspend(() => {
    const key = `${prefix}${folder}/${Conditions.freshRevision()}`
    const encryption = ObjectSettings.forNew(headers, folder)
    const stored = new Map<string, { etag: string; readonly versions: Set<string> }>()
    const send: Scratch["send"] = (request) => {
      const sent =
        request.method === "PUT" ? { ...request, body, headers: { ...encryption, ...request.headers } } : request
      return Effect.map(client.retry(client.sendOnce(sent)), ({ headers }) => {
        const object = stored.get(request.key) ?? { etag: "", versions: new Set() }
        const version = headers.get("x-amz-version-id")
        if (version !== null) object.versions.add(version)
        object.etag = ObjectFormat.unquote(headers.get("etag") ?? object.etag)
        stored.set(request.key, object)
        return headers
      })
    }
    /** A bucket's policy may deny a request that has no condition. */
    const orConditional = (request: Request & { readonly key: string }, etag?: string) =>
      Effect.catchIf(send(request), Errors.isDenied, () => send({ ...request, headers: condition(etag, false) }))
    const create: Scratch["create"] = (key) => orConditional({ method: "PUT", key })
    const remove = Effect.gen(function* () {
      for (const [key, { etag, versions }] of Array.from(stored).reverse()) {
        const purged = yield* Effect.forEach(Array.from(versions), (versionId) =>
          Effect.isSuccess(client.sendOnce({ method: "DELETE", key, query: { versionId } }))
        )
        if (purged.length === 0 || purged.includes(false)) {
          yield* Effect.ignore(orConditional({ method: "DELETE", key }, etag))
        }
      }
    })
    return Effect.flatMap(Effect.mapError(create(key), Errors.toContentError), (headers) =>
      Effect.ensuring(use({ key, etag: ObjectFormat.unquote(headers.get("etag") ?? ""), send, create }), remove)
    )
  })

/** Whether the server says that the bucket keeps no versions, or knows of no such thing. This writes nothing. */
export const isUnversioned = (client: Client): Op<boolean> =>
  Effect.matchEffect(client.retry(client.sendOnce({ method: "GET", query: { versioning: "" } })), {
    onSuccess: ({ text }) => Effect.succeed(Xml.first(text, "Status") === undefined),
    onFailure: (failure) =>
      failure._tag === "Refusal" && !Errors.isRetryable(failure)
        ? Effect.succeed(failure.status !== 403)
        : Effect.fail(Errors.toContentError(failure))
  })

/** Tries PUT and DELETE. A condition counts only if it stops the wrong requests and lets the right one through. */
export const conditions = (place: Place): Op<Findings> =>
  withScratch(place, ({ etag: first, key, send }) =>
    Effect.gen(function* () {
      const put = (etag: string | undefined, unquoted: boolean, at = key) =>
        outcomeOf(send({ method: "PUT", key: at, headers: condition(etag, unquoted) }))
      if ((yield* put(undefined, false)) !== "preconditionFailed") return none
      const unquoted = (yield* put(first, false)) !== "done"
      if (unquoted && (yield* put(first, true)) !== "done") return none
      if ((yield* put(wrongEtag, unquoted)) !== "preconditionFailed") return none
      if ((yield* put(first, unquoted, `${key}-absent`)) === "done") return { ...none, unquoted, ignoresAbsence: true }

      const remove = (etag: string) => outcomeOf(send({ method: "DELETE", key, headers: condition(etag, unquoted) }))
      if ((yield* remove(wrongEtag)) !== "preconditionFailed") return { writes: true, deletes: false, unquoted }
      // On an encrypted bucket, the same body gets a new ETag each time.
      const headers = yield* Effect.mapError(send({ method: "HEAD", key }), Errors.toContentError)
      const deletes = (yield* remove(ObjectFormat.unquote(headers.get("etag") ?? ""))) === "done"
      return { writes: true, deletes, unquoted }
    })
  ).pipe(Effect.catchIf(mayNotWrite, () => Effect.succeed(none)))

/** Whether conditions also hold on the completion of an upload in parts. */
export const multipart = (place: Place, { unquoted }: Support): Op<boolean> =>
  withScratch(place, ({ key, send }) =>
    Effect.every([wrongEtag, undefined], (etag) =>
      Multipart.upload(
        place.client,
        key,
        ObjectSettings.forNew(place.headers, folder),
        Stream.succeed(Bytes.from(body))
      ).pipe(
        // A failure that leaves the Scope is what aborts the upload.
        Effect.flatMap((complete) =>
          send({ ...complete, key, headers: { ...complete.headers, ...condition(etag, unquoted) } })
        ),
        Effect.scoped,
        outcomeOf,
        Effect.map((outcome) => outcome === "preconditionFailed")
      )
    )
  )

/** Whether an object and a folder can have one name, and both are still listed. */
export const sharesNames = (place: Place): Op<boolean> =>
  withScratch(place, ({ create, key }) =>
    Effect.gen(function* () {
      if (!(yield* Effect.isSuccess(create(`${key}/below`)))) return false
      const { text } = yield* place.client.send({ method: "GET", query: { "list-type": "2", prefix: key } })
      return [key, `${key}/below`].every((each) => Xml.all(text, "Key").includes(each))
    })
  ).pipe(Effect.catchIf(mayNotWrite, () => Effect.succeed(false)))
