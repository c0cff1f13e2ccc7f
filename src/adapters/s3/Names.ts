/**
 * On Amazon, `posts` and `posts/1.md` are two keys like any others. A server that keeps objects in folders may accept
 * both and then hide or damage one. There, a new object whose name clashes with a folder or a file is refused.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { ContentConflictError, type ContentError } from "../../model/ContentError.js"
import type { Client } from "./Client.js"
import * as Errors from "./Errors.js"
import * as ObjectFormat from "./ObjectFormat.js"
import type { Fact } from "./Server.js"
import * as Xml from "./Xml.js"

/** Fails if a new object cannot have this URI. Otherwise the name is reserved in this process until the Scope closes. */
export type Claim = (uri: string) => Effect.Effect<void, ContentError, Scope.Scope>

const foldersOf = (uri: string): ReadonlyArray<string> =>
  Array.from(uri.matchAll(/\//g), ({ index }) => uri.slice(0, index))

/** The check for the objects whose keys start with `prefix`. */
export const make = (client: Client, prefix: string, sharesNames: Fact<boolean>): Claim => {
  const creating = new Set<{ readonly uri: string }>()

  /** A key that may not look has no way to check. */
  const orFalse = (check: Effect.Effect<boolean, Errors.RequestError>): Effect.Effect<boolean, ContentError> =>
    Effect.catchAll(client.retry(check), (failure) =>
      failure._tag === "Refusal" && (failure.status === 403 || failure.status === 404)
        ? // On MinIO, even the delete marker of an object hides the folder of its name.
          Effect.succeed(failure.headers.get("x-amz-delete-marker") === "true")
        : Effect.fail(Errors.toContentError(failure))
    )
  const isObject = (uri: string) =>
    orFalse(
      Effect.map(
        client.sendOnce({ method: "HEAD", key: prefix + uri }),
        ({ headers }) => !ObjectFormat.isFolder(headers)
      )
    )
  const hasObjects = (folder: string) =>
    orFalse(
      Effect.map(
        client.sendOnce({ method: "GET", query: { "list-type": "2", "max-keys": "1", prefix: `${prefix}${folder}/` } }),
        ({ text }) => Xml.first(text, "Key") !== undefined
      )
    )
  /** SeaweedFS keeps a folder for a while after its last object. Only a GET shows it. */
  const isEmptyFolder = (uri: string) =>
    Effect.scoped(client.open({ method: "GET", key: prefix + uri })).pipe(
      client.retry,
      Effect.match({ onFailure: () => false, onSuccess: ({ headers }) => ObjectFormat.isFolder(headers) })
    )

  return (uri) =>
    Effect.gen(function* () {
      if (sharesNames.known()) return
      const own = { uri }
      const folders = foldersOf(uri)
      // Two writes of this process would each find the other's name free.
      const rival = yield* Effect.acquireRelease(
        Effect.sync(() => {
          const found = Array.from(creating).find((it) => folders.includes(it.uri) || it.uri.startsWith(`${uri}/`))
          if (found === undefined) creating.add(own)
          return found
        }),
        () => Effect.sync(() => creating.delete(own))
      )
      const checks = [...folders.map(isObject), hasObjects(uri), isEmptyFolder(uri)]
      const found = rival
        ? folders.map((folder) => folder === rival.uri)
        : yield* Effect.all(checks, { concurrency: 8 })
      if ((rival === undefined && !found.includes(true)) || (yield* sharesNames.get)) return
      const name = folders[found.indexOf(true)] ?? uri
      const message = `"${uri}" needs the name "${name}" for both an object and a folder, which this server cannot keep apart. Rename one.`
      return yield* Effect.fail(new ContentConflictError({ uri, reason: "name", message }))
    })
}
