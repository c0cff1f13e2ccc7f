/**
 * The store's methods that list and query.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type * as Operation from "../middleware/Operation.js"
import type { ContentMetadata, Summary } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Pattern from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import { type CallOptions, type DepthOptions, type ListOptions, rules } from "./StoreOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A pattern together with the bound on depth, which a glob cannot express. */
export interface Selection {
  readonly pattern: Pattern.Pattern
  readonly isShallow: ((path: string) => boolean) | undefined
}

const segmentsOf = (path: string): ReadonlyArray<string> => (path === "" ? [] : path.split("/"))

/** The glob, with its last segment matching at any depth. */
export const deepen = (glob: string): string => {
  const name = ContentUri.basename(glob)
  return Pattern.isLiteral(name) || name === "**" ? glob : `${glob.slice(0, -name.length)}**/${name}`
}

/** What a glob selects under the options `recursive` and `depth`. */
export const select = (
  core: Core.Core,
  glob: string | undefined,
  { depth, recursive }: DepthOptions
): Either.Either<Selection, ContentError> =>
  Either.gen(function* () {
    const { limits } = core.adapter.description.constraints
    const given = yield* Pattern.parse(glob, limits)
    const pattern = recursive ? yield* Pattern.parse(deepen(given.source), limits) : given
    const base = segmentsOf(pattern.path ?? pattern.folder).length
    const spelt = segmentsOf(pattern.source).filter((segment) => segment !== "**" && segment !== ".").length
    const bound = recursive === false ? Math.min(depth ?? spelt + 1, Math.max(1, spelt - base)) : depth
    return { pattern, isShallow: bound === undefined ? undefined : (path) => segmentsOf(path).length <= base + bound }
  })

/** The canonical paths that match, in code point order. */
export const paths = (
  core: Core.Core,
  pattern: Pattern.Pattern,
  options: Operation.List["options"]
): Op<ReadonlyArray<string>> => Core.send(core, { _tag: "List", pattern, options, state: new Map() })

const run = (core: Core.Core, query: Query.Query, options: CallOptions): Op<Query.QueryResult> =>
  Effect.flatMap(Eithers.toEffect(Query.plan(query, core.adapter.description.constraints.limits)), (plan) =>
    Core.send(core, { _tag: "Query", plan, options, state: new Map() })
  )

/** `Store.query`. */
export const query = (core: Core.Core, given: Query.Query = {}, options: CallOptions = {}): Op<Query.QueryResult> =>
  Core.method(core, "query", undefined, () =>
    Eithers.toEffect(Options.check("query", options, rules.call)).pipe(
      Effect.zipRight(run(core, given, options)),
      Effect.map((result) => ({
        ...result,
        entries: result.entries.map((entry) =>
          ContentUri.format(entry.uri) === entry.uri ? entry : { ...entry, uri: ContentUri.format(entry.uri) }
        )
      }))
    )
  )

/** The entries that a user's predicate accepts. It may answer with a Promise or an Effect, as any callback may. */
const matching = (entries: ReadonlyArray<Summary>, test: (metadata: ContentMetadata) => unknown): Op<Array<Summary>> =>
  Effect.map(
    Effect.forEach(entries, ({ metadata }) => Callback.run("metadataFilter", () => test(metadata))),
    (answers) => entries.filter((_, index) => answers[index])
  )

/** A list that needs to know more than names. An entry that cannot be decoded has no metadata to match, and sorts last. */
const listByQuery = (core: Core.Core, { isShallow, pattern }: Selection, options: ListOptions): Op<Array<string>> =>
  Effect.gen(function* () {
    const { authentication, contentTypes, limit, metadataFilter, offset, sortBy, sortDirection } = options
    const isPredicate = typeof metadataFilter === "function"
    const whole = {
      pattern: pattern.source,
      contentType: contentTypes,
      metadata: isPredicate ? undefined : metadataFilter,
      sortBy,
      sortDirection
    }
    const isWanted = (path: string): boolean =>
      metadataFilter === undefined &&
      (contentTypes?.some((type) => ContentType.matches(ContentType.fromUri(path) ?? ContentType.binary, type)) ?? true)
    const undecodable = ({ errors }: Query.QueryResult): Array<string> =>
      errors.flatMap(({ uri }) => uri ?? []).filter(isWanted)

    if (!isPredicate && isShallow === undefined && (limit !== undefined || offset !== undefined)) {
      const page = yield* run(core, { ...whole, limit, offset }, { authentication })
      if (undecodable(page).length === 0) return page.entries.map(({ uri }) => uri)
    }
    const result = yield* run(core, whole, { authentication })
    const entries = isPredicate ? yield* matching(result.entries, metadataFilter) : result.entries
    const all = [...entries.map(({ uri }) => uri), ...undecodable(result)]
    return Query.page(isShallow === undefined ? all : all.filter(isShallow), options)
  })

/** `Store.list`. */
export const list = (core: Core.Core, glob?: string, options: ListOptions = {}): Op<Array<string>> =>
  Core.method(core, "list", glob, () =>
    Effect.gen(function* () {
      yield* Eithers.toEffect(Options.check("list", options, rules.list))
      const { authentication, contentTypes, failIfNotFound, metadataFilter, sortBy = "name", sortDirection } = options
      const selection = yield* Eithers.toEffect(select(core, glob, options))
      if (contentTypes !== undefined || metadataFilter !== undefined || sortBy !== "name") {
        if (failIfNotFound) yield* paths(core, selection.pattern, { authentication, failIfNotFound })
        return (yield* listByQuery(core, selection, options)).map(ContentUri.format)
      }
      const found = yield* paths(core, selection.pattern, { authentication, ...(failIfNotFound && { failIfNotFound }) })
      const kept = selection.isShallow === undefined ? found : found.filter(selection.isShallow)
      return Query.page(sortDirection === "desc" ? kept.toReversed() : kept, options).map(ContentUri.format)
    })
  )
