/**
 * Content on a server. On a ReX server, queries, conditions and transactions run there. A server of plain files can
 * only be read.
 */

import type { HttpClient } from "@effect/platform/HttpClient"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { Formats } from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Given } from "../../model/Authentication.js"
import type { CapabilityName, Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as FormatsBelow from "../common/FormatsBelow.js"
import * as PlatformFetch from "../common/PlatformFetch.js"
import type { Driver, Traits } from "../Driver.js"
import * as ChangeFeed from "./ChangeFeed.js"
import * as Client from "./Client.js"
import { type HttpOptions, rules, toBase } from "./HttpOptions.js"
import * as Protocol from "./Protocol.js"
import * as ReadCache from "./ReadCache.js"
import * as Reads from "./Reads.js"
import { Remote } from "./Remote.js"
import * as RemoteCalls from "./RemoteCalls.js"
import * as Transport from "./Transport.js"
import * as Writes from "./Writes.js"

export type { CacheOptions, HttpOptions, RetryOptions } from "./HttpOptions.js"
export { rules } from "./HttpOptions.js"

const traits: Traits = {
  name: "Http",
  schemes: ["http", "https"],
  latency: "network",
  capabilities: ["watch", "streams", "transactions", "conditionalWrites", "conditionalDeletes", "persistence", "files"],
  authentication: true,
  privateFolder: false,
  versions: true
}

const atomicChanges = ["transactions", "conditionalWrites", "conditionalDeletes", "move"] as const

/** What a server lacks. A read-only store declares no changes, but refuses them with a better message than ours. */
const lackedBy = (server: Client.Server): ReadonlyArray<CapabilityName> => {
  if (server === "static") {
    return [...atomicChanges, "write", "delete", "copy", "list", "query", "watch", "streams", "files"]
  }
  const { capabilities } = server
  const lacked = atomicChanges.filter((name) => capabilities.write && !capabilities[name])
  return Protocol.carriesFiles(server) && capabilities.files ? lacked : [...lacked, "files"]
}

const formatsOf = (server: Client.Server | undefined): Formats | undefined =>
  server === "static" ? undefined : server?.formats

/** The description, corrected by what is known of the server. */
const narrow = (description: Description, server: Client.Server | undefined): Description => {
  if (server === undefined) return description
  const lacked = Object.fromEntries(lackedBy(server).map((name) => [name, false]))
  return {
    ...description,
    capabilities: { ...description.capabilities, ...lacked },
    constraints: { ...description.constraints, encoding: server === "static" ? undefined : server.encoding }
  }
}

const traitsOf = ({ baseUrl }: Given<HttpOptions>): Traits => {
  const base = toBase(baseUrl)
  return { ...traits, locations: base && [{ prefix: base.href }] }
}

/** What the adapter can ask of a server with these options. After the first call, it knows what the server lacks. */
export const describe = (options: Given<HttpOptions>): Description =>
  narrow(ContentAdapter.describe(traitsOf(options), options), options.protocol === "static" ? "static" : undefined)

const makeDriver = (
  options: Given<HttpOptions>,
  transport: Transport.Transport,
  client: Client.Client,
  root: string
): Driver => {
  const description = describe(options)
  const { constraints } = description
  const reads = Reads.make(transport, client, constraints)
  const formats = (): Formats | undefined => formatsOf(client.known())
  const writes = Writes.make(client, () => {
    const known = narrow(description, client.known())
    return { ...known, constraints: { ...known.constraints, formats: formats() } }
  })
  const cache = ReadCache.make(reads.read, options.cacheOptions)

  /** A change that seems to have failed may have landed, so the cache is invalidated either way. */
  const changing = <A>(uris: ReadonlyArray<string>, change: Effect.Effect<A, ContentError>): typeof change =>
    Effect.ensuring(
      change,
      Effect.sync(() => {
        for (const uri of uris) cache.invalidate(uri)
      })
    )

  return {
    ...traitsOf(options),
    ...reads,
    ownFormats: formats,
    learnFormats: client.detect,
    read: cache.read,
    write: (uri, content, call) => changing([uri], writes.write(uri, content, call)),
    writeStream: (uri, content, call) => changing([uri], writes.writeStream(uri, content, call)),
    delete: (uri, call) => changing([uri], writes.delete(uri, call)),
    move: (from, to, call) => changing([from, to], writes.move(from, to, call)),
    transact: (steps, call) =>
      changing(
        steps.map(({ uri }) => uri),
        writes.transact(steps, call)
      ),
    createDirectory: writes.createDirectory,
    watch: (emit) =>
      ChangeFeed.watch(transport, client, constraints.caseSensitive ? root : "", (signal) => {
        cache.invalidate(signal.type === "resync" ? undefined : signal.uri)
        if (signal.type === "move") cache.invalidate(signal.from)
        emit(signal)
      }),
    services: Context.make(Remote, RemoteCalls.make(client, root, constraints, cache.invalidate))
  }
}

const make = (
  options: Given<HttpOptions>,
  fetcher?: PlatformFetch.Fetch
): Effect.Effect<ContentAdapter.Service, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { basePath = "", baseUrl, protocol } = yield* Eithers.toEffect(Options.check("HttpAdapter", options, rules))
    const base = toBase(baseUrl)
    if (base === undefined) {
      const message = `"baseUrl" is a path, which only works in a page. On a server, use the store itself or a whole address.`
      return yield* Failure.badArgument(message)
    }
    const transport = Transport.make(base, options, fetcher)
    const client = Client.make(transport, protocol)
    const driver = makeDriver(options, transport, client, yield* Eithers.toEffect(ContentUri.parseFolder(basePath)))
    const inherited = FormatsBelow.follow(() => formatsOf(client.known()), basePath)
    const service = yield* ContentAdapter.make(driver, options, inherited)
    return {
      ...service,
      get description() {
        const known = narrow(service.description, client.known())
        const formats = options.formats === undefined ? inherited() : undefined
        if (formats === undefined) return known
        const { limits } = ContentAdapter.describe(traits, { ...options, formats }).constraints
        return { ...known, constraints: { ...known.constraints, formats, limits } }
      }
    }
  })

/** An adapter for the server at `baseUrl`. It sends nothing until it is used. */
export const layer = (options: Given<HttpOptions>): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  Layer.scoped(ContentAdapter.ContentAdapter, make(options))

/** Like `layer`, but every request goes through the program's `HttpClient`, whose settings replace `fetchOptions`. */
export const layerFromClient = (
  options: Given<Omit<HttpOptions, "fetchOptions">>
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, HttpClient> =>
  Layer.scoped(
    ContentAdapter.ContentAdapter,
    Effect.gen(function* () {
      const { fetchOptions: _, ...ownRules } = rules
      yield* Eithers.toEffect(Options.check("HttpAdapter.layerFromClient", options, ownRules))
      return yield* make(options, yield* PlatformFetch.make)
    })
  )
