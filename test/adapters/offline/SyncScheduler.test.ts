import { expect, it } from "@effect/vitest"
import { Clock, Effect, Layer, Option, Stream, TestClock } from "effect"
import { ContentAdapter } from "../../../src/adapters/ContentAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { Offline, OfflineAdapter } from "../../../src/adapters/offline/index.js"
import { ContentAccessError, ContentAdapterError } from "../../../src/model/ContentError.js"
import * as ContentStore from "../../../src/store/ContentStore.js"
import { clean } from "./support.js"

const down = new ContentAdapterError({ retryable: true, message: "Down." })

const run = (options, program) =>
  Effect.gen(function* () {
    const store = yield* ContentStore.ContentStore
    yield* Effect.gen(program.bind(null, store, Option.getOrThrow(store.service(Offline.Offline))))
  }).pipe(
    Effect.provide(
      Layer.provide(ContentStore.layer(), OfflineAdapter.layer({ local: MemoryAdapter.layer(), ...options }))
    )
  )

/** Memory, with some of its calls replaced. */
const memoryWith = (replace) =>
  Layer.effect(
    ContentAdapter,
    Effect.map(ContentAdapter, (inner) => ({ ...inner, ...replace(inner) }))
  ).pipe(Layer.provide(MemoryAdapter.layer()))

const until = (offline, holds) => Stream.runDrain(Stream.takeUntil(offline.changes, holds))

/** The test clock moves only once every fiber waits, so after this no sync is running or about to start. */
const untilIdle = (offline) =>
  Effect.zipRight(
    until(offline, ({ ready, syncing }) => ready && !syncing),
    TestClock.adjust(0)
  )

it.live("it starts while the remote cannot, and connects later", () => {
  let isUp = false
  const remote = Layer.unwrapEffect(
    Effect.suspend(() => (isUp ? Effect.succeed(MemoryAdapter.layer()) : Effect.fail(down)))
  )
  return run({ remote, retryDelay: 5 }, function* (store, offline) {
    yield* store.write("a.md", { data: "a" })
    yield* until(offline, ({ online, pending }) => !online && pending === 1)
    isUp = true
    yield* until(offline, ({ pending }) => pending === 0)
    expect(yield* offline.sync).toMatchObject({ online: true, ...clean })
  })
})

it.effect("throttle gathers the edits of its period into one sync", () => {
  const sent: Array<unknown> = []
  const afterWrite = (_, { data }) => Effect.map(Clock.currentTimeMillis, (time) => sent.push([time, data]))
  return run({ remote: MemoryAdapter.layer({ afterWrite }), throttle: "10 seconds" }, function* (store, offline) {
    yield* untilIdle(offline)
    for (const data of ["1", "2", "3"]) {
      yield* store.write("a.md", { data })
      yield* TestClock.adjust("1 second")
    }
    yield* TestClock.adjust("7 seconds")
    yield* until(offline, ({ pending }) => pending === 0)
    expect(sent).toEqual([[10_000, "3"]])
  })
})

it.effect("the wait after a failure doubles from retryDelay up to 30 seconds, with jitter", () => {
  const times = new Set<number>()
  const remote = Layer.unwrapEffect(
    Effect.flatMap(Clock.currentTimeMillis, (time) => Effect.fail(times.add(time) && down))
  )
  return run({ remote, retryDelay: "10 seconds" }, function* () {
    yield* TestClock.adjust("120 seconds")
    const at = [...times]
    const shares = [10_000, 20_000, 30_000, 30_000].map((wait, index) => (at[index + 1] - at[index]) / wait)
    expect(shares.filter((share) => share >= 0.75 && share <= 1.25)).toHaveLength(4)
    expect(new Set(shares).size).toBeGreaterThan(1)
  })
})

it.effect("it goes on sending after a sync() that the remote has turned away", () => {
  let isRefused = false
  const refusal = new ContentAccessError({ message: "Sign in.", context: { status: 401 } })
  const remote = memoryWith(({ scan }) => ({
    scan: (...given) => (isRefused ? Stream.fail(refusal) : scan(...given))
  }))
  return run({ remote }, function* (store, offline) {
    yield* untilIdle(offline)
    isRefused = true
    expect((yield* Effect.flip(offline.sync)).message).toBe("Sign in.")
    isRefused = false
    yield* store.write("a.md", { data: "a" })
    yield* TestClock.adjust("1 second")
    expect(yield* offline.status).toMatchObject({ ...clean, error: undefined })
  })
})

it.effect("a move that waits for its refused target starts no more syncs", () => {
  let listings = 0
  const local = memoryWith(({ list }) => ({ list: (...given) => Effect.tap(list(...given), () => listings++) }))
  const beforeWrite = () => Effect.fail(new ContentAccessError({ message: "Not there." }))
  const remote = MemoryAdapter.layer({ initialContent: { "a.md": "a" }, beforeWrite })
  return run({ local, remote, throttle: "1 second" }, function* (store, offline) {
    yield* untilIdle(offline)
    yield* store.move("a.md", "b.md")
    yield* TestClock.adjust("10 seconds")
    expect(yield* offline.status).toMatchObject({ pending: 1, failed: [{ uri: "b.md" }] })
    // Every sync lists the queue.
    const before = listings
    yield* TestClock.adjust("10 seconds")
    expect([before > 0, listings]).toEqual([true, before])
  })
})
