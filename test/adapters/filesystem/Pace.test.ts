import * as Effect from "effect/Effect"
import { expect, it, onTestFinished, vi } from "vitest"
import * as Pace from "../../../src/adapters/filesystem/Pace.js"

it("lets a crowd through in order, and does not wake all of it on every turn", async () => {
  let time = 1e9
  const clock = vi.spyOn(performance, "now").mockImplementation(() => time)
  onTestFinished(() => clock.mockRestore())
  const all = Array.from({ length: 2000 }, (_, n) => n)
  const order = []
  const work = (n) =>
    Effect.map(Pace.breathe, () => {
      time += 1
      order.push(n)
    })
  await Promise.all(all.map((n) => Effect.runPromise(work(n))))
  expect(order).toEqual(all)
  expect(clock.mock.calls.length).toBeLessThan(all.length * 5)
})

it("goes on past waiters that have given up", async () => {
  const clock = vi.spyOn(performance, "now").mockReturnValue(2e9)
  onTestFinished(() => clock.mockRestore())
  const abort = new AbortController()
  const exits = [abort.signal, abort.signal, undefined].map((signal) => Effect.runPromiseExit(Pace.breathe, { signal }))
  abort.abort()
  expect((await Promise.all(exits)).map(({ _tag }) => _tag)).toEqual(["Failure", "Failure", "Success"])
})
