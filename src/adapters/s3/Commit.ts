/**
 * The request that makes a change. The server tests that the ETag is still the one that was fetched. If a reply is lost,
 * the object itself has to show what happened.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as File from "../../formats/File.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Bytes from "../../model/Bytes.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { WriteOptions, Written } from "../Driver.js"
import type { Client, Reply, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import type { PrepareWrite, Target, Upload } from "./PrepareWrite.js"
import * as Probe from "./Probe.js"
import type { Server } from "./Server.js"
import * as Xml from "./Xml.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The ways to change an object. */
export interface Commit {
  /** Runs a change. One that has a condition only because the bucket demands it is made again if a rival gets in first. */
  readonly change: <A>(options: WriteOptions, attempt: Effect.Effect<A, ContentError, Scope.Scope>) => Op<A>
  /** Stores a file in one request. */
  readonly put: (target: Upload, file: File.File, isText?: boolean) => Op<Written>
  /** Sends the request that makes an object with this manifest appear. */
  readonly write: (target: Target, request: Request, manifest: ObjectFormat.Manifest) => Op<Written>
  readonly remove: (target: Target) => Op<boolean>
}

/** Whether the caller set a condition. */
export const isConditional = ({ failIfExists, ifRevision }: WriteOptions): boolean =>
  failIfExists === true || ifRevision !== undefined

const mayHaveLanded = (error: ContentError): ContentError =>
  amend(error, { message: `${error.message} The change may have landed: check first.` })

/** The commits of one bucket. */
export const make = (client: Client, server: Server, head: PrepareWrite["head"]): Commit => {
  /** The methods that the bucket's policy allows only with a condition. */
  const demandsCondition = new Set<Request["method"]>()

  /**
   * Sends the request that makes the change. If a reply is lost, the retry can fail its condition because of the first
   * try. A caller who took that for a conflict would apply its edit twice. So `recover` then checks the object: it gives
   * the result if the object shows the change, "replaced" if it shows that a later write came on top, and "lost" if it
   * shows that the change has no part in it.
   */
  const commit = <A>(
    { before, options, uri }: Target,
    request: Request,
    onReply: (reply: Reply) => Effect.Effect<A, ContentError>,
    recover: (current: ObjectInfo | undefined) => A | "replaced" | "lost" | undefined
  ): Effect.Effect<A, ContentError> =>
    Effect.suspend(() => {
      let lostReply: ContentError | undefined
      const { method } = request
      const condition = Probe.condition(before?.etag, server.conditions.known()?.unquoted ?? false)
      const conditional = client.sendOnce({ ...request, headers: { ...request.headers, ...condition } })
      const send = Effect.suspend(() =>
        isConditional(options) || demandsCondition.has(method)
          ? conditional
          : Effect.catchIf(client.sendOnce(request), Errors.isDenied, () =>
              Effect.tap(conditional, () => Effect.sync(() => demandsCondition.add(method)))
            )
      )
      const isTransient = (failure: Errors.RequestError): boolean =>
        Errors.isRetryable(failure) && !(method === "POST" && Errors.isCollision(failure))
      const onFailure = (failure: Errors.RequestError): Effect.Effect<A, ContentError> =>
        Effect.gen(function* () {
          const error = Errors.toContentError(failure)
          const isConflict = Errors.isPreconditionFailed(failure)
          const conflict = before === undefined ? Failure.alreadyExists(uri) : Failure.stale(uri)
          if (lostReply === undefined && !client.hasHiddenRetries) return yield* isConflict ? conflict : error
          const inDoubt = mayHaveLanded(lostReply ?? error)
          const result = recover(yield* Effect.mapError(head(uri), () => (lostReply || isConflict ? inDoubt : error)))
          if (result === "replaced") return yield* inDoubt
          // While the condition holds, the first try may still be on its way.
          if (result === "lost" && isConflict) return yield* conflict
          if (result !== "lost" && result !== undefined) return result
          return yield* lostReply !== undefined ? inDoubt : isConflict ? conflict : error
        })
      return send.pipe(
        Effect.tapError((failure) =>
          Effect.sync(() => {
            if (Errors.isInDoubt(failure)) lostReply = Errors.toContentError(failure)
          })
        ),
        (sent) => client.retry(sent, isTransient),
        Effect.matchEffect({ onSuccess: onReply, onFailure })
      )
    })

  const commitWrite = (
    target: Target,
    request: Request,
    manifest: ObjectFormat.Manifest
  ): Effect.Effect<Written, ContentError> => {
    const written = (etag: string): Written => ({
      revision: ObjectFormat.revisionOf(etag, manifest),
      created: target.before === undefined
    })
    return commit<Written>(
      target,
      request,
      ({ headers, text }) => {
        const etag = Xml.first(text, "ETag") ?? headers.get("etag")
        return etag === null ? Effect.fail(Errors.malformed("ETag")) : Effect.succeed(written(etag))
      },
      (current) => {
        if (current === undefined) return undefined
        if (current.manifest.write === manifest.write) return written(current.etag)
        if (ObjectFormat.includesWrite(current.manifest, manifest.write)) return "replaced"
        return ObjectFormat.isTraceable(current.manifest, target.before?.manifest) ? "lost" : undefined
      }
    )
  }

  const put = (target: Upload, file: File.File, isText = false): Effect.Effect<Written, ContentError> =>
    Effect.gen(function* () {
      const { bytes } = file
      const { headers, manifest, tail } = yield* ObjectFormat.pack(
        file,
        { isWhole: true, isText },
        target.before,
        target.settings
      )
      const body = tail.length === 0 ? bytes : Bytes.concat([bytes, tail])
      return yield* commitWrite(target, { method: "PUT", key: target.key, headers, body }, manifest)
    })

  return {
    change: (options, attempt) =>
      OptimisticRetry.run(() => OptimisticRetry.attempt(Effect.scoped(attempt), () => !isConditional(options))),
    put,
    write: commitWrite,
    remove: (target) =>
      commit(
        target,
        { method: "DELETE", key: target.key },
        () => Effect.succeed(true),
        (current) => (current === undefined ? true : undefined)
      )
  }
}
