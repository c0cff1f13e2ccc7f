/**
 * The `References` service over a live graph. It brings in the Markdown and frontmatter parsers.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Options from "../../internal/Options.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Host } from "../../registry/Host.js"
import type { Operations } from "../../store/Store.js"
import * as LiveIndex from "../common/LiveIndex.js"
import * as Graph from "./Graph.js"
import type * as Mentions from "./Mentions.js"
import type { BrokenReference, Service } from "./References.js"
import * as Rename from "./Rename.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Only Markdown has links in its data, so nothing else is read. */
const load = (host: Host, name: string): Op<Mentions.Page> => {
  const { path } = host.split(name)
  const read = Effect.map(host.read(name, { format: "source" }), ({ contentType, data, metadata }) => ({
    ...{ path, contentType, metadata },
    text: typeof data === "string" ? data : undefined
  }))
  return File.hasFrontmatter(path)
    ? read
    : Effect.flatMap(host.stat(name), (stat) =>
        ContentType.isMarkdown(stat.contentType) ? read : Effect.succeed({ ...stat, path, text: undefined })
      )
}

/** Follows the host until the Scope closes, and gives the service for each caller. */
export const make = (host: Host): Effect.Effect<(caller: Operations) => Service, never, Scope.Scope> =>
  Effect.gen(function* () {
    const graph = Graph.make(host)
    const index = yield* LiveIndex.make(host, {
      load: (name) => load(host, name),
      add: (name, loaded) => graph.add(name, Either.getOrUndefined(loaded)),
      remove: graph.remove
    })
    const fresh = (uri: string): Op<string> => Effect.zipLeft(host.nameOf(uri), index.refresh)

    return (caller) => {
      const visible = (names: Iterable<string>): Op<Array<string>> =>
        Effect.filter(names, (name) => LiveIndex.isVisible(caller, name))
      return {
        getReferences: (uri) =>
          Effect.gen(function* () {
            const name = yield* fresh(uri)
            // The store has the right error for an entry that is absent or forbidden.
            if (!graph.has(name) || !(yield* caller.checkPermission(name, "read"))) yield* caller.stat(uri)
            const edges = graph.edges(name).filter(({ exists, to }) => exists && to !== name)
            return yield* visible(new Set(edges.map(({ to }) => to)))
          }),
        getBacklinks: (uri) =>
          Effect.flatMap(fresh(uri), (name) => {
            const links = (source: string): boolean =>
              source !== name && graph.edges(source).some(({ to }) => to === name)
            const slice = TimeSlice.make()
            const suspects = graph.suspects(name).sort(ContentUri.compare)
            return Effect.flatMap(
              Effect.filter(suspects, (source) => Effect.map(slice.yieldIfSpent, () => links(source))),
              visible
            )
          }),
        getBrokenReferences: (pattern) =>
          Effect.gen(function* () {
            const matches = yield* host.matcher(pattern)
            yield* index.refresh
            const slice = TimeSlice.make()
            const broken: Array<BrokenReference> = []
            for (const uri of graph.names().filter(matches).sort(ContentUri.compare)) {
              const edges = graph.edges(uri).filter(({ exists }) => !exists)
              const isShown = edges.length > 0 && (yield* LiveIndex.isVisible(caller, uri))
              for (const { line, target, type } of isShown ? edges : [])
                broken.push({ uri, target, type, ...(line && { line }) })
              yield* slice.yieldIfSpent
            }
            return broken
          }),
        rename: (from, to, options = {}) =>
          Effect.gen(function* () {
            yield* Options.check("rename", options, { atomic: Options.boolean })
            return yield* OptimisticRetry.run(() =>
              Effect.flatMap(Effect.all([fresh(from), host.nameOf(to)]), ([source, target]) =>
                Rename.rename(host, caller, graph, source, target, options)
              )
            )
          })
      }
    }
  })
