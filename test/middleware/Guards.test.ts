import * as Effect from "effect/Effect"
import { describe, expect, it, onTestFinished } from "vitest"
import * as M from "../../src/middleware/shared.js"
import { ContentAdapterError } from "../../src/model/ContentError.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { createStandardStore } from "../../src/promise/StandardStore.js"
import { failure, large, open, streamOf } from "./harness.js"

const titled = { type: "object", required: ["title"] }

it.each([
  () => M.withCaching({ ttl: 1 }),
  () => M.withLogging({ ttl: 1 }),
  () => M.withMetrics({ ttl: 1 }),
  () => M.withTracing({ ttl: 1 }),
  () => M.withTimestamps({ ttl: 1 }),
  () => M.withErrorHandling({ ttl: 1 }),
  () => M.withAccessControl({ ttl: 1 }),
  () => M.withValidation(titled, { ttl: 1 }),
  () => M.withTransformation({ read: (content) => content, ttl: 1 }),
  () => createStandardStore(createMemoryAdapter(), { ttl: 1 })
])("refuses an unknown option by name (%#)", (make) => expect(make).toThrow('has no option "ttl"'))

describe("withValidation", () => {
  it("names the fault and itself, and can be skipped unless told otherwise", async () => {
    const { store } = open([M.withValidation(titled)])
    expect(await failure(store.write("a.md", { data: "" }))).toMatchObject({
      errors: [{ path: "title" }],
      context: { middleware: ["withValidation"] }
    })
    await store.write("a.md", { data: "" }, { validate: false })
    const strict = open([M.withValidation(titled, { skippable: false })]).store
    expect((await failure(strict.write("a.md", { data: "" }, { validate: false }))).code).toBe("VALIDATION_ERROR")
  })

  it("checks reads on request, and lets the source be read for repair", async () => {
    const { raw, store } = open([M.withValidation(titled, { onRead: true })])
    await raw.write("a.md", { data: "hi" })
    expect((await failure(store.read("a.md"))).code).toBe("VALIDATION_ERROR")
    expect((await store.read("a.md", { format: "source" })).data).toBe("hi")
  })

  it("stores a large stream whole once it has been checked", async () => {
    const { store } = open([M.withValidation({ data: { minLength: large.length } })])
    await store.writeStream("a.txt", streamOf(large))
    expect((await store.stat("a.txt")).size).toBe(large.length)
  })
})

describe("withAccessControl", () => {
  const initialContent = Object.fromEntries(
    ["1-secret", "2", "3-secret", "4", "5"].map((name, rank) => [name, { data: name, metadata: { rank } }])
  )
  const policy = ({ uri }) => !uri.includes("secret")

  it.each([
    ["a value", policy],
    ["a Promise", async (request) => policy(request)],
    ["an Effect", (request) => Effect.succeed(policy(request))]
  ])("pages and counts only what is allowed, when the policy gives %s", async (_, decide) => {
    const { store } = open([M.withAccessControl(decide)], createMemoryAdapter({ initialContent }))
    expect(await store.list("**", { offset: 1, limit: 1 })).toEqual(["4"])
    const { entries, total } = await store.query({
      sortBy: "metadata.rank",
      sortDirection: "desc",
      offset: 1,
      limit: 2
    })
    expect([entries.map(({ uri }) => uri), total]).toEqual([["4", "2"], 3])
    expect((await store.query({ metadata: { rank: 0 } })).total).toBe(0)
    expect([await store.checkPermission("2", "write"), await store.checkPermission("1-secret", "read")]).toEqual([
      true,
      false
    ])
    for (const uri of ["1-secret", "absent-secret"]) {
      for (const method of ["read", "exists", "stat", "delete", "createDirectory"]) {
        expect((await failure(store[method](uri)))._tag).toBe("ContentAccessError")
      }
    }
  })

  it("hides the errors of hidden entries, and the metadata of entries that may only be listed", async () => {
    const broken = M.withTransformation({ read: (content, uri) => (uri.startsWith("1") ? JSON.parse("{") : content) })
    const { store } = open(
      [M.withAccessControl({ list: true, read: ["2"] }), broken],
      createMemoryAdapter({ initialContent })
    )
    expect(await store.list()).toHaveLength(5)
    expect(await store.query()).toMatchObject({ entries: [{ uri: "2" }], total: 1, errors: [] })
  })

  it("tells watchers nothing of hidden entries", async () => {
    const { raw, store } = open([M.withAccessControl(policy)])
    const heard = []
    await store.onChange(({ type, uri }) => heard.push(`${type} ${uri}`)).ready
    await raw.write("secret", { data: "" })
    await raw.delete("secret")
    await raw.write("open", { data: "" })
    await expect.poll(() => heard).toEqual(["create open"])
  })

  it("allows on true alone, and not in another letter case", async () => {
    expect(await open([M.withAccessControl(() => "yes")]).store.checkPermission("a", "read")).toBe(false)
    const { store } = open([M.withAccessControl(policy)], createMemoryAdapter({ initialContent, caseSensitive: false }))
    expect((await failure(store.read("1-SECRET")))._tag).toBe("ContentAccessError")
  })
})

describe("withTimestamps", () => {
  it("keeps createdAt when the metadata is replaced, and leaves a move alone", async () => {
    const { raw, store } = open([M.withTimestamps()])
    await raw.write("a.md", { data: "", metadata: { createdAt: "2001-01-01", updatedAt: new Date(0) } })
    await store.move("a.md", "b.md")
    expect((await store.getMetadata("b.md")).updatedAt).toEqual(new Date(0))
    await store.write("b.md", { data: "", metadata: { title: "T" } })
    const { createdAt, updatedAt } = await store.getMetadata("b.md")
    expect([createdAt, updatedAt > new Date(0)]).toEqual(["2001-01-01", true])
  })

  it("takes other names and a pattern, in a transaction too", async () => {
    const { store } = open([M.withTimestamps({ pattern: "*.md", createdAt: "date", updatedAt: false })])
    await store.transaction(["a.md", "a.txt"].map((uri) => ({ type: "write", uri, content: { data: "" } })))
    expect([await store.getMetadata("a.md"), await store.getMetadata("a.txt")]).toEqual([
      { date: expect.any(Date) },
      {}
    ])
  })
})

const flaky = (failures: number, { retryable = true, lands = false } = {}) => {
  const count = { tries: 0 }
  const middleware = async (context, next) => {
    if (context.operation !== "write" || ++count.tries > failures) return next()
    if (lands) await next()
    throw new ContentAdapterError({ retryable, message: "down" })
  }
  return { count, middleware }
}

describe("withErrorHandling", () => {
  const run = async (fault, call) => {
    const reported = []
    const onError = (error, { operation }) => reported.push(`${operation} ${error.code}`)
    const { store } = open([M.withErrorHandling({ maxRetries: 2, retryDelay: 0, onError }), fault.middleware])
    const outcome = await call(store).then(
      () => "ok",
      ({ code }) => code
    )
    return [outcome, fault.count.tries, reported]
  }
  const write = (store) => store.write("a", { data: "" })
  const failed = (tries: number, operation = "write") => ["ADAPTER_ERROR", tries, [`${operation} ADAPTER_ERROR`]]

  it("retries what is retryable, up to the limit", async () => {
    expect(await run(flaky(2), write)).toEqual(["ok", 3, []])
    expect(await run(flaky(9), write)).toEqual(failed(3))
    expect(await run(flaky(1, { retryable: false }), write)).toEqual(failed(1))
  })

  it("retries a transaction whole, and never a streamed write", async () => {
    const steps = [{ type: "write", uri: "a", content: { data: "" } }]
    expect(await run(flaky(9), (store) => store.transaction(steps))).toEqual(failed(3, "transaction"))
    expect(await run(flaky(1), (store) => store.writeStream("a.bin", streamOf(large)))).toEqual(failed(1))
  })

  it("does not report an absence that the caller allows", async () =>
    expect(await run(flaky(0), (store) => store.read("a", { failIfNotFound: false }))).toEqual(["ok", 0, []]))

  it("tries an update's write again if it has not landed", async () => {
    const { raw, store } = open([M.withErrorHandling({ retryDelay: 0 }), flaky(2).middleware])
    await raw.write("a.txt", { data: "" })
    await store.update("a.txt", ({ data }) => ({ data: `${data}+` }))
    expect((await raw.read("a.txt")).data).toBe("+")
  })

  it("does not apply an update twice when its reply was lost", async () => {
    const { raw, store } = open([M.withErrorHandling({ retryDelay: 0 }), flaky(1, { lands: true }).middleware])
    await raw.write("a.txt", { data: "" })
    expect((await failure(store.update("a.txt", ({ data }) => ({ data: `${data}+` })))).code).toBe("ADAPTER_ERROR")
    expect((await raw.read("a.txt")).data).toBe("+")
  })
})

it("createStandardStore stacks its parts", async () => {
  const [lines, measured, fault] = [[], [], flaky(1)]
  const store = createStandardStore(createMemoryAdapter(), {
    logging: { logger: (line) => lines.push(line) },
    metrics: { onMeasure: ({ outcome }) => measured.push(outcome) },
    accessControl: { read: true, write: true },
    middleware: [fault.middleware],
    timestamps: true,
    schema: { required: ["title", "updatedAt"] }
  })
  onTestFinished(() => store.dispose())
  await store.write("a.md", { data: "", metadata: { title: "T" } })
  await failure(store.write("b.md", { data: "" }))
  await failure(store.delete("a.md"))
  expect(measured).toEqual(["ok", "VALIDATION_ERROR", "ACCESS_DENIED"])
  expect(lines).toEqual(["write a.md ok", "write b.md VALIDATION_ERROR", "delete a.md ACCESS_DENIED"])
})

it.each([
  [undefined, "1"],
  [false, "2"]
])("createStandardStore with caching: %s reads %s", async (caching, expected) => {
  const adapter = createMemoryAdapter({ enableEvents: false, initialContent: { "a.txt": { data: "1" } } })
  const store = createStandardStore(adapter, { caching })
  onTestFinished(() => store.dispose())
  await store.read("a.txt")
  await adapter.write("a.txt", { data: "2" })
  expect((await store.read("a.txt")).data).toBe(expected)
})
