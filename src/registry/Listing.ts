/**
 * A registry's `list` and `query`. A plain glob reaches every store that the rules name, and shows each entry once.
 */
import * as Effect from "effect/Effect"
import * as Options from "../internal/Options.js"
import type { Summary } from "../model/Content.js"
import { amend, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Query from "../model/Query.js"
import type { Operations } from "../store/Store.js"
import { rules } from "../store/StoreOptions.js"
import * as Address from "./Address.js"
import type { Mount } from "./Mounts.js"
import { pathOf, type Reach, type Resolver } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The registry's URI for one that a store gave. */
export const nameIn = ({ space }: Pick<Reach, "space">, uri: string): string =>
  Address.format({ space, path: pathOf(uri) })

/** Whether the plain path for a store's URI leads to that store. */
const isAtHome = (resolver: Resolver, mount: Mount, uri: string): Op<boolean> =>
  resolver.target(nameIn({ space: "" }, uri)).pipe(
    Effect.flatMap(({ home }) => home),
    Effect.map((home) => home?.mount === mount)
  )

/** Lists and queries. */
export const make = (resolver: Resolver): Pick<Operations, "list" | "query"> => {
  const atHome = <A>(mount: Mount, items: ReadonlyArray<A>, uriOf: (item: A) => string): Op<Array<A>> =>
    Effect.filter(items, (item) => isAtHome(resolver, mount, uriOf(item)), { concurrency: 16 })

  const named = (reach: Reach, { entries, errors, total }: Query.QueryResult): Query.QueryResult => ({
    total,
    entries: entries.map((entry) => ({ ...entry, uri: nameIn(reach, entry.uri) })),
    errors: errors.map((error) => amend(error, { uri: error.uri && nameIn(reach, error.uri) }))
  })

  const query: Operations["query"] = (given = {}, options) =>
    Effect.gen(function* () {
      const plan = yield* Query.plan(typeof given?.pattern === "string" ? { ...given, pattern: undefined } : given)
      const reach = yield* resolver.reach(given.pattern)
      const [only, another] = reach.mounts
      const local = { ...given, pattern: reach.glob }
      if (only && !another) return named(reach, yield* only.store.query(local, options))
      const entries: Array<Summary> = []
      const errors: Array<ContentError> = []
      for (const mount of reach.mounts) {
        const result = yield* mount.store.query({ ...local, limit: undefined, offset: undefined }, options)
        for (const entry of yield* atHome(mount, result.entries, ({ uri }) => uri))
          entries.push({ ...entry, uri: pathOf(entry.uri) })
        for (const error of yield* atHome(mount, result.errors, ({ uri = "" }) => uri)) errors.push(error)
      }
      errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
      return named(reach, { entries: Query.page(Query.sort(entries, plan), plan), total: entries.length, errors })
    })

  const list: Operations["list"] = (pattern, options = {}) =>
    Effect.gen(function* () {
      const {
        limit,
        offset,
        sortBy = "name",
        sortDirection,
        ...filters
      } = yield* Options.check("list", options, rules.list)
      const reach = yield* resolver.reach(pattern)
      const [only, another] = reach.mounts
      if (only && !another) return (yield* only.store.list(reach.glob, options)).map((uri) => nameIn(reach, uri))
      const found = yield* Effect.forEach(reach.mounts, (mount) =>
        Effect.flatMap(mount.store.list(reach.glob, filters), (uris) => atHome(mount, uris, String))
      )
      const paths = found.flat().map(pathOf).sort(ContentUri.compare)
      const names = (sortBy === "name" && sortDirection === "desc" ? paths.reverse() : paths).map((uri) =>
        nameIn(reach, uri)
      )
      if (sortBy !== "name") {
        // With `recursive`, the glob as a query takes it would miss some.
        const wider = filters.recursive ? undefined : pattern
        const { entries } = yield* query(
          { pattern: wider, sortBy, sortDirection },
          { authentication: filters.authentication }
        )
        const ranks = new Map(entries.map(({ uri }, rank) => [uri, rank]))
        names.sort((self, that) => (ranks.get(self) ?? ranks.size) - (ranks.get(that) ?? ranks.size))
      }
      return Query.page(names, { limit, offset })
    })

  return { list, query }
}
