import { inspect } from "node:util"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Metric from "effect/Metric"
import * as Schema from "effect/Schema"
import * as Tracer from "effect/Tracer"
import { expect, it } from "vitest"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import { withLogging, withMetrics, withTracing, withValidation } from "../../src/middleware/shared.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { failure, open } from "./harness.js"

/** Puts a secret in data, metadata, an error's message, a filter and a token. */
const exercise = (middleware) =>
  Effect.gen(function* () {
    const valid = withValidation(Schema.Struct({ n: Schema.Number }))
    const store = yield* ContentStore.make({ middleware: (operation) => operation.pipe(valid, middleware) })
    yield* store.write("a.md", { data: "hunter2", metadata: { n: 1, key: "hunter2" } })
    expect((yield* Effect.flip(store.write("b.md", { data: "", metadata: { n: "hunter2" } }))).message).toContain(
      "hunter2"
    )
    yield* store.query({ metadata: { key: "hunter2" } })
    yield* Effect.flip(store.read("a.md", { authentication: { type: "bearer", token: "hunter2" } }))
    yield* store.copy("a.md", "c.md")
  }).pipe(Effect.scoped, Effect.provide(MemoryAdapter.layer()))

const logged = async (options) => {
  const lines = []
  const logger = Logger.map(Logger.logfmtLogger, (line) => void lines.push(line))
  await Effect.runPromise(Effect.provide(exercise(withLogging(options)), Logger.replace(Logger.defaultLogger, logger)))
  return lines
}

it("logs through Effect's Logger, from the level that is asked for, and no secret", async () => {
  expect((await logged({})).map((line) => /level=(\w+).*message="(.*?)"/.exec(line).slice(1).join(" "))).toEqual([
    "INFO write a.md ok",
    "ERROR write b.md VALIDATION_ERROR",
    "INFO query ** ok",
    "ERROR read a.md UNSUPPORTED_OPERATION",
    "INFO copy c.md ok"
  ])
  expect(await logged({ level: "error" })).toHaveLength(2)
  const all = await logged({ level: "debug" })
  expect(all).toHaveLength(14)
  expect(all.join()).not.toContain("hunter2")
})

it("logs to an object like the console, whose failure harms no operation", async () => {
  const lines = []
  const fail = () => {
    throw new Error("full")
  }
  const logger = { debug: fail, warn: fail, info: fail, error: (line, fields) => lines.push([line, fields.uri]) }
  const { store } = open([withLogging({ logger })])
  await store.write("a", { data: "" })
  await failure(store.read("b"))
  expect(lines).toEqual([["read b CONTENT_NOT_FOUND", "b"]])
})

it("counts, times and weighs with Effect's Metric", async () => {
  await Effect.runPromise(exercise(withMetrics({ prefix: "test", labels: { store: "s" } })))
  const all = (await Effect.runPromise(Metric.snapshot)).filter(({ metricKey }) => metricKey.name.startsWith("test_"))
  const labels = ({ tags }) =>
    tags
      .map(({ value }) => value)
      .sort()
      .join(" ")
  const counts = Object.fromEntries(
    all.map(({ metricKey, metricState }) => [`${metricKey.name} ${labels(metricKey)}`, metricState.count])
  )
  expect(counts).toMatchObject({
    "test_operations_total false ok s write": 1,
    "test_operations_total VALIDATION_ERROR false s write": 1,
    "test_operation_duration_seconds copy false ok s": 1,
    "test_bytes_total ok read s true": 7
  })
  expect(Object.keys(counts).join()).not.toMatch(/hunter2|a\.md/)
})

it("gives the Tracer nested spans that hold no secret, not even in their Exit", async () => {
  const [spans, plain] = [[], []]
  const traced = Effect.tracerWith((native) => {
    const span = (...given) => spans[spans.push(native.span(...given)) - 1]
    const middleware = withTracing({ attributes: { site: "blog" }, onSpan: (ended) => plain.push(ended) })
    return Effect.withTracer(exercise(middleware), Tracer.make({ span, context: native.context }))
  })
  await Effect.runPromise(traced)
  expect(spans.map(({ name, parent, status }) => [name, parent.value?.name, status.exit._tag])).toEqual([
    ["rex.write", undefined, "Success"],
    ["rex.write", undefined, "Failure"],
    ["rex.query", undefined, "Success"],
    ["rex.read", undefined, "Failure"],
    ["rex.copy", undefined, "Success"],
    ["rex.read", "rex.copy", "Success"],
    ["rex.write", "rex.copy", "Success"]
  ])
  expect(plain[0].attributes).toMatchObject({ site: "blog", "rex.uri": "a.md", "rex.bytes": 7 })
  expect(inspect([plain, spans.map(({ attributes, status }) => [attributes, status])], { depth: 9 })).not.toContain(
    "hunter2"
  )
})
