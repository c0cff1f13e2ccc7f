/**
 * What one request may do and see: `readOnly`, hidden dot-names and `authorize`, decided in one place for every route.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Caseless from "../adapters/common/Caseless.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import type { Action } from "../middleware/Operation.js"
import type { Constraints } from "../model/Capabilities.js"
import { ContentAccessError, type ContentError, InvalidUriError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Pattern from "../model/Pattern.js"
import type { Incoming } from "./Incoming.js"
import type { AccessRequest, ServerOptions } from "./ServerOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

const isDotted = (path: string): boolean => path.startsWith(".") || path.includes("/.")

type RequestDetails = Omit<AccessRequest, "action" | "uri">

const detailsOf = ({ headers, method, source, url }: Incoming): RequestDetails => {
  const get = (name: string): string | null =>
    Object.hasOwn(headers, name.toLowerCase()) ? (headers[name.toLowerCase()] ?? null) : null
  return { headers: Object.assign({ ...headers }, { get }), method, url: source.url ?? url, request: source }
}

/** The sender of one request, with its permissions. */
export class Caller {
  private details: RequestDetails | undefined

  constructor(
    readonly options: ServerOptions,
    readonly constraints: Constraints,
    readonly request: Incoming
  ) {}

  /** Whether some names are kept from this caller. */
  hides(path: string): boolean {
    return this.options.dotfiles ? ContentUri.isReserved(path) : isDotted(path)
  }

  /** Whether the server's options allow the action on a canonical path. */
  may(action: Action, path: string): Op<boolean> {
    const { authorize } = this.options
    if (this.hides(path) || (this.isReadOnly && (action === "write" || action === "delete")))
      return Effect.succeed(false)
    if (authorize === undefined) return Effect.succeed(true)
    this.details ??= detailsOf(this.request)
    const { details } = this
    const uri = this.constraints.caseSensitive ? path : Caseless.fold(path)
    return Callback.run("authorize", () => authorize({ ...details, action, uri })).pipe(
      Effect.map((answer) => answer === true),
      Effect.catchTag("ContentAccessError", () => Effect.succeed(false))
    )
  }

  /** The URI as the store spells it, if the action is allowed. To a reader, a hidden entry is not there. */
  permit(action: Exclude<Action, "list">, given: string): Op<string> {
    const parsed = ContentUri.parse(given, this.constraints.limits)
    if (Either.isLeft(parsed)) return Effect.fail(parsed.left)
    const path = parsed.right
    const uri = ContentUri.format(path)
    if (action === "read") {
      if (this.hides(path)) return Effect.fail(Failure.notFound(uri))
      if (this.options.authorize === undefined) return Effect.succeed(uri)
    }
    return Effect.flatMap(this.may(action, path), (may) =>
      may ? Effect.succeed(uri) : Effect.fail(this.refusal(action, path))
    )
  }

  /** The pattern, if the caller may list its folder. A caller who may not must never take the store for empty. */
  permitList(glob: string | undefined): Op<Pattern.Pattern> {
    return Effect.tap(
      Eithers.toEffect(Pattern.parse(glob, this.constraints.limits)),
      ({ folder: parent, path: folder = parent }) =>
        Effect.flatMap(this.may("list", folder), (may) =>
          may || this.hides(folder) ? Effect.void : Effect.fail(this.refusal("list", folder))
        )
    )
  }

  /** The items that the caller may read, in order. */
  visible<A>(items: ReadonlyArray<A>, uriOf: (item: A) => string | undefined): Op<Array<A>> {
    const pathOf = (item: A): string => Protocol.toPath(uriOf(item) ?? "")
    return this.options.authorize === undefined
      ? Effect.succeed(items.filter((item) => !this.hides(pathOf(item))))
      : Effect.filter(items, (item) => this.may("read", pathOf(item)), { concurrency: 16 })
  }

  private get isReadOnly(): boolean {
    const { authorize, readOnly, token } = this.options
    return readOnly ?? (token === undefined && authorize === undefined)
  }

  private refusal(action: Action, uri: string): ContentError {
    if (ContentUri.isReserved(uri)) {
      return new InvalidUriError({ uri, message: `The name ".rex" is reserved. Choose another for "${uri}".` })
    }
    const message =
      this.isReadOnly && (action === "write" || action === "delete")
        ? 'The server is read-only. Start it with a "token", "authorize" or "readOnly: false" to write.'
        : this.hides(uri)
          ? `The server hides names that start with a dot, such as "${uri}". Start it with "dotfiles" to use them.`
          : `You may not ${action} ${uri === "" ? "the root" : `"${uri}"`}. Check your credentials.`
    return new ContentAccessError({ uri, message })
  }
}
