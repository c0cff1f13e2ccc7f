/**
 * The `References` service over a live graph. It brings in the Markdown and frontmatter parsers.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { Config, type Settings } from "../../adapters/common/Config.js"
import * as Vault from "../../adapters/common/Vault.js"
import * as Anchors from "../../formats/markdown/Anchors.js"
import * as Eithers from "../../internal/Eithers.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Options from "../../internal/Options.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import type { Host } from "../../registry/Host.js"
import type { Operations } from "../../store/Store.js"
import { BulkReads, type Grep } from "../common/BulkReads.js"
import * as LiveIndex from "../common/LiveIndex.js"
import * as Digests from "./Digests.js"
import * as Graph from "./Graph.js"
import * as Mentions from "./Mentions.js"
import * as Pages from "./Pages.js"
import type { BrokenReference, Service } from "./References.js"
import * as Rename from "./Rename.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Follows the host until the Scope closes, and gives the service for each caller. */
export const make = (
  host: Host,
  style: Settings["links"]
): Effect.Effect<(caller: Operations) => Service, never, Scope.Scope> =>
  Effect.gen(function* () {
    const vaults = new Map<string, boolean>()
    const graph = Graph.make(host, (space) => vaults.get(space) ?? style === "obsidian")
    let isParsing = false
    const reads = Option.getOrUndefined(host.service(BulkReads))
    const bulk = reads?.digests(() => isParsing)
    const grep: Grep = reads?.grep ?? Effect.succeed
    const index = yield* LiveIndex.make(host, {
      bulk,
      // A string that is cut from a file's text would keep all of that text alive.
      load: (name) => Effect.map(Pages.load(host, name), (page) => structuredClone(Digests.of(page))),
      add: (name, loaded) =>
        graph.add(
          name,
          Either.getOrElse(loaded, () => Digests.unread)
        ),
      remove: graph.remove
    })
    const refresh = Effect.gen(function* () {
      yield* index.refresh
      for (const { space, store } of style === undefined ? yield* host.stores : []) {
        const configured = Option.getOrUndefined(store.service(Config))?.links
        const isMarked =
          graph.site(space).hasFolder(Vault.folder) || Option.getOrUndefined(store.service(Vault.Vault))?.() === true
        vaults.set(space, configured === undefined ? isMarked : configured === "obsidian")
      }
    })
    const fresh = (uri: string): Op<string> => Effect.zipLeft(host.nameOf(uri), refresh)

    /** Brings the graph up to date, with the links of these entries. */
    const parse = (names: ReadonlyArray<string>): Op<void> =>
      Effect.suspend(() => {
        isParsing = true
        for (const name of names) index.invalidate(name)
        return refresh
      })

    /** The entries with a link that asks for one of the keys, in order. */
    const suspects = (asking: Graph.Asking): Op<Array<string>> =>
      Effect.map(bulk === undefined ? Effect.void : Effect.flatMap(graph.toParse(asking, grep), parse), () =>
        graph.suspects(asking).sort(ContentUri.compare)
      )

    /** The test for an entry's anchors. One that is not Markdown, or that the caller cannot read, may have any. */
    const anchorsOf = (caller: Operations, name: string): Op<(anchor: string) => boolean> =>
      Effect.gen(function* () {
        const isPage =
          (yield* caller.checkPermission(name, "read")) &&
          ContentType.isMarkdown((yield* caller.open(name)).contentType)
        if (!isPage) return () => true
        const page = yield* Pages.loadAny(host, caller, name)
        return Anchors.of(Mentions.bodyOf(page), /mdx/.test(page.contentType))
      })

    return (caller) => {
      // A store that offers bulk reads has no middleware that hides an entry.
      const isVisible = (name: string): Op<boolean> =>
        bulk === undefined ? LiveIndex.isVisible(caller, name) : Effect.succeed(true)
      const visible = (names: Iterable<string>): Op<Array<string>> => Effect.filter(names, isVisible)
      return {
        getReferences: (uri) =>
          Effect.gen(function* () {
            const name = yield* fresh(uri)
            if (!graph.isParsed(name)) yield* parse([name])
            // The store has the right error for an entry that is absent or forbidden.
            if (!graph.has(name) || !(yield* caller.checkPermission(name, "read"))) yield* caller.stat(uri)
            const edges = graph.edges(name).filter(({ leadsTo, to }) => leadsTo === "entry" && to !== name)
            return yield* visible(new Set(edges.map(({ to }) => to)))
          }),
        getBacklinks: (uri) =>
          Effect.gen(function* () {
            const name = yield* fresh(uri)
            const { path, space } = host.split(name)
            const sources = yield* suspects({ space, keys: Sites.keysOf(path, graph.site(space)) })
            const links = (source: string): boolean =>
              source !== name && graph.edges(source).some(({ to }) => to === name)
            const slice = TimeSlice.make()
            return yield* visible(
              yield* Effect.filter(sources, (source) => Effect.map(slice.yieldIfSpent, () => links(source)))
            )
          }),
        getBrokenReferences: (pattern, options = {}) =>
          Effect.gen(function* () {
            yield* Eithers.toEffect(Options.check("getBrokenReferences", options, { anchors: Options.boolean }))
            const matches = yield* host.matcher(pattern)
            // For a few entries, the others need not be parsed.
            if (pattern !== undefined) yield* refresh
            yield* parse(graph.unparsed().filter(matches))
            const slice = TimeSlice.make()
            const anchors = new Map<string, (anchor: string) => boolean>()
            const broken: Array<BrokenReference> = []
            for (const uri of graph.names().filter(matches).sort(ContentUri.compare)) {
              const found: Array<BrokenReference> = []
              for (const { anchor, leadsTo, line, target, to, type } of graph.edges(uri)) {
                const link = line ? { uri, target, type, line } : { uri, target, type }
                if (leadsTo === "nothing") found.push(link)
                if (leadsTo !== "entry" || !options.anchors || !anchor) continue
                const has = anchors.get(to) ?? (yield* anchorsOf(caller, to))
                anchors.set(to, has)
                if (!has(decode(anchor))) found.push({ ...link, anchor: decode(anchor) })
              }
              if (found.length > 0 && (yield* isVisible(uri))) for (const link of found) broken.push(link)
              yield* slice.yieldIfSpent
            }
            return broken
          }),
        getOrphans: (pattern) =>
          Effect.gen(function* () {
            const matches = yield* host.matcher(pattern)
            yield* parse(graph.unparsed())
            const slice = TimeSlice.make()
            const isShown = (name: string): boolean => !Targets.isInDotFolder(host.split(name).path)
            const orphans = new Set(graph.names().filter(pattern === undefined ? isShown : matches))
            // As for backlinks, a link in an entry that the caller may not see does not count.
            for (const source of yield* visible(graph.names())) {
              for (const { to } of graph.edges(source)) if (to !== source) orphans.delete(to)
              yield* slice.yieldIfSpent
            }
            return yield* visible(Array.from(orphans).sort(ContentUri.compare))
          }),
        rename: (from, to, options = {}) =>
          Effect.gen(function* () {
            yield* Eithers.toEffect(
              Options.check("rename", options, { atomic: Options.boolean, dryRun: Options.boolean })
            )
            const attempt = Effect.flatMap(Effect.all([fresh(from), host.nameOf(to)]), ([source, target]) =>
              Rename.rename({ host, caller, graph, grep, suspects }, source, target, options)
            )
            // Where no events say what the rival has changed, every entry is looked at again.
            const afterAttempt = Effect.sync(() => bulk && index.invalidate())
            return yield* OptimisticRetry.run(() => Effect.zipLeft(attempt, afterAttempt))
          })
      }
    }
  })
