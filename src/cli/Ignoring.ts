/**
 * `--ignore` for a store on a server. A folder's adapter has an option for it, which also spares the walk.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Service } from "../adapters/ContentAdapter.js"
import * as Intercept from "../adapters/intercept.js"
import { ContentAccessError, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Pattern from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import * as Wrapping from "./Wrapping.js"

const reads = ["read", "stat", "exists", "readStream", "list", "scan", "query"] as const

const wrap = (adapter: Service, patterns: ReadonlyArray<Pattern.Pattern>): Service => {
  const matches = (path: string): boolean =>
    path !== "" && (patterns.some((pattern) => pattern.matches(path)) || matches(ContentUri.dirname(path)))
  const isShown = (path = ""): boolean => ContentUri.isReserved(path) || !matches(path)
  const isKept = ({ uri }: { readonly uri?: string | undefined }): boolean => isShown(uri)

  const wrapped = Wrapping.around(adapter, [...reads, ...Intercept.changes], (call) => {
    switch (call.type) {
      case "list":
        return Effect.map(Intercept.run(adapter, call), (paths) => paths.filter((path) => isShown(path)))
      case "scan":
        return Effect.map(Intercept.run(adapter, call), Stream.filter(isKept))
      case "query": {
        const { plan } = call
        const whole = { ...plan, offset: 0, limit: undefined, query: { ...plan.query, offset: 0, limit: undefined } }
        return Effect.map(adapter.query(whole, call.options), ({ entries, errors }) => {
          const kept = entries.filter(isKept)
          return { entries: Query.page(kept, plan), total: kept.length, errors: errors.filter(isKept) }
        })
      }
      case "exists":
        return isKept(call) ? Intercept.run(adapter, call) : Effect.succeed(false)
      case "read":
      case "stat":
      case "readStream":
        return isKept(call) ? Intercept.run(adapter, call) : Effect.fail(Failure.notFound(call.uri))
      default: {
        const uri = Intercept.changedPaths(call).find((path) => !isShown(path))
        const message = `"${uri}" is ignored, so it cannot be changed. Leave out --ignore.`
        return uri === undefined ? Intercept.run(adapter, call) : Effect.fail(new ContentAccessError({ uri, message }))
      }
    }
  })
  const subscribe: Service["subscribe"] = (emit) =>
    adapter.subscribe((signal) => {
      if (signal.type === "resync") return emit(signal)
      const wasShown = signal.from !== undefined && isShown(signal.from)
      if (isKept(signal)) emit(signal.type === "move" && !wasShown ? { type: "create", uri: signal.uri } : signal)
      else if (wasShown) emit({ type: "delete", uri: signal.from ?? "" })
    })
  return Object.assign(wrapped, { subscribe })
}

/** The adapter without the entries that match a glob, or that lie in a folder that does. */
export const apply = (adapter: Service, globs: ReadonlyArray<string>): Either.Either<Service, ContentError> =>
  Either.map(Either.all(globs.map((glob) => Pattern.parse(glob))), (patterns) => wrap(adapter, patterns))
