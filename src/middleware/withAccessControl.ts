/**
 * Refuses what a policy does not allow, and hides it from lists, queries and watchers.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Authentication } from "../model/Content.js"
import { ContentAccessError, type ContentError } from "../model/ContentError.js"
import * as Query from "../model/Query.js"
import * as Selection from "./common/Selection.js"
import * as Middleware from "./Middleware.js"
import * as Operation from "./Operation.js"

/** What a caller wants to do. */
export interface AccessRequest {
  readonly action: Operation.Action
  /** A canonical path, in lower case if the adapter ignores case. */
  readonly uri: string
  readonly authentication: Authentication | undefined
}

type Decide = (request: AccessRequest) => Callback.Awaitable<boolean>

/**
 * One function that decides, or for each action a boolean, the globs where it is allowed, or such a function.
 * An action that is left out is refused, except that `list` follows `read`. Only `true` allows.
 */
export type AccessPolicy =
  Decide | { readonly [Action in Operation.Action]?: boolean | Selection.Globs | Decide | undefined }

type Judge = (request: AccessRequest, constraints: Constraints) => Effect.Effect<boolean, ContentError>

const judge = (grant: boolean | Selection.Globs | Decide = false): Judge => {
  if (typeof grant === "boolean") return () => Effect.succeed(grant)
  if (typeof grant === "function") {
    return (request) =>
      Effect.map(
        Callback.run("The access policy", () => grant(request)),
        (answer) => answer === true
      )
  }
  const matches = Selection.matcher(grant)
  return ({ uri }, constraints) => Effect.succeed(matches(uri, constraints))
}

const judges = (policy: AccessPolicy): Record<Operation.Action, Judge> => {
  if (typeof policy === "function") return judges({ read: policy, write: policy, delete: policy })
  const grant = Options.either(Options.boolean, Selection.globs, Options.callback)
  Options.assert("withAccessControl", policy, { read: grant, write: grant, delete: grant, list: grant })
  const { read, list = read, write } = policy
  return { read: judge(read), list: judge(list), write: judge(write), delete: judge(policy.delete) }
}

const actions = {
  Read: "read",
  Stat: "read",
  Exists: "read",
  Write: "write",
  CreateDirectory: "write",
  Delete: "delete"
} as const

const denied = (action: Operation.Action, uri: string): ContentError =>
  new ContentAccessError({
    uri,
    context: { action },
    message: `The access policy does not allow you to ${action} "${uri}". Ask for that permission.`
  })

/** Asks the policy before every operation. A refusal is the same whether or not the entry exists. */
export const withAccessControl = (policy: AccessPolicy): Middleware.Middleware => {
  const decide = judges(policy)

  const handle =
    (constraints: Constraints): Middleware.Handle =>
    (operation, next) => {
      const { authentication } = operation.options
      const allows = (action: Operation.Action, uri: string): Effect.Effect<boolean, ContentError> =>
        decide[action]({ action, uri: Selection.fold(uri, constraints), authentication }, constraints)
      // A summary shows metadata, so the right to see the name is not enough.
      const shows = ({ uri }: { readonly uri?: string | undefined }): Effect.Effect<boolean, ContentError> =>
        uri === undefined
          ? Effect.succeed(false)
          : Effect.flatMap(allows("list", uri), (listed) => (listed ? allows("read", uri) : Effect.succeed(false)))
      const only = <A>(items: ReadonlyArray<A>, test: (item: A) => Effect.Effect<boolean, ContentError>) =>
        Effect.filter(items, test, { concurrency: 16 })

      switch (operation._tag) {
        case "Move":
        case "Copy":
        case "Transaction":
          // Each step comes by on its own.
          return next
        case "CheckPermission":
          return Effect.if(allows(operation.action, operation.uri), {
            onTrue: () => next,
            onFalse: () => Effect.succeed(false)
          })
        case "List":
          return Effect.flatMap(Operation.run(next, operation), (paths) => only(paths, (uri) => allows("list", uri)))
        case "Query":
          return Effect.flatMap(Operation.run(next, Selection.unpaged(operation)), ({ entries, errors }) =>
            Effect.zipWith(only(entries, shows), only(errors, shows), (shown, errors) => ({
              entries: Query.page(shown, operation.plan),
              total: shown.length,
              errors
            }))
          )
        default: {
          const action = actions[operation._tag]
          return allows(action, operation.uri).pipe(
            Effect.filterOrFail(
              (allowed) => allowed,
              () => denied(action, operation.uri)
            ),
            Effect.zipRight(next)
          )
        }
      }
    }

  return Middleware.scoped({
    name: "withAccessControl",
    start: ({ description }) => Effect.succeed({ handle: handle(description.constraints) })
  })
}
