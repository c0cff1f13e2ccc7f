import { expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { ContentAdapter } from "../../src/adapters/ContentAdapter.js"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as Middleware from "../../src/middleware/Middleware.js"
import * as Operation from "../../src/middleware/Operation.js"
import { ContentAdapterError } from "../../src/model/ContentError.js"
import * as ContentStore from "../../src/store/ContentStore.js"

const memory = (middleware?) =>
  ContentStore.layer({ middleware }).pipe(Layer.provide(MemoryAdapter.layer({ initialContent: { a: "1" } })))
const using = (middleware, body) =>
  Effect.provide(
    Effect.flatMap(ContentStore.ContentStore, (store) => Effect.gen(() => body(store))),
    memory(middleware)
  )

it.live("Effect's own combinators are middleware, for a transaction too", () => {
  let failures = 0
  const flaky = (handler) =>
    Effect.flatMap(Operation.Operation, ({ _tag }) =>
      _tag === "Write" && ++failures % 3 !== 0
        ? new ContentAdapterError({ message: "flaky", retryable: true })
        : handler
    )
  return using(
    (operation) => operation.pipe(flaky, Effect.retry({ times: 2 })),
    function* (store) {
      yield* store.write("b", { data: "2" })
      yield* store.transaction([{ type: "write", uri: "c", content: { data: "3" } }])
      expect([failures, yield* store.list()]).toEqual([6, ["a", "b", "c"]])
    }
  )
})

it.live("a timeout in the pipeline is a tagged error, and frees the entry's turn", () =>
  using(
    (operation) =>
      Effect.flatMap(Operation.Operation, ({ content }) =>
        content?.data === "slow" ? Effect.timeout(Effect.never, 1) : operation
      ),
    function* (store) {
      expect(yield* Effect.flip(store.write("a", { data: "slow" }))).toMatchObject({
        _tag: "ContentOperationError",
        reason: "timeout"
      })
      yield* store.write("a", { data: "2" })
    }
  )
)

it.live("an interrupted transaction applies nothing, and frees its turns", () =>
  Effect.flatMap(Effect.makeLatch(), (reached) =>
    using(
      (operation) =>
        Effect.flatMap(Operation.Operation, ({ uri }) =>
          uri === "stuck" ? Effect.zipRight(reached.open, Effect.never) : operation
        ),
      function* (store) {
        const fiber = yield* Effect.fork(
          store.transaction([
            { type: "delete", uri: "a" },
            { type: "delete", uri: "stuck" }
          ])
        )
        yield* reached.await
        yield* Fiber.interrupt(fiber)
        yield* store.update("a", ({ data }) => ({ data: `${data}!` }))
        expect((yield* store.read("a")).data).toBe("1!")
      }
    )
  )
)

it.effect("an edit's and a stream's own failures keep their type, and they get the caller's services", () => {
  const Suffix = Context.GenericTag<string>("Suffix")
  return using(undefined, function* (store) {
    yield* store
      .update("a", ({ data }) => Effect.map(Suffix, (suffix) => ({ data: data + suffix })))
      .pipe(Effect.provideService(Suffix, "?"))
    expect((yield* store.read("a")).data).toBe("1?")
    expect(yield* Effect.flip(store.update("a", () => Effect.fail("mine")))).toBe("mine")
    expect(yield* Effect.flip(store.writeStream("a", Stream.fail("mine")))).toBe("mine")
  })
})

it.effect("a middleware that needs what the adapter lacks fails at start-up", () =>
  Effect.gen(function* () {
    const needy = Middleware.make({ name: "withQuota", requires: ["quota"], handle: (_, next) => next })
    const error = yield* Effect.flip(Effect.scoped(Layer.build(memory(needy))))
    expect(error).toMatchObject({ _tag: "UnsupportedOperationError", capability: "quota" })
  })
)

it.effect("what middleware makes of an operation is checked again", () =>
  using(
    Middleware.make({ name: "climb", handle: (operation, next) => Operation.run(next, { ...operation, uri: "../x" }) }),
    function* (store) {
      expect(yield* Effect.flip(store.write("a", { data: "" }))).toMatchObject({
        _tag: "InvalidUriError",
        context: { middleware: ["climb"] }
      })
    }
  )
)

it.scoped("dispose ends the watchers and refuses later calls, also through an extension", () =>
  using(undefined, function* (store) {
    const extended = yield* ContentStore.extend(store, (operation) => operation)
    const watcher = yield* Effect.fork(Stream.runDrain(yield* store.subscribe()))
    yield* store.dispose()
    yield* Fiber.join(watcher)
    expect((yield* Effect.flip(extended.read("a"))).reason).toBe("disposed")
  })
)

it.live("an update whose reply is lost, and that a middleware repeats, is not applied twice", () =>
  Effect.gen(function* () {
    const inner = Context.get(yield* Layer.build(MemoryAdapter.layer({ initialContent: { a: "1" } })), ContentAdapter)
    const cut = new ContentAdapterError({ message: "cut", retryable: true })
    const adapter = { ...inner, write: (...args) => Effect.zipRight(inner.write(...args), cut) }
    const store = yield* Effect.provideService(
      ContentStore.make({ middleware: Effect.retry({ times: 1 }) }),
      ContentAdapter,
      adapter
    )
    expect((yield* Effect.flip(store.update("a", ({ data }) => ({ data: `${data}!` })))).reason).toBe("stale")
    expect((yield* store.read("a")).data).toBe("1!")
  }).pipe(Effect.scoped)
)
