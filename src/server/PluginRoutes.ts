/**
 * The server's description, and the operations that its store's plugins add.
 */

import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as WriteLock from "../internal/WriteLock.js"
import { History } from "../middleware/versioning/History.js"
import { type ContentError, UnsupportedOperationError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import { References } from "../plugins/references/References.js"
import { Search } from "../plugins/search/Search.js"
import type { Store } from "../store/Store.js"
import * as Route from "./Route.js"
import * as ServerOptions from "./ServerOptions.js"

const { text } = Route
const { count, object, string } = Options

const plugin =
  <Id, Service>(capability: string, tag: Context.Tag<Id, Service>) =>
  (store: Store): Effect.Effect<Service, ContentError> => {
    const found = store.service(tag)
    if (Option.isSome(found)) return Effect.succeed(found.value)
    const message = `The server has no ${capability}. Add that plugin to the store that it serves.`
    return Effect.fail(new UnsupportedOperationError({ capability, message }))
  }

const search = plugin("search", Search)
const history = plugin("versioning", History)
const references = plugin("references", References)

/** The routes for the description and the plugins. */
export const routes: Route.Routes<"server" | "search" | "history" | "version" | "diff" | "restore" | "backlinks"> = {
  server: {
    rules: { uri: string },
    answer: ({ uri = "" }, { caller, store }) =>
      Effect.gen(function* () {
        // A client plans its changes on this answer, and keeps it.
        yield* store.adapter.learnCapabilities ?? Effect.void
        const { capabilities } = store
        const { maxBodySize = ServerOptions.maxBodySize } = caller.options
        const path = yield* Eithers.toEffect(ContentUri.parseFolder(uri, caller.constraints.limits))
        const writable =
          capabilities.write &&
          (yield* caller.may("write", path)) &&
          (path === "" || (yield* store.checkPermission(uri, "write")))
        const plugins = [
          ...(Option.isSome(store.service(Search)) ? (["search"] as const) : []),
          ...(Option.isSome(store.service(History)) ? (["versioning"] as const) : []),
          ...(Option.isSome(store.service(References)) ? (["references"] as const) : [])
        ]
        const limit = Number.isFinite(maxBodySize) ? maxBodySize : null
        const { features, version: protocol } = Protocol
        const { encoding, formats } = caller.constraints
        return { protocol, capabilities, writable, plugins, maxBodySize: limit, features, encoding, formats }
      })
  },
  search: {
    rules: { text, pattern: string, metadata: object, limit: count },
    answer: ({ limit = 20, text, ...options }, { caller, store }) =>
      Effect.gen(function* () {
        yield* caller.permitList(options.pattern)
        const service = yield* search(store)
        // Hits that the caller may not see must not use up the page.
        for (let asked = limit; ; asked *= 8) {
          const hits = yield* service.search(text, { ...options, limit: asked })
          const shown = yield* caller.visible(hits, ({ uri }) => uri)
          if (shown.length >= limit || hits.length < asked) return shown.slice(0, limit)
        }
      })
  },
  history: {
    rules: { uri: text },
    answer: ({ uri }, { caller, store }) =>
      Effect.flatMap(Effect.zip(caller.permit("read", uri), history(store)), ([uri, past]) => past.getVersions(uri))
  },
  version: {
    rules: { uri: text, id: text },
    answer: ({ id, uri }, exchange) =>
      Effect.flatMap(Effect.zip(exchange.caller.permit("read", uri), history(exchange.store)), ([uri, past]) =>
        Route.readingVersions(exchange, uri, [id], past.getVersion(uri, id))
      )
  },
  diff: {
    rules: { uri: text, from: text, to: string },
    answer: ({ from, to, uri }, exchange) =>
      Effect.flatMap(Effect.zip(exchange.caller.permit("read", uri), history(exchange.store)), ([uri, past]) =>
        Route.readingVersions(exchange, uri, [from, to], past.diff(uri, from, to))
      )
  },
  restore: {
    rules: { uri: text, id: text, ifRevision: string },
    answer: ({ id, uri, ...options }, exchange) =>
      Effect.flatMap(Effect.zip(exchange.caller.permit("write", uri), history(exchange.store)), ([uri, past]) =>
        WriteLock.on(
          exchange.store,
          [uri],
          Effect.zipRight(Route.permitVersions(exchange, uri, [id]), past.restore(uri, id, options))
        )
      )
  },
  backlinks: {
    rules: { uri: text },
    answer: ({ uri }, { caller, store }) =>
      Effect.zip(caller.permit("read", uri), references(store)).pipe(
        Effect.flatMap(([uri, links]) => links.getBacklinks(uri)),
        Effect.flatMap((uris) => caller.visible(uris, (each) => each))
      )
  }
}
