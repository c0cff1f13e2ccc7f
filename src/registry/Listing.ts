/**
 * A registry's `list` and `query`. A plain glob reaches every store that the rules name, and shows each entry once.
 */

import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type { Summary } from "../model/Content.js"
import { amend, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Query from "../model/Query.js"
import type { Operations } from "../store/Store.js"
import { rules } from "../store/StoreOptions.js"
import * as Address from "./Address.js"
import type { Mount } from "./Mounts.js"
import { type GlobTarget, pathOf, type Resolver } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The registry's URI for one that a store gave. */
export const nameIn = ({ space }: Pick<GlobTarget, "space">, uri: string): string =>
  Address.format({ space, path: pathOf(uri) })

/** Whether the plain path for a store's URI leads to that store. */
const isRoutedTo = (resolver: Resolver, mount: Mount, uri: string): Op<boolean> =>
  resolver.target(nameIn({ space: "" }, uri)).pipe(
    Effect.flatMap(({ current }) => current),
    Effect.map((current) => current?.mount === mount)
  )

/** Lists and queries. */
export const make = (resolver: Resolver): Pick<Operations, "list" | "query"> => {
  const onlyRouted = <A>(mount: Mount, items: ReadonlyArray<A>, uriOf: (item: A) => string): Op<Array<A>> =>
    Effect.filter(items, (item) => isRoutedTo(resolver, mount, uriOf(item)), { concurrency: 16 })

  const withNames = (globTarget: GlobTarget, { entries, errors, total }: Query.QueryResult): Query.QueryResult => ({
    total,
    entries: entries.map((entry) => ({ ...entry, uri: nameIn(globTarget, entry.uri) })),
    errors: errors.map((error) => amend(error, { uri: error.uri && nameIn(globTarget, error.uri) }))
  })

  const query: Operations["query"] = (given = {}, options) =>
    Effect.gen(function* () {
      const plan = yield* Eithers.toEffect(
        Query.plan(typeof given?.pattern === "string" ? { ...given, pattern: undefined } : given)
      )
      const globTarget = yield* resolver.globTarget(given.pattern)
      const [only, another] = globTarget.mounts
      const local = { ...given, pattern: globTarget.glob }
      if (only && !another) return withNames(globTarget, yield* only.store.query(local, options))
      const entries: Array<Summary> = []
      const errors: Array<ContentError> = []
      for (const mount of globTarget.mounts) {
        const result = yield* mount.store.query({ ...local, limit: undefined, offset: undefined }, options)
        for (const entry of yield* onlyRouted(mount, result.entries, ({ uri }) => uri))
          entries.push({ ...entry, uri: pathOf(entry.uri) })
        for (const error of yield* onlyRouted(mount, result.errors, ({ uri = "" }) => uri)) errors.push(error)
      }
      errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
      return withNames(globTarget, {
        entries: Query.page(Query.sort(entries, plan), plan),
        total: entries.length,
        errors
      })
    })

  const list: Operations["list"] = (pattern, options = {}) =>
    Effect.gen(function* () {
      const {
        limit,
        offset,
        sortBy = "name",
        sortDirection,
        ...filters
      } = yield* Eithers.toEffect(Options.check("list", options, rules.list))
      const globTarget = yield* resolver.globTarget(pattern)
      const [only, another] = globTarget.mounts
      if (only && !another)
        return (yield* only.store.list(globTarget.glob, options)).map((uri) => nameIn(globTarget, uri))
      const found = yield* Effect.forEach(globTarget.mounts, (mount) =>
        Effect.flatMap(mount.store.list(globTarget.glob, filters), (uris) => onlyRouted(mount, uris, String))
      )
      const paths = found.flat().map(pathOf).sort(ContentUri.compare)
      const names = (sortBy === "name" && sortDirection === "desc" ? paths.reverse() : paths).map((uri) =>
        nameIn(globTarget, uri)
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
