import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, it, onTestFinished, vi } from "vitest"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as KeyedLock from "../../src/internal/KeyedLock.js"
import { Caller } from "../../src/server/Caller.js"
import * as ChangeLog from "../../src/server/ChangeLog.js"
import * as EventRoute from "../../src/server/EventRoute.js"
import { createContentHandler } from "../../src/server.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { memory } from "../support/http.js"

const start = () => {
  const store = memory()
  const handler = createContentHandler(store)
  onTestFinished(handler.dispose)
  const follow = async (query = "", headers: Record<string, string> = {}) => {
    const { body } = await handler(new Request(`http://localhost/.rex/events${query}`, { headers }))
    const reader = body?.getReader()
    return async () => new TextDecoder().decode((await reader?.read())?.value)
  }
  return { store, follow }
}
const idOf = (event: string) => /^id: (.*)$/m.exec(event)?.[1] ?? ""

it("replays what came after Last-Event-ID, and asks for a resync when it cannot", async () => {
  const { follow, store } = start()
  const live = await follow()
  const position = idOf(await live())
  await store.write("a.txt", { data: "private words" })
  const change = await live()
  expect(change).not.toContain("private words")

  const resumed = await follow("", { "last-event-id": position })
  expect([await resumed(), await resumed()]).toEqual([expect.stringContaining("event: ready"), change])
  for (const after of ["another-epoch:0", position.replace(/\d+$/, "99"), "nonsense"]) {
    expect(await (await follow(`?after=${after}`))()).toContain("event: resync")
  }
})

it("keeps to a folder", async () => {
  const { follow, store } = start()
  const next = await follow("?folder=doc")
  await next()
  await store.write("docs/a.txt", { data: "" })
  await store.write("doc/b.txt", { data: "" })
  expect((await next()).match(/"uri":"[^"]*"/g)).toEqual(['"uri":"doc/b.txt"'])
})

it("sends a heartbeat when nothing happens", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] })
  onTestFinished(() => void vi.useRealTimers())
  const next = await start().follow()
  await next()
  let heard = ""
  void next().then((event) => (heard = event))
  while (heard === "") await vi.advanceTimersByTimeAsync(5000)
  expect(heard).toContain("event: heartbeat")
})

it("drops a reader that falls behind the log, which stays bounded", () =>
  Effect.gen(function* () {
    const real = yield* ContentStore.make()
    const flood = yield* Effect.makeLatch()
    const changes = Stream.range(1, ChangeLog.capacity * 2).pipe(
      Stream.map((index) => ({ type: "create" as const, uri: `${index}.txt`, timestamp: 0 })),
      Stream.onStart(flood.await),
      Stream.concat(Stream.never)
    )
    const store = { ...real, subscribe: () => Effect.succeed(changes) }
    const join = yield* ChangeLog.make(store)
    const request = { method: "GET", url: "/", headers: {}, source: {}, stream: Stream.empty }
    const caller = new Caller({}, store.adapter.description.constraints, request)
    const { body } = yield* EventRoute.open({ store, caller, turns: KeyedLock.make() }, join, {})
    const pull = yield* Stream.toPull(body as Stream.Stream<Uint8Array>)
    yield* pull
    yield* flood.open
    const log = yield* join
    yield* log
      .awaitChange(ChangeLog.capacity * 2 - 1)
      .pipe(Effect.repeat({ until: () => log.end() === ChangeLog.capacity * 2 }))
    expect([log.from(0), log.from(ChangeLog.capacity)?.length]).toEqual([undefined, 256])
    expect(yield* Effect.flip(pull)).toMatchObject({ _tag: "None" })
  }).pipe(Effect.scoped, Effect.provide(MemoryAdapter.layer()), Effect.runPromise))
