import * as Effect from "effect/Effect"
import * as fc from "fast-check"
import { expect, test } from "vitest"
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
