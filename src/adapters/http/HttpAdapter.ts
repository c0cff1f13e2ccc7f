/**
 * Content on a server. On a ReX server, queries, conditions and transactions run there. A server of plain files can
 * only be read.
 */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import { amend, type ContentError, type ErrorJson } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import * as PlatformFetch from "../common/PlatformFetch.js"
import type { CallOptions, Driver, Essentials, Extras, Traits } from "../Driver.js"
import * as Changes from "./Changes.js"
import * as Client from "./Client.js"
import { type HttpOptions, rules, toBase } from "./HttpOptions.js"
import * as Protocol from "./Protocol.js"
import * as ReadCache from "./ReadCache.js"
import { Remote } from "./Remote.js"
import * as RemoteCalls from "./RemoteCalls.js"
import * as StaticFiles from "./StaticFiles.js"
import * as Streams from "./Streams.js"
import * as Transport from "./Transport.js"

export type { CacheOptions, HttpOptions, RetryOptions } from "./HttpOptions.js"
export { rules } from "./HttpOptions.js"

const traits: Traits = {
  name: "Http",
  schemes: ["http", "https"],
  latency: "network",
  capabilities: ["watch", "streams", "transactions", "conditionalWrites", "conditionalDeletes", "persistence"],
  authentication: true,
  privateFolder: false,
  versions: true
}

const depending = ["transactions", "conditionalWrites", "conditionalDeletes", "move"] as const
const beyondFiles = [...depending, "write", "delete", "copy", "list", "query", "watch", "streams"] as const

/** The description without what the server has turned out to lack. A read-only store refuses changes in its own words. */
const narrow = (description: Description, known: ReturnType<Client.Client["known"]>): Description => {
  const lacking = known === "static" ? beyondFiles : depending.filter((name) => known?.write && !known[name])
  if (lacking.length === 0) return description
  const capabilities = { ...description.capabilities, ...Object.fromEntries(lacking.map((name) => [name, false])) }
  return { ...description, capabilities }
}

/** What the adapter can ask of a server with these options. After the first call, it knows what the server lacks. */
export const describe = (options: HttpOptions): Description =>
  narrow(ContentAdapter.describe(traits, options), options.protocol === "static" ? "static" : undefined)

const { format } = ContentUri
const canonical = <A extends { uri: string }>(value: A): A => Object.assign(value, { uri: Protocol.toPath(value.uri) })
const toError = (json: ErrorJson): ContentError =>
  amend(Client.revive(json), { uri: json.uri && Protocol.toPath(json.uri) })

const makeDriver = (
  options: HttpOptions,
  transport: Transport.Transport,
  client: Client.Client,
  root: string
): Driver => {
  const description = describe(options)
  const { constraints } = description
  const files = StaticFiles.make(transport, constraints)

  const byKind = <A>(
    call: CallOptions,
    onRex: Effect.Effect<A, ContentError>,
    onStatic: () => Effect.Effect<A, ContentError>
  ): Effect.Effect<A, ContentError> => Effect.flatMap(client.isRex(call), (isRex) => (isRex ? onRex : onStatic()))

  const read: Essentials["read"] = (uri, call) => {
    const input = {
      uri: format(uri),
      format: call.format,
      version: call.version,
      noCache: call.noCache ? ("true" as const) : undefined,
      maxAge: call.maxAge === undefined ? undefined : String(Options.maxAgeMillis(call.maxAge) / 1000)
    }
    return byKind(call, Effect.map(client.call("read", input, call), canonical), () => files.read(uri, call))
  }
  const cache = ReadCache.make(read, options.cacheOptions)

  /** A change that seems to have failed may have landed, so the cache forgets either way. */
  const changing = <A>(uris: ReadonlyArray<string>, change: Effect.Effect<A, ContentError>): typeof change =>
    Effect.ensuring(
      change,
      Effect.sync(() => {
        for (const uri of uris) cache.forget(uri)
      })
    )

  const readStream: Extras["readStream"] = (uri, call) =>
    Stream.unwrap(
      Effect.map(client.isRex(call), (isRex) =>
        // A plain GET gives Markdown with its frontmatter, and a static server's tags are no revisions.
        isRex && !File.hasFrontmatter(uri)
          ? Streams.download(transport)(uri, call)
          : Effect.flatMap(read(uri, { authentication: call.authentication, format: "bytes" }), ({ data, revision }) =>
              (call.ifRevision ?? revision) === revision
                ? Effect.succeed(Bytes.from(data).subarray(call.range?.start, call.range?.end))
                : Effect.fail(Failure.stale(uri))
            )
      )
    )

  return {
    ...traits,
    read: cache.read,
    stat: (uri, call) =>
      byKind(call, Effect.map(client.call("stat", { uri: format(uri) }, call), canonical), () =>
        Effect.map(files.read(uri, call), Derive.toStat)
      ),
    exists: (uri, call) =>
      byKind(call, client.call("exists", { uri: format(uri) }, call), () => files.exists(uri, call)),
    list: (folder, call) =>
      Effect.map(client.call("list", { pattern: RemoteCalls.below(folder) }, call), (uris) =>
        uris.map(Protocol.toPath)
      ),
    scan: (pattern, call) =>
      Stream.fromIterableEffect(
        Effect.map(client.call("scan", { pattern: pattern.source }, call), ({ entries, errors }) =>
          [...entries.map(canonical), ...errors.map(toError)].filter(({ uri = "" }) => pattern.matches(uri))
        )
      ),
    query: ({ limit, offset, pattern, query }, call) =>
      Effect.map(client.call("query", { ...query, pattern: pattern.source, limit, offset }, call), (page) => ({
        entries: page.entries.map(canonical),
        total: page.total,
        errors: page.errors.map(toError)
      })),
    write: (uri, { contentType, data, metadata, source }, call) =>
      changing(
        [uri],
        data.length > Buffering.threshold && !File.hasFrontmatter(uri, contentType)
          ? Streams.upload(client, uri, { contentType, metadata, data: Bytes.from(data) }, call)
          : client.call(
              "write",
              {
                uri: format(uri),
                content: { contentType, data, metadata, source },
                options: Protocol.toWriteOptions(call)
              },
              call
            )
      ),
    delete: (uri, call) =>
      changing(
        [uri],
        client.call("delete", { uri: format(uri), ifRevision: call.ifRevision, softDelete: call.softDelete }, call)
      ),
    move: (from, to, { failIfExists, ifRevision, ...call }) => {
      // The store asks an adapter that lacks the capability only if its caller has said `atomic: false`.
      const atomic = narrow(description, client.known()).capabilities.move
      const input = { from: format(from), to: format(to), ifRevision, failIfExists, atomic }
      return changing([from, to], client.call("move", input, call))
    },
    transact: (steps, call) =>
      changing(
        steps.map(({ uri }) => uri),
        Effect.map(client.call("transaction", { steps: steps.map(Protocol.toStep) }, call), (results) =>
          results.map((result) => (Predicate.hasProperty(result, "uri") ? canonical(result) : result))
        )
      ),
    readStream,
    writeStream: (uri, content, call) => changing([uri], Streams.upload(client, uri, content, call)),
    createDirectory: (folder, call) => Effect.asVoid(client.call("directory", { uri: format(folder) }, call)),
    watch: (emit) =>
      Changes.watch(transport, client, constraints.caseSensitive ? root : "", (signal) => {
        cache.forget(signal.type === "resync" ? undefined : signal.uri)
        if (signal.type === "move") cache.forget(signal.from)
        emit(signal)
      }),
    services: Context.make(Remote, RemoteCalls.make(client, root, constraints, cache.forget))
  }
}

const make = (
  options: HttpOptions,
  fetcher?: PlatformFetch.Fetch
): Effect.Effect<ContentAdapter.Service, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { basePath = "", baseUrl, protocol } = yield* Options.check("HttpAdapter", options, rules)
    const transport = Transport.make(toBase(baseUrl) as URL, options, fetcher)
    const client = Client.make(transport, protocol)
    const driver = makeDriver(options, transport, client, yield* ContentUri.parseFolder(basePath))
    const service = yield* ContentAdapter.make(driver, options)
    return {
      ...service,
      get description() {
        return narrow(service.description, client.known())
      }
    }
  })

/** An adapter for the server at `baseUrl`. It sends nothing until it is used. */
export const layer = (options: HttpOptions): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  Layer.scoped(ContentAdapter.ContentAdapter, make(options))

/** Like `layer`, but every request goes through the program's `HttpClient`, whose settings replace `fetchOptions`. */
export const layerFromClient = (
  options: Omit<HttpOptions, "fetchOptions">
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, HttpClient> =>
  Layer.scoped(
    ContentAdapter.ContentAdapter,
    Effect.gen(function* () {
      const { fetchOptions: _, ...ownRules } = rules
      yield* Options.check("HttpAdapter.layerFromClient", options, ownRules)
      return yield* make(options, yield* PlatformFetch.make)
    })
  )
