/**
 * The calls that change content.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Written } from "../adapters/Driver.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as WireFile from "../adapters/http/WireFile.js"
import * as Buffering from "../formats/Buffering.js"
import * as Document from "../formats/Document.js"
import * as File from "../formats/File.js"
import * as FileCodec from "../formats/FileCodec.js"
import * as Text from "../formats/Text.js"
import * as Options from "../internal/Options.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Data, Entry, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import type * as Incoming from "./Incoming.js"
import * as ReadRoutes from "./ReadRoutes.js"
import * as Route from "./Route.js"

type Op<A> = Effect.Effect<A, ContentError>

const { boolean, nested, object, oneOf, required, string } = Options

const data: Options.Rule = {
  expected: "text or bytes",
  test: (value) => typeof value === "string" || Bytes.isBytes(value)
}
const bytes: Options.Rule = { expected: "bytes", test: Bytes.isBytes }
const attributes: Options.Rule = {
  expected: "{ mode, frontmatter, encoding }, with a mode of permission bits only",
  test: File.isAttributes
}
const file = nested({ head: bytes, bytes, attributes })
const content = required(nested({ data: required(data), contentType: string, metadata: object, source: data, file }))
const writeOptions = nested({
  ifRevision: string,
  failIfExists: boolean,
  createDirectories: boolean,
  movedFrom: string,
  createVersion: boolean,
  versionId: string
} satisfies Options.Rules<Protocol.WriteOptions>)
const deleteOptions = { ifRevision: string, softDelete: boolean, movedTo: string, keepLinked: boolean }
const step = Options.either(
  nested({ type: required(oneOf("write")), uri: Route.text, content, options: writeOptions }),
  nested({
    type: required(oneOf("read")),
    uri: Route.text,
    required: boolean,
    options: nested({ format: ReadRoutes.format })
  }),
  nested({ type: required(oneOf("delete")), uri: Route.text, required: boolean, options: nested(deleteOptions) })
)

/** A move takes the history of its source along, so the caller must be allowed to read and to delete that. */
const permitSource = ({ caller }: Route.Exchange, uri: string): Op<string> =>
  Effect.zipRight(caller.permit("read", uri), caller.permit("delete", uri))

const permitWrite = (exchange: Route.Exchange, options: Protocol.WriteOptions = {}): Op<Protocol.WriteOptions> =>
  options.movedFrom === undefined
    ? Effect.succeed(options)
    : Effect.map(permitSource(exchange, options.movedFrom), (movedFrom) => ({ ...options, movedFrom }))

const permitDelete = ({ caller }: Route.Exchange, options: Protocol.DeleteOptions = {}): Op<Protocol.DeleteOptions> =>
  options.movedTo === undefined
    ? Effect.succeed(options)
    : Effect.map(caller.permit("write", options.movedTo), (movedTo) => ({ ...options, movedTo }))

/** A client may not make a file writable by others, or unreadable by its owner. One that is so already may stay so. */
const withSafeMode = ({ store }: Route.Exchange, uri: string, given?: File.Attributes): Op<typeof given> => {
  const mode = given?.mode === undefined ? undefined : (given.mode | 0o400) & ~0o002
  if (mode === given?.mode) return Effect.succeed(given)
  return Effect.match(store.adapter.stat(Protocol.toPath(uri), { withAttributes: true }), {
    onSuccess: (now) => (now.attributes?.mode === given?.mode ? given : { ...given, mode }),
    onFailure: () => ({ ...given, mode })
  })
}

const decodeUtf8 = (bytes: Uint8Array): string => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes)

/** In the format `source`, a file in a code page travels as UTF-8. When a client sends it back so, it must not stay so. */
const inCodePage = ({ caller, store }: Route.Exchange, uri: string, file: Uint8Array): Effect.Effect<Uint8Array> => {
  const { encoding } = caller.constraints
  const sent = encoding === undefined ? undefined : Either.getOrUndefined(Text.decode(file, undefined))
  if (sent?.form.encoding !== "utf-8" || sent.form.bom) return Effect.succeed(file)
  return store.adapter.read(Protocol.toPath(uri), { format: "source" }).pipe(
    Effect.flatMap(({ source = file }) => Text.decode(source, encoding)),
    Effect.flatMap(({ form }) =>
      form.encoding.startsWith("utf-") ? Either.right(file) : Text.encode(sent.text, form)
    ),
    // The file is new, or the code page lacks a character.
    Effect.orElseSucceed(() => file)
  )
}

interface Write {
  readonly content: ContentInput
  readonly options: StoreOptions.WriteOptions
}

const fromFile = (
  exchange: Route.Exchange,
  uri: string,
  draft: Protocol.WireDraft,
  sent: WireFile.WireFile
): Op<Write> =>
  Effect.gen(function* () {
    const { contentType, data, metadata } = draft
    const view = { data, contentType: contentType ?? "text/plain", metadata: metadata ?? {} }
    const file = WireFile.decode(uri, sent, view)
    const edited = yield* FileCodec.edit(uri, undefined, { ...view, file }, exchange.caller.constraints)
    return {
      content: { data: edited.bytes, contentType, metadata: edited.sidecar && metadata },
      options: { format: "source", verbatim: true, attributes: yield* withSafeMode(exchange, uri, edited.attributes) }
    }
  })

const fromSource = (exchange: Route.Exchange, uri: string, draft: Protocol.WireDraft, source: Data): Op<Write> =>
  Effect.gen(function* () {
    const { contentType, data, metadata = {} } = draft
    const file = yield* Document.encode({ data, metadata }, source, exchange.caller.constraints)
    const whole = typeof source === "string" ? decodeUtf8(file) : yield* inCodePage(exchange, uri, file)
    return { content: { data: whole, contentType }, options: { format: "source" } }
  })

/** A draft as a store takes it. Its file or source is edited to hold what the client's middleware made of the content. */
const toWrite = (
  exchange: Route.Exchange,
  uri: string,
  draft: Protocol.WireDraft,
  given: Protocol.WriteOptions | undefined
): Op<Write> =>
  Effect.gen(function* () {
    const options = yield* permitWrite(exchange, given)
    const { file, source, ...content } = draft
    const write =
      file !== undefined
        ? yield* fromFile(exchange, uri, draft, file)
        : source !== undefined && File.hasFrontmatter(uri, content.contentType)
          ? yield* fromSource(exchange, uri, draft, source)
          : undefined
    return { content: write?.content ?? content, options: { ...options, ...write?.options } }
  })

/** Whether an entry is there before a change. It only labels the reply, so a caller who may not read still gets it. */
const isThere = ({ store }: Route.Exchange, uri: string, options: Protocol.WriteOptions = {}): Op<boolean> =>
  options.ifRevision !== undefined || options.failIfExists
    ? Effect.succeed(!options.failIfExists)
    : store.adapter.exists(Protocol.toPath(uri), {})

/** Makes a change to `uri` and tells whether it is new. The lock keeps other writers from coming between the two. */
const labelled = (
  exchange: Route.Exchange,
  uris: readonly [target: string, ...others: Array<string>],
  options: Protocol.WriteOptions,
  change: Op<Receipt>
): Op<Written> =>
  WriteLock.on(
    exchange.store,
    uris,
    Effect.zipWith(isThere(exchange, uris[0], options), change, (was, { revision }) => ({ revision, created: !was }))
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
    const isDocument = File.hasFrontmatter(uri, options.contentType)
    const start = yield* Buffering.peek(source, isDocument ? entryBytes : Math.min(Buffering.threshold, entryBytes))
    const whole = Bytes.isBytes(start) ? Stream.succeed(start) : start
    return yield* labelled(exchange, [uri], options, exchange.store.writeStream(uri, whole, options))
  }).pipe(Effect.scoped)

const upload = (exchange: Route.Exchange, input: Protocol.Input<"upload">, body: Incoming.Body): Op<Written> =>
  Effect.gen(function* () {
    const { caller, store } = exchange
    const uri = yield* caller.permit("write", input.uri)
    const options = yield* permitWrite(exchange, input.options)
    const { attributes: given, isText, ...content } = { ...input.content }
    if (!isText) {
      const attributes = yield* withSafeMode(exchange, uri, given)
      return yield* writeStream(exchange, uri, body, { ...content, ...options, attributes })
    }
    if (given !== undefined) return yield* Failure.badArgument('Text has no "attributes". Leave them or "isText" out.')
    const data = decodeUtf8(yield* Buffering.collect(body, caller.constraints.limits))
    return yield* labelled(exchange, [uri], options, store.write(uri, { ...content, data }, options))
  })

const toOperation = (exchange: Route.Exchange, step: Protocol.WireStep): Op<StoreOptions.TransactionOperation> =>
  Effect.gen(function* () {
    const { type } = step
    const uri = yield* exchange.caller.permit(type, step.uri)
    if (type === "write") return { type, uri, ...(yield* toWrite(exchange, uri, step.content, step.options)) }
    const failIfNotFound = step.required ?? false
    if (type === "delete") {
      return { type, uri, options: { ...(yield* permitDelete(exchange, step.options)), failIfNotFound } }
    }
    const format = step.options?.format
    return { type, uri, options: { format: format === "file" ? "source" : format, failIfNotFound } }
  })

/** A short request could otherwise ask for one large entry thousands of times, all in one reply. */
const boundReads = ({ caller, store }: Route.Exchange, steps: ReadonlyArray<Protocol.WireStep>): Op<void> =>
  Effect.gen(function* () {
    const { limits } = caller.constraints
    const sizes = new Map<string, number>()
    let total = 0
    for (const step of steps) {
      const path = yield* ContentUri.parse(step.uri, limits)
      if (step.type !== "read") sizes.set(path, step.type === "write" ? Bytes.sizeOf(step.content.data) : 0)
      else {
        // Why an entry has no size is for the read itself to say.
        const size =
          sizes.get(path) ??
          (yield* Effect.orElseSucceed(
            Effect.map(store.adapter.stat(path, {}), ({ size }) => size),
            () => 0
          ))
        sizes.set(path, size)
        total += size
      }
    }
    if (total > limits.entryBytes) {
      return yield* Failure.overLimit("What the transaction reads", limits.entryBytes, "bytes", "limits.entryBytes")
    }
  })

const transact = (
  exchange: Route.Exchange,
  { atomic, steps }: Protocol.Input<"transaction">
): Op<Protocol.Output<"transaction">> =>
  Effect.gen(function* () {
    const { caller, store } = exchange
    const { constraints } = caller
    const { transactionOperations: most } = constraints.limits
    if (steps.length > most) {
      return yield* Failure.overLimit("The transaction", most, "operations", "limits.transactionOperations")
    }
    const operations = yield* Effect.forEach(steps, (each) => toOperation(exchange, each))
    yield* boundReads(exchange, steps)
    const formats = steps.map((step) => (step.type === "read" ? step.options?.format : undefined))
    const changed = [...new Set(operations.filter(({ type }) => type !== "read").map(({ uri }) => uri))]
    const wanted = new Set(operations.filter((_, index) => formats[index] === "file").map(({ uri }) => uri))
    // A store's transaction gives source form as text. The file is read before and after it, and known by its revision.
    const sources = (uris: Iterable<string>): Op<Array<ReadRoutes.Source>> =>
      Effect.allSuccesses(Array.from(uris, (uri) => ReadRoutes.readSource(exchange, uri, { noCache: true })))
    const [existing, before, results, after] = yield* WriteLock.on(
      store,
      [...changed, ...wanted],
      Effect.all([
        Effect.filter(changed, (uri) => isThere(exchange, uri), { concurrency: 16 }),
        sources(wanted),
        store.transaction(operations, { atomic }),
        sources(changed.filter((uri) => wanted.has(uri)))
      ])
    )
    const present = new Set(existing)
    const files = new Map([...before, ...after].map((source) => [`${source.revision} ${source.uri}`, source]))
    return operations.map(({ type, uri }, index) => {
      if (type === "delete") return present.delete(uri)
      if (type === "write") {
        const created = !present.has(uri)
        present.add(uri)
        return { revision: (results[index] as Receipt).revision, created }
      }
      const entry = results[index] as Entry | null
      if (entry === null || formats[index] === undefined || formats[index] === "bytes") return entry
      const source = formats[index] === "file" ? files.get(`${entry.revision} ${uri}`) : undefined
      return source
        ? ReadRoutes.withFile(source, constraints)
        : ReadRoutes.withSource(entry, Bytes.from(entry.data), constraints)
    })
  })

/** The routes that change entries. */
export const routes: Route.Routes<"write" | "upload" | "delete" | "move" | "transaction" | "directory"> = {
  write: {
    rules: { uri: Route.text, content, options: writeOptions },
    answer: (input, exchange) =>
      Effect.gen(function* () {
        const uri = yield* exchange.caller.permit("write", input.uri)
        const { content, options } = yield* toWrite(exchange, uri, input.content, input.options)
        return yield* labelled(exchange, [uri], options, exchange.store.write(uri, content, options))
      })
  },
  upload: {
    rules: {
      uri: Route.text,
      content: nested({ contentType: string, metadata: object, attributes, isText: boolean }),
      options: writeOptions
    },
    answer: (input, exchange, body) => upload(exchange, input, body)
  },
  delete: {
    rules: { uri: Route.text, ...deleteOptions },
    answer: ({ uri, ...given }, exchange) =>
      Effect.zip(exchange.caller.permit("delete", uri), permitDelete(exchange, given)).pipe(
        Effect.flatMap(([uri, options]) => exchange.store.delete(uri, { ...options, failIfNotFound: true })),
        Effect.as(true),
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
      )
  },
  move: {
    rules: { from: Route.text, to: Route.text, ifRevision: string, failIfExists: boolean, atomic: boolean },
    answer: ({ atomic, failIfExists = false, ifRevision, ...input }, exchange) =>
      Effect.gen(function* () {
        const from = yield* permitSource(exchange, input.from)
        const to = yield* exchange.caller.permit("write", input.to)
        const move = exchange.store.move(from, to, { overwrite: !failIfExists, ifRevision, atomic })
        return yield* labelled(exchange, [to, from], { failIfExists }, move)
      })
  },
  transaction: {
    rules: { steps: required(Options.listOf(step)), atomic: boolean },
    answer: (input, exchange) => transact(exchange, input)
  },
  directory: {
    rules: { uri: Route.text },
    answer: ({ uri }, { caller, store }) =>
      Effect.flatMap(caller.permit("write", uri), (uri) => Effect.as(store.createDirectory(uri), null))
  }
}
