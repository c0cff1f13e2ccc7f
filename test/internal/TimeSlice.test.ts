import * as Effect from "effect/Effect"
import * as fc from "fast-check"
import { expect, onTestFinished, test, vi } from "vitest"
import * as TimeSlice from "../../src/internal/TimeSlice.js"

test("the sort equals the engine's, ties included", async () => {
  const order = (self, that) => self.key - that.key
  for (const length of [0, 1024, 1025, 5003]) {
    const items = fc.sample(fc.nat(50), length).map((key, index) => ({ key, index }))
    expect(await Effect.runPromise(TimeSlice.run(TimeSlice.sort(items, order)))).toEqual(items.toSorted(order))
  }
})

test("a long computation lets a timer fire", async () => {
  let hasFired = false
  setTimeout(() => {
    hasFired = true
  })
  const untilFired = function* () {
    for (let step = 0; step < 1e9 && !hasFired; step++) yield
    return hasFired
  }
  expect(await Effect.runPromise(TimeSlice.run(untilFired()))).toBe(true)
})

const mockedClock = () => {
  const time = { now: 0 }
  const clock = vi.spyOn(performance, "now").mockImplementation(() => time.now)
  onTestFinished(() => clock.mockRestore())
  return { time, calls: () => clock.mock.calls.length }
}

test("work that fits in a new slice stays synchronous", () => {
  const { time } = mockedClock()
  time.now = 1e9
  expect(Effect.runSync(TimeSlice.run(TimeSlice.map([1, 2], String)))).toEqual(["1", "2"])
  expect(Effect.runSync(TimeSlice.make().forEach([1, 2], Effect.succeed))).toEqual([1, 2])
})

test("fibers that share a slice go on in order, and a renewal does not wake them all", async () => {
  const { calls, time } = mockedClock()
  const slice = TimeSlice.make(setImmediate)
  const all = Array.from({ length: 2000 }, (_, n) => n)
  const order = []
  const work = (n) =>
    Effect.map(slice.yieldIfSpent, () => {
      time.now += 1
      order.push(n)
    })
  await Promise.all(all.map((n) => Effect.runPromise(work(n))))
  expect(order).toEqual(all)
  expect(calls()).toBeLessThan(all.length * 5)
})

test("an interrupted waiter does not hold up the next", async () => {
  const { time } = mockedClock()
  const slice = TimeSlice.make()
  time.now = 100
  const abort = new AbortController()
  const signals = [abort.signal, abort.signal, undefined]
  const exits = signals.map((signal) => Effect.runPromiseExit(slice.yieldIfSpent, { signal }))
  abort.abort()
  expect((await Promise.all(exits)).map(({ _tag }) => _tag)).toEqual(["Failure", "Failure", "Success"])
})
