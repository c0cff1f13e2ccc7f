/**
 * The calls that change nothing.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Stream from "effect/Stream"
import type { StoredStat } from "../adapters/Driver.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as WireFile from "../adapters/http/WireFile.js"
import * as Buffering from "../formats/Buffering.js"
import * as Document from "../formats/Document.js"
import * as File from "../formats/File.js"
import * as FileCodec from "../formats/FileCodec.js"
import * as Text from "../formats/Text.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Receipt, Stat, Summary } from "../model/Content.js"
import { type ContentError, isContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Pattern from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import type { Opened } from "../store/Store.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import * as Replies from "./Replies.js"
import * as Route from "./Route.js"

type Op<A> = Effect.Effect<A, ContentError>

const { listOf, object, oneOf, required, string } = Options

/** The rule for the format of a read. */
export const format: Options.Rule = oneOf("bytes", "source", "file")

/** A batch ends once its entries have this many bytes. */
const batchBytes = 16 * 1024 * 1024

/** An entry's source form. */
export type Source = Stat & Pick<Opened, "attributes" | "rendered"> & { readonly bytes: Uint8Array }

/** An entry in the format `file`. */
export const withFile = (source: Source, constraints: Constraints): Protocol.WireEntry => {
  const file = File.make(source.uri, source.bytes, source, source.attributes, constraints)
  const { data } = FileCodec.viewAny(source.uri, file, constraints)
  const sent = { ...WireFile.encode(file, data), isRendered: source.rendered && true }
  return { ...Query.copySummary(source), revision: source.revision, data, file: sent }
}

/** An entry in the format `source`. */
export const withSource = (stat: Stat, file: Uint8Array, constraints: Constraints): Protocol.WireEntry => {
  const entry = { ...Query.copySummary(stat), revision: stat.revision }
  if (!ContentType.isText(stat.contentType)) return { ...entry, data: file }
  const decoded = Either.getOrUndefined(Text.decode(file, constraints.encoding))
  // The client does not know the store's code page, so such a file travels as UTF-8.
  const source = decoded === undefined || decoded.form.encoding.startsWith("utf-") ? file : Bytes.from(decoded.text)
  const held = File.formatOf(stat.uri, stat.contentType, constraints)
  if (held === "plain") return { ...entry, data: source }
  if (held === "data") {
    const { data } = FileCodec.viewAny(stat.uri, { bytes: source, contentType: stat.contentType }, constraints)
    return { ...entry, source, data }
  }
  const { limits } = constraints
  const parts = decoded === undefined ? Document.decodeBytes(source, { limits }) : Document.decode(source, { limits })
  return { ...entry, source, data: parts._tag === "Right" ? parts.right.data : source }
}

/** The whole source form of a URI that has been permitted. */
export const readSource = (
  { caller, store }: Route.Exchange,
  uri: string,
  options?: StoreOptions.ReadStreamOptions
): Op<Source> =>
  Effect.flatMap(store.open(uri, options), (opened) =>
    Effect.map(
      opened.bytes ? Effect.succeed(opened.bytes) : Buffering.collect(opened.stream(), caller.constraints.limits),
      (bytes) => ({ ...opened, bytes })
    )
  )

type ReadOptions = Pick<StoreOptions.ReadOptions, "version" | "noCache" | "maxAge"> & {
  readonly format?: Protocol.Format | undefined
}

const read = (exchange: Route.Exchange, given: string, { format, ...options }: ReadOptions): Op<Protocol.WireEntry> => {
  const { caller, store } = exchange
  const { version } = options
  const readAt = (uri: string): Op<Protocol.WireEntry> => {
    if (format === undefined || format === "bytes") return store.read(uri, { ...options, format })
    return Effect.map(readSource(exchange, uri, { version, noCache: options.noCache }), (source) =>
      format === "file" ? withFile(source, caller.constraints) : withSource(source, source.bytes, caller.constraints)
    )
  }
  return Effect.flatMap(caller.permit("read", given), (uri) =>
    version === undefined ? readAt(uri) : Route.readingVersions(exchange, uri, [String(version)], readAt(uri))
  )
}

/** Only `open` gives attributes through the middleware. If the entry changes between the calls, the later one wins. */
const statWithAttributes = ({ store }: Route.Exchange, uri: string): Op<StoredStat> =>
  Effect.zipWith(store.stat(uri), store.open(uri), (stat, opened) => ({
    ...(opened.revision === stat.revision ? stat : { ...Query.copySummary(opened), revision: opened.revision }),
    attributes: opened.attributes
  }))

const list = ({ caller, store }: Route.Exchange, pattern: Pattern.Pattern, failIfNotFound?: true): Op<Array<string>> =>
  Effect.flatMap(store.list(pattern.source, { failIfNotFound }), (uris) => caller.visible(uris, (uri) => uri))

/** Whether the store's own page and total are right for this caller, so that the back end can do the paging. */
const seesAll = ({ caller, store }: Route.Exchange, { pattern: { folder } }: Query.Plan): Op<boolean> => {
  if (caller.options.authorize !== undefined || caller.hides(folder)) return Effect.succeed(false)
  if (caller.options.dotfiles) return Effect.succeed(true)
  const pattern = `${folder === "" ? "" : `${Pattern.literal(folder)}/`}**/{.*,.*/**}`
  return Effect.map(store.query({ pattern, limit: 0 }), ({ total }) => total === 0)
}

const query = (exchange: Route.Exchange, input: Query.Query): Op<Protocol.Page<Summary>> =>
  Effect.gen(function* () {
    const { caller, store } = exchange
    const plan = yield* Eithers.toEffect(Query.plan(input, caller.constraints.limits))
    yield* caller.permitList(input.pattern)
    const isPaged = (plan.limit !== undefined || plan.offset > 0) && (yield* seesAll(exchange, plan))
    const found = yield* store.query(isPaged ? input : { ...input, limit: undefined, offset: undefined })
    const entries = yield* caller.visible(found.entries, ({ uri }) => uri)
    const errors = (yield* caller.visible(found.errors, ({ uri }) => uri)).map(Replies.describe)
    return isPaged
      ? { entries, total: found.total, errors }
      : { entries: Query.page(entries, plan), total: entries.length, errors }
  })

/** The revisions that the adapter's scan has at hand. It bypasses middleware, so the store's own list decides which are sent. */
const knownRevisions = ({ store }: Route.Exchange, pattern: Pattern.Pattern): Op<Map<string, string>> =>
  store.adapter.scan(pattern, {}).pipe(
    Stream.filter((item) => !isContentError(item)),
    Stream.takeWhile((item): item is Stat => Predicate.hasProperty(item, "revision")),
    Stream.runFold(new Map<string, string>(), (known, { revision, uri }) => known.set(ContentUri.format(uri), revision))
  )

/** Each item with its revision. Where the scan had none, `ask` gets it from the store, unless the entry has gone. */
const withRevisions = <A extends { readonly uri: string }>(
  items: ReadonlyArray<A>,
  known: ReadonlyMap<string, string>,
  ask: (uri: string) => Op<(A & Receipt) | undefined>
): Op<Array<A & Receipt>> => {
  const missing = items.filter(({ uri }) => !known.has(uri))
  return Effect.map(
    Effect.forEach(missing, ({ uri }) => ask(uri), { concurrency: 16 }),
    (asked) => {
      let next = 0
      return items.flatMap((item) => {
        const revision = known.get(item.uri)
        return (revision === undefined ? asked[next++] : { ...item, revision }) ?? []
      })
    }
  )
}

/** The routes that read entries. */
export const routes: Route.Routes<"read" | "stat" | "exists" | "list" | "revisions" | "scan" | "query" | "batch"> = {
  read: {
    rules: {
      uri: Route.text,
      format,
      version: string,
      noCache: oneOf("true"),
      maxAge: { expected: "a number of seconds", test: (value) => Number(value) >= 0 }
    },
    answer: ({ format, maxAge, noCache, uri, version }, exchange) =>
      read(exchange, uri, {
        format,
        version,
        noCache: noCache && true,
        maxAge: maxAge === undefined ? maxAge : Number(maxAge)
      })
  },
  stat: {
    rules: { uri: Route.text, withAttributes: oneOf("true") },
    answer: ({ uri, withAttributes }, exchange) =>
      Effect.flatMap(exchange.caller.permit("read", uri), (uri) =>
        withAttributes ? statWithAttributes(exchange, uri) : exchange.store.stat(uri)
      )
  },
  exists: {
    rules: { uri: Route.text },
    answer: ({ uri }, { caller, store }) =>
      caller.permit("read", uri).pipe(
        Effect.flatMap((uri) => store.exists(uri)),
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
      )
  },
  list: {
    rules: { pattern: string, failIfNotFound: oneOf("true") },
    answer: ({ failIfNotFound, pattern }, exchange) =>
      Effect.flatMap(exchange.caller.permitList(pattern), (all) => list(exchange, all, failIfNotFound && true))
  },
  revisions: {
    rules: { pattern: string },
    answer: (input, exchange) =>
      Effect.gen(function* () {
        const pattern = yield* exchange.caller.permitList(input.pattern)
        const known = yield* knownRevisions(exchange, pattern)
        const uris = yield* list(exchange, pattern)
        return yield* withRevisions(
          uris.map((uri) => ({ uri })),
          known,
          (uri) =>
            Effect.map(Route.revisionOf(exchange.store, uri), (revision) =>
              revision === undefined ? revision : { uri, revision }
            )
        )
      })
  },
  scan: {
    rules: { pattern: string },
    answer: (input, exchange) =>
      Effect.gen(function* () {
        // Revisions come first: with an old one the client reads again, but a new one would make old metadata pass for current.
        const known = yield* knownRevisions(exchange, yield* exchange.caller.permitList(input.pattern))
        const page = yield* query(exchange, input)
        const entries = yield* withRevisions(page.entries, known, (uri) =>
          Effect.catchTag(exchange.store.stat(uri), "ContentNotFoundError", () => Effect.succeed(undefined))
        )
        return { entries, total: entries.length, errors: page.errors }
      })
  },
  query: {
    rules: {
      ...Query.pagingRules,
      pattern: string,
      contentType: Options.either(string, listOf(string)),
      metadata: object
    },
    answer: (input, exchange) => query(exchange, input)
  },
  batch: {
    rules: { uris: required(listOf(string)), format },
    answer: ({ format, uris }, exchange) =>
      Effect.gen(function* () {
        const items: Protocol.Output<"batch"> = []
        let bytes = 0
        const one = (uri: string): Op<(typeof items)[number]> =>
          read(exchange, uri, { format }).pipe(
            Effect.map((entry) => {
              bytes += entry.size
              return { entry }
            }),
            Effect.catchIf(
              (error) => !Replies.isInternal(error),
              (error) => Effect.succeed({ error: Replies.describe(error) })
            )
          )
        while (items.length < Math.min(uris.length, Protocol.batchSize) && bytes < batchBytes) {
          items.push(yield* one(uris[items.length] as string))
        }
        return items
      })
  }
}
