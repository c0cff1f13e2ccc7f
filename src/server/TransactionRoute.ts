/**
 * The call that applies several steps together.
 */

import * as Effect from "effect/Effect"
import type * as Protocol from "../adapters/http/Protocol.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Bytes from "../model/Bytes.js"
import type { Entry, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import * as ReadRoutes from "./ReadRoutes.js"
import * as Route from "./Route.js"
import * as WriteInput from "./WriteInput.js"

type Op<A> = Effect.Effect<A, ContentError>

const { boolean, listOf, nested, oneOf, required } = Options

const step = Options.either(
  nested({
    type: required(oneOf("write")),
    uri: Route.text,
    content: WriteInput.content,
    options: WriteInput.writeOptions
  }),
  nested({
    type: required(oneOf("read")),
    uri: Route.text,
    required: boolean,
    options: nested({ format: ReadRoutes.format })
  }),
  nested({
    type: required(oneOf("delete")),
    uri: Route.text,
    required: boolean,
    options: nested(WriteInput.deleteOptions)
  })
)

const toOperation = (exchange: Route.Exchange, step: Protocol.WireStep): Op<StoreOptions.TransactionOperation> =>
  Effect.gen(function* () {
    const { type } = step
    const uri = yield* exchange.caller.permit(type, step.uri)
    if (type === "write")
      return { type, uri, ...(yield* WriteInput.toWrite(exchange, uri, step.content, step.options)) }
    const failIfNotFound = step.required ?? false
    if (type === "delete") {
      return { type, uri, options: { ...(yield* WriteInput.permitDelete(exchange, step.options)), failIfNotFound } }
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
      const path = yield* Eithers.toEffect(ContentUri.parse(step.uri, limits))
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
        Effect.filter(changed, (uri) => WriteInput.isThere(exchange, uri), { concurrency: 16 }),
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

/** The route for a transaction. */
export const route: Route.Route<"transaction"> = {
  rules: { steps: required(listOf(step)), atomic: boolean },
  answer: (input, exchange) => transact(exchange, input)
}
