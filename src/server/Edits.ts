/**
 * The calls that change content.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Draft, Step, StepResult, Written } from "../adapters/Driver.js"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Buffering from "../formats/Buffering.js"
import * as Document from "../formats/Document.js"
import * as File from "../formats/File.js"
import * as Text from "../formats/Text.js"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Entry, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import * as Looks from "./Looks.js"
import * as Route from "./Route.js"

type Op<A> = Effect.Effect<A, ContentError>

const { boolean, nested, object, oneOf, required, string } = Options

const data: Options.Rule = {
  expected: "text or bytes",
  test: (value) => typeof value === "string" || Bytes.isBytes(value)
}
const content = required(nested({ data: required(data), contentType: string, metadata: object, source: data }))
const conditions = nested({
  ifRevision: string,
  failIfExists: boolean,
  createDirectories: boolean,
  createVersion: boolean,
  versionId: string
} satisfies Options.Rules<Protocol.WriteOptions>)
const removal = { ifRevision: string, softDelete: boolean }
const step = Options.either(
  nested({ type: required(oneOf("write")), uri: Route.text, content, options: conditions }),
  nested({
    type: required(oneOf("read")),
    uri: Route.text,
    required: boolean,
    options: nested({ format: oneOf("bytes", "source") })
  }),
  nested({ type: required(oneOf("delete")), uri: Route.text, required: boolean, options: nested(removal) })
)

/** A file in the store's code page travels as UTF-8. When the client sends it back so, it must not stay so. */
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

/** A draft as a store takes it. Its source is edited to hold what the client's middleware made of the content. */
const toWrite = (
  exchange: Route.Exchange,
  uri: string,
  { source, ...content }: Draft,
  options: Protocol.WriteOptions | undefined
): Op<{ content: ContentInput; options: StoreOptions.WriteOptions }> =>
  Effect.gen(function* () {
    if (source === undefined || !File.hasFrontmatter(uri, content.contentType)) {
      return { content, options: { ...options } }
    }
    const document = { ...content, metadata: content.metadata ?? {} }
    const file = yield* Document.encode(document, source, exchange.caller.constraints)
    const data =
      typeof source === "string"
        ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(file)
        : yield* inCodePage(exchange, uri, file)
    return { content: { data, contentType: content.contentType }, options: { ...options, format: "source" } }
  })

/** Whether an entry is there before a change. It only labels the reply, so a caller who may not read still gets it. */
const isThere = ({ store }: Route.Exchange, uri: string, options: Protocol.WriteOptions = {}): Op<boolean> =>
  options.ifRevision !== undefined || options.failIfExists
    ? Effect.succeed(!options.failIfExists)
    : store.adapter.exists(Protocol.toPath(uri), {})

const written = (there: Op<boolean>, write: Op<Receipt>): Op<Written> =>
  Effect.zipWith(there, write, (existed, { revision }) => ({ revision, created: !existed }))

/**
 * Writes a source form to a URI that has been permitted. What the store would gather anyway is gathered before it takes
 * the entry's turn, so that a slow sender keeps nobody waiting.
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
    return yield* written(isThere(exchange, uri, options), exchange.store.writeStream(uri, whole, options))
  }).pipe(Effect.scoped)

const toOperation = (exchange: Route.Exchange, step: Step): Op<StoreOptions.TransactionOperation> =>
  Effect.gen(function* () {
    const { type } = step
    const uri = yield* exchange.caller.permit(type, step.uri)
    if (type === "write") return { type, uri, ...(yield* toWrite(exchange, uri, step.content, step.options)) }
    return { type, uri, options: { ...step.options, failIfNotFound: step.required ?? false } }
  })

/** A short request could otherwise ask for one large entry thousands of times, all in one reply. */
const boundReads = ({ caller, store }: Route.Exchange, steps: ReadonlyArray<Step>): Op<void> =>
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

const transact = (exchange: Route.Exchange, { atomic, steps }: Protocol.Input<"transaction">): Op<Array<StepResult>> =>
  Effect.gen(function* () {
    const { caller, store, turns } = exchange
    const { transactionOperations: most } = caller.constraints.limits
    if (steps.length > most) {
      return yield* Failure.overLimit("The transaction", most, "operations", "limits.transactionOperations")
    }
    const operations = yield* Effect.forEach(steps, (each) => toOperation(exchange, each))
    yield* boundReads(exchange, steps)
    const changed = [...new Set(operations.filter(({ type }) => type !== "read").map(({ uri }) => uri))]
    const [before, results] = yield* turns.take(changed, () =>
      Effect.zip(
        Effect.filter(changed, (uri) => isThere(exchange, uri), { concurrency: 16 }),
        store.transaction(operations, { atomic })
      )
    )
    const present = new Set(before)
    return operations.map(({ options, type, uri }, index): StepResult => {
      if (type === "delete") return present.delete(uri)
      if (type === "write") {
        const created = !present.has(uri)
        present.add(uri)
        return { revision: (results[index] as Receipt).revision, created }
      }
      const entry = results[index] as Entry | null
      return entry !== null && options?.format === "source"
        ? Looks.withSource(entry, Bytes.from(entry.data), caller.constraints)
        : entry
    })
  })

/** The routes that change entries. */
export const routes: Route.Routes<"write" | "upload" | "delete" | "move" | "transaction" | "directory"> = {
  write: {
    rules: { uri: Route.text, content, options: conditions },
    answer: (input, exchange) =>
      Effect.gen(function* () {
        const { caller, store, turns } = exchange
        const uri = yield* caller.permit("write", input.uri)
        const { content, options } = yield* toWrite(exchange, uri, input.content, input.options)
        return yield* turns.take([uri], () =>
          written(isThere(exchange, uri, options), store.write(uri, content, options))
        )
      })
  },
  upload: {
    rules: { uri: Route.text, content: nested({ contentType: string, metadata: object }), options: conditions },
    answer: ({ content, options, uri }, exchange, source) =>
      Effect.flatMap(exchange.caller.permit("write", uri), (uri) =>
        writeStream(exchange, uri, source, { ...content, ...options })
      )
  },
  delete: {
    rules: { uri: Route.text, ...removal },
    answer: ({ uri, ...options }, { caller, store, turns }) =>
      caller.permit("delete", uri).pipe(
        Effect.flatMap((uri) => turns.take([uri], () => store.delete(uri, { ...options, failIfNotFound: true }))),
        Effect.as(true),
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false))
      )
  },
  move: {
    rules: { from: Route.text, to: Route.text, ifRevision: string, failIfExists: boolean, atomic: boolean },
    answer: ({ atomic, failIfExists = false, ifRevision, ...input }, exchange) =>
      Effect.gen(function* () {
        const { caller, store, turns } = exchange
        const from = yield* Effect.zipRight(caller.permit("read", input.from), caller.permit("delete", input.from))
        const to = yield* caller.permit("write", input.to)
        const verify = Effect.flatMap(
          Route.revisionOf(store, from),
          (revision): Op<void> =>
            revision === ifRevision
              ? Effect.void
              : revision === undefined
                ? Failure.notFound(from)
                : Failure.stale(from)
        )
        return yield* turns.take([from, to], () =>
          Effect.zipRight(
            ifRevision === undefined ? Effect.void : verify,
            written(isThere(exchange, to, { failIfExists }), store.move(from, to, { overwrite: !failIfExists, atomic }))
          )
        )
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
