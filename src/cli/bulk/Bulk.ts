/**
 * Reads a whole folder for the search and the link index: from what an earlier command saved, or else straight from the
 * files, on several threads. Whatever is out of the ordinary is left to the store.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Disk from "../../adapters/filesystem/Disk.js"
import { Folder } from "../../adapters/filesystem/Folder.js"
import * as Journal from "../../adapters/filesystem/Journal.js"
import type { Recovery } from "../../adapters/filesystem/Recovery.js"
import * as Walk from "../../adapters/filesystem/Walk.js"
import * as Middleware from "../../middleware/Middleware.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as BuiltinPlugin from "../../plugins/common/BuiltinPlugin.js"
import { BulkReads, type Service } from "../../plugins/common/BulkReads.js"
import type { Bulk } from "../../plugins/common/LiveIndex.js"
import * as ContentStore from "../../store/ContentStore.js"
import * as Jobs from "./Jobs.js"
import * as ResultCache from "./ResultCache.js"
import * as Threads from "./Threads.js"

/** What has been learnt of a folder on the way. */
export interface Findings {
  /** The path of each file, once the folder has been listed, unless some file has no URI. */
  listed: ReadonlyArray<string> | undefined
  /** The entries that the store would read without an error. */
  readonly wellFormed: Set<string>
}

const make = (recovery: Recovery, findings: Findings | undefined): Effect.Effect<Service, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { root } = recovery
    const settings = { limits: root.limits, formats: root.formats, defaultContentType: root.defaultContentType }
    /** The paths of the ordinary files, by name, as of the last listing. */
    const paths = new Map<string, string>()

    const names = Effect.gen(function* () {
      const overlay = yield* recovery.beforeRead
      const files = yield* Walk.files(root, "", overlay)
      paths.clear()
      for (const { hasSidecar, kind, path, uri } of overlay === Journal.noOverlay ? files : []) {
        if (kind === "plain" && !hasSidecar && ContentUri.format(uri) === uri) paths.set(uri, path)
      }
      const uris = Array.from(new Set(files.filter(({ kind }) => kind !== "unaddressable").map(({ uri }) => uri)))
      if (findings !== undefined && uris.length === files.length) findings.listed = uris
      return uris.map(ContentUri.format)
    })

    const bulk = <N extends Jobs.Name>(
      opened: Effect.Effect<ResultCache.ResultCache<Jobs.Results[N]>, ContentError>,
      jobOf: () => N,
      isEnough: (value: Jobs.Results[N]) => boolean
    ): Bulk<Jobs.Results[N]> => ({
      names,
      load: (wanted, add) =>
        Effect.gen(function* () {
          const cache = yield* opened
          cache.keep((uri) => paths.has(uri))
          const take = ({ uri, value }: Jobs.Row<Jobs.Results[N]>): void => {
            findings?.wellFormed.add(uri)
            add(uri, value)
          }
          const items: Array<Jobs.Item> = []
          yield* Disk.every("", wanted, (uri) => {
            const path = paths.get(uri)
            if (path === undefined) return
            const row = cache.get([uri, path])
            if (row !== undefined && isEnough(row.value)) take(row)
            else items.push([uri, path])
          })
          if (items.length === 0) return
          yield* Threads.run(jobOf(), settings, items, (batch) => {
            // Another process is in the middle of a change, which the store knows to wait for.
            if (Journal.exists(root)) return
            cache.add(batch)
            for (const row of batch.rows) take(row)
          })
        })
    })

    const documents = yield* BuiltinPlugin.lazy(ResultCache.make<Jobs.Results["search"]>(root, "search"))
    const digests = yield* BuiltinPlugin.lazy(ResultCache.make<Jobs.Results["links"]>(root, "links"))
    return {
      grep: (uris, test) =>
        Effect.suspend(() => {
          const passes = Jobs.tester(test)
          const found: Array<string> = []
          const look = (uri: string): void => {
            const path = paths.get(uri)
            if (path === undefined || passes(path)) found.push(uri)
          }
          return Effect.as(Disk.every("", uris, look), found)
        }),
      documents: bulk(
        documents,
        () => "search",
        () => true
      ),
      digests: (isParsing) =>
        bulk(
          digests,
          () => (isParsing() ? "links" : "fields"),
          ({ links }) => links !== undefined || !isParsing()
        )
    }
  })

/** The store, with `BulkReads` if it is a folder. Its middleware must leave reads as they are. */
export const offer = (
  store: ContentStore.Store,
  findings?: Findings
): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> => {
  const recovery = Option.getOrUndefined(store.service(Folder))
  if (recovery === undefined) return Effect.succeed(store)
  return Effect.flatMap(make(recovery, findings), (service) => {
    const services = Context.make(BulkReads, service)
    return ContentStore.extend(
      store,
      Middleware.scoped({ name: "bulk", start: () => Effect.succeed({ handle: (_, next) => next, services }) })
    )
  })
}
