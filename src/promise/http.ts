/**
 * The Http adapter for the Promise API.
 */

import type * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as HttpAdapter from "../adapters/http/HttpAdapter.js"
import { Remote, type Service } from "../adapters/http/Remote.js"
import type { Given } from "../model/Authentication.js"
import type { ContentError } from "../model/ContentError.js"
import * as Adapter from "./Adapter.js"

export type { HttpOptions } from "../adapters/http/HttpAdapter.js"
export type { ServerDescription } from "../adapters/http/Remote.js"

/** The server's own operations. One whose plugin the server lacks rejects with `UnsupportedOperationError`. */
export type RemoteOperations = {
  readonly [Name in keyof Service]: (
    ...parameters: Parameters<Service[Name]>
  ) => Promise<Effect.Effect.Success<ReturnType<Service[Name]>>>
}

/** An adapter with a server behind it. */
export interface HttpContentAdapter extends Adapter.Adapter {
  readonly remote: RemoteOperations
}

/** Content on a ReX server, or on a server of plain files, which can only be read. */
export const createHttpAdapter = (options: Given<HttpAdapter.HttpOptions>): HttpContentAdapter => {
  const adapter = Adapter.create("createHttpAdapter", HttpAdapter, options)
  const run = <A>(use: (service: Service) => Effect.Effect<A, ContentError>): Promise<A> =>
    Adapter.resource(adapter).run((store) => use(Option.getOrThrow(store.service(Remote))))
  const remote: RemoteOperations = {
    describe: (uri) => run((server) => server.describe(uri)),
    revisions: (folder) => run((server) => server.revisions(folder)),
    readMany: (uris, how) => run((server) => server.readMany(uris, how)),
    search: (text, how) => run((server) => server.search(text, how)),
    getVersions: (uri) => run((server) => server.getVersions(uri)),
    getVersion: (uri, id) => run((server) => server.getVersion(uri, id)),
    diff: (uri, from, to) => run((server) => server.diff(uri, from, to)),
    restore: (uri, id, how) => run((server) => server.restore(uri, id, how)),
    getBacklinks: (uri) => run((server) => server.getBacklinks(uri))
  }
  return Object.assign(adapter, { remote })
}
