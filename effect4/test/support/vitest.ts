// @effect/vitest 4 needs a newer Vitest than Node 20 can run.
import * as Effect from "effect/Effect"
import { TracerHeaderFilter } from "effect/http/HttpClient"
import * as TestClock from "effect/testing/TestClock"
import * as Vitest from "vitest"

export * from "vitest"

// As in Effect 3, a span then has every header, so that a secret which is not redacted would show.
const withHeaders = Effect.provideService(TracerHeaderFilter, () => true)

const tester = (prepare) => {
  const run =
    (body) =>
    (...args) =>
      Effect.runPromise(withHeaders(prepare(Effect.suspend(() => body(...args)))))
  return Object.assign((name, body, options) => Vitest.it(name, options ?? {}, (context) => run(body)(context)), {
    each: (cases) => (name, body) => Vitest.it.for(cases)(name, (each) => run(body)(each))
  })
}
const onTestClock = (effect) => Effect.provide(effect, TestClock.layer())

const testers = {
  effect: tester(onTestClock),
  live: tester((effect) => effect),
  scoped: tester((effect) => onTestClock(Effect.scoped(effect))),
  scopedLive: tester(Effect.scoped)
}

export const it = new Proxy(Vitest.it, { get: (plain, name) => testers[name] ?? plain[name] })
