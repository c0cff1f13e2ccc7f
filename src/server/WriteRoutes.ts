/**
 * The calls that change one entry.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Written } from "../adapters/Driver.js"
import type * as Protocol from "../adapters/http/Protocol.js"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as Options from "../internal/Options.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Bytes from "../model/Bytes.js"
import type { Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import type * as Incoming from "./Incoming.js"
import * as Route from "./Route.js"
import * as WriteInput from "./WriteInput.js"

type Op<A> = Effect.Effect<A, ContentError>

const { boolean, nested, object, string } = Options

/** Makes a change, and tells whether its target is new. The lock keeps other writers from coming between the two. */
const withCreated = (
  exchange: Route.Exchange,
  uris: readonly [target: string, ...others: Array<string>],
  options: Protocol.WriteOptions,
  change: Op<Receipt>
): Op<Written> =>
  WriteLock.on(
    exchange.store,
    uris,
    Effect.zipWith(WriteInput.isThere(exchange, uris[0], options), change, (was, { revision }) => ({
      revision,
      created: !was
    }))
  )

/**
 * Writes a source form to a URI that has been permitted. What the store would buffer anyway is buffered before the entry
 * is locked, so that a slow sender keeps nobody waiting.
 */
export const writeStream = (
  exchange: Route.Exchange,
  uri: string,
  source: Stream.Stream<Uint8Array, ContentError>,
  options: StoreOptions.WriteStreamOptions
): Op<Written> =>
  Effect.gen(function* () {
    const { entryBytes } = exchange.caller.constraints.limits
    const isDocument = File.holdsFields(uri, options.contentType, exchange.caller.constraints)
    const start = yield* Buffering.peek(source, isDocument ? entryBytes : Math.min(Buffering.threshold, entryBytes))
    const whole = Bytes.isBytes(start) ? Stream.succeed(start) : start
    return yield* withCreated(exchange, [uri], options, exchange.store.writeStream(uri, whole, options))
  }).pipe(Effect.scoped)

const upload = (exchange: Route.Exchange, input: Protocol.Input<"upload">, body: Incoming.Body): Op<Written> =>
  Effect.gen(function* () {
    const { caller, store } = exchange
    const uri = yield* caller.permit("write", input.uri)
    const options = yield* WriteInput.permitWrite(exchange, input.options)
    const { attributes: given, isText, ...content } = { ...input.content }
    if (!isText) {
      const attributes = yield* WriteInput.withSafeMode(exchange, uri, given)
      return yield* writeStream(exchange, uri, body, { ...content, ...options, attributes })
    }
    if (given !== undefined) return yield* Failure.badArgument('Text has no "attributes". Leave them or "isText" out.')
    const data = WriteInput.decodeUtf8(yield* Buffering.collect(body, caller.constraints.limits))
    return yield* withCreated(exchange, [uri], options, store.write(uri, { ...content, data }, options))
  })

/** The routes that change entries. */
export const routes: Route.Routes<"write" | "upload" | "delete" | "move" | "directory"> = {
  write: {
    rules: { uri: Route.text, content: WriteInput.content, options: WriteInput.writeOptions },
    answer: (input, exchange) =>
      Effect.gen(function* () {
        const uri = yield* exchange.caller.permit("write", input.uri)
        const { content, options } = yield* WriteInput.toWrite(exchange, uri, input.content, input.options)
        return yield* withCreated(exchange, [uri], options, exchange.store.write(uri, content, options))
      })
  },
  upload: {
    rules: {
      uri: Route.text,
      content: nested({ contentType: string, metadata: object, attributes: WriteInput.attributes, isText: boolean }),
      options: WriteInput.writeOptions
    },
    answer: (input, exchange, body) => upload(exchange, input, body)
  },
  delete: {
    rules: { uri: Route.text, ...WriteInput.deleteOptions },
    answer: ({ uri, ...given }, exchange) =>
      Effect.zip(exchange.caller.permit("delete", uri), WriteInput.permitDelete(exchange, given)).pipe(
        Effect.flatMap(([uri, options]) => exchange.store.delete(uri, { ...options, failIfNotFound: true })),
        Effect.as(true),
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
      )
  },
  move: {
    rules: { from: Route.text, to: Route.text, ifRevision: string, failIfExists: boolean, atomic: boolean },
    answer: ({ atomic, failIfExists = false, ifRevision, ...input }, exchange) =>
      Effect.gen(function* () {
        const from = yield* WriteInput.permitSource(exchange, input.from)
        const to = yield* exchange.caller.permit("write", input.to)
        const move = exchange.store.move(from, to, { overwrite: !failIfExists, ifRevision, atomic })
        return yield* withCreated(exchange, [to, from], { failIfExists }, move)
      })
  },
  directory: {
    rules: { uri: Route.text },
    answer: ({ uri }, { caller, store }) =>
      Effect.flatMap(caller.permit("write", uri), (uri) => Effect.as(store.createDirectory(uri), null))
  }
}
