import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Stream from "effect/Stream"
import { describe, expect, it, vi } from "vitest"
import type * as ContentAdapter from "../../../src/adapters/ContentAdapter.js"
import * as CommonOptions from "../../../src/adapters/common/CommonOptions.js"
import * as Member from "../../../src/adapters/composite/Member.js"
import type { Driver } from "../../../src/adapters/Driver.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import * as Bytes from "../../../src/model/Bytes.js"
import * as Failure from "../../../src/model/Failure.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { altered, facade, folder, gate, mapAdapter, plain, storeOver, tagged } from "../../support/backends.js"
import { describeLaws } from "../../support/laws.js"

const streaming = (inner: Driver): Partial<Driver> => ({
  capabilities: [...(inner.capabilities ?? []), "streams"],
  readStream: (uri, options) => Stream.fromEffect(Effect.map(inner.read(uri, options), ({ data }) => Bytes.from(data))),
  writeStream: (uri, content, options) =>
    Effect.flatMap(Stream.runCollect(content.data), (all) =>
      inner.write(uri, { ...content, data: Bytes.concat([...all]) }, options)
    )
})

const withAdapter = <A, E>(
  layer: ReturnType<typeof altered>,
  use: (adapter: ContentAdapter.Service) => Effect.Effect<A, E>
) => Effect.runPromise(Effect.scoped(Effect.flatMap(Member.start(layer), use)))

const upload = (adapter: ContentAdapter.Service, uri: string, data: Stream.Stream<Uint8Array, never> | undefined) =>
  adapter.writeStream?.(uri, { ...plain(""), data: data ?? Stream.empty }, {}) ?? Effect.die("no writeStream")

describeLaws("Memory with every option at once", {
  create: () =>
    altered(() => ({ exclusive: true }), {
      ...{
        basePath: "a,[b]/c",
        caseSensitive: false,
        concurrency: 2,
        timeout: "1 minute",
        contentSchema: { type: "object" }
      },
      ...{ beforeRead: () => {}, afterRead: (_, content) => content, beforeWrite: (_, content) => content },
      ...{ afterWrite: () => {}, beforeDelete: () => {}, afterDelete: () => {} }
    }),
  skipped: ["reopening"],
  views: ["direct"]
})

it("adds nothing when no option is set", async () => {
  const driver = { name: "Bare" } as Driver
  expect(await Effect.runPromise(Effect.scoped(CommonOptions.apply(driver, {}, MemoryAdapter.describe())))).toBe(driver)
})

describe("basePath", () => {
  it("keeps everything below the prefix, and speaks in the view's names", async () => {
    const { adapter, entries } = mapAdapter({ basePath: "/site/" })
    entries.set("sites/a.md", plain("outside"))
    await adapter.write("a.md", plain("inside"))
    expect([...entries.keys()]).toEqual(["sites/a.md", "site/a.md"])
    expect(await adapter.list()).toEqual(["a.md"])
    await expect(adapter.read("b.md")).rejects.toMatchObject({
      uri: "b.md",
      message: expect.stringContaining('"b.md"')
    })
    await expect(createMemoryAdapter({ basePath: "../x" }).list()).rejects.toMatchObject(tagged("InvalidUriError"))
  })

  it("leaves a native query native", async () => {
    const query = vi.fn(() => Effect.succeed({ entries: [], total: 0, errors: [] }))
    await storeOver(facade(altered(() => ({ query }), { basePath: "a[1]" }))).query({ pattern: "posts/*.md", limit: 2 })
    expect(query.mock.calls).toMatchObject([
      [{ limit: 2, pattern: { folder: "a[1]/posts" }, query: { pattern: "a\\[1\\]/posts/*.md" } }, {}]
    ])
  })

  it("sees a move across its edge as a create or a delete", async () => {
    let base: Driver | undefined
    const heard: Array<unknown> = []
    const layer = altered((inner) => (base = inner), { basePath: "in" })
    await withAdapter(layer, (view) =>
      Effect.gen(function* () {
        yield* view.subscribe((signal) => heard.push(signal))
        yield* base.write("out", plain(""), {})
        yield* base.move("out", "in/a", {})
        yield* base.move("in/a", "out", {})
      }).pipe(Effect.scoped)
    )
    expect(heard).toEqual([
      { type: "create", uri: "a" },
      { type: "delete", uri: "a" }
    ])
  })
})

describe("caseSensitive: false", () => {
  it("reaches mixed-case files, which keep their names", async () => {
    const basePath = folder()
    mkdirSync(join(basePath, "Posts"))
    writeFileSync(join(basePath, "Posts/Hello.md"), "old")
    const store = storeOver(createFileSystemAdapter({ basePath, caseSensitive: false }))
    await store.update("posts/HELLO.md", ({ data }) => ({ data: `${data} new` }))
    await store.write("POSTS/Next.md", { data: "next" })
    expect(readdirSync(join(basePath, "Posts"))).toEqual(["Hello.md", "Next.md"])
    expect(readFileSync(join(basePath, "Posts/Hello.md"), "utf8")).toBe("old new")
    expect(await store.list()).toEqual(["Posts/Hello.md", "Posts/Next.md"])
    expect(await store.list("posts/*")).toEqual(["posts/Hello.md", "posts/Next.md"])
    expect((await store.query({ pattern: "posts/**" })).total).toBe(2)
    await store.delete("posts", { recursive: true })
    expect(await store.list()).toEqual([])
  })

  it("makes one entry of spellings that race or share a transaction", async () => {
    const store = storeOver(createMemoryAdapter({ caseSensitive: false }))
    await Promise.all(["Ab", "aB", "AB"].map((uri) => store.write(uri, plain(uri))))
    await store.transaction(["Cd", "cD"].map((uri) => ({ type: "write" as const, uri, content: plain(uri) })))
    expect(await store.list()).toEqual(["Ab", "Cd"])
  })

  it("loses nothing in a move between two spellings of one name", async () => {
    const store = storeOver(mapAdapter({ exclusive: true, caseSensitive: false }).adapter)
    await store.write("a.md", plain("kept"))
    await Promise.allSettled([store.move("a.md", "A.md", { overwrite: true })])
    expect((await store.read("a.md")).data).toBe("kept")
  })
})

describe("concurrency", () => {
  it("bounds the calls in flight", async () => {
    const { adapter, state } = mapAdapter({ concurrency: 3 })
    const counts = { now: 0, most: 0 }
    state.before = async () => {
      counts.most = Math.max(counts.most, ++counts.now)
      await new Promise(setImmediate)
      counts.now--
    }
    await Promise.all(Array.from({ length: 20 }, (_, index) => adapter.write(`${index}`, plain(""))))
    expect(counts.most).toBe(3)
  })

  it("lets one stream feed another on a single permit", async () => {
    const copied = await withAdapter(altered(streaming, { concurrency: 1, timeout: "1 minute" }), (adapter) =>
      adapter
        .write("a", plain("piped"), {})
        .pipe(
          Effect.zipRight(upload(adapter, "b", adapter.readStream?.("a", {}))),
          Effect.zipRight(adapter.stat("b", {}))
        )
    )
    expect(copied.size).toBe(5)
  })
})

describe("timeout", () => {
  const timedOut = tagged("ContentOperationError", { reason: "timeout" })

  it("ends a call or a stream that the back end stalls", async () => {
    const stalled = {
      read: () => Effect.never,
      scan: () => Stream.never,
      readStream: () => Stream.never,
      writeStream: () => Effect.never
    }
    const layer = altered(() => stalled, { timeout: 5 })
    const store = storeOver(facade(layer))
    await expect(store.read("a")).rejects.toMatchObject(timedOut)
    expect(await withAdapter(layer, (it) => Effect.flip(Stream.runDrain(it.readStream("a", {}))))).toMatchObject(
      timedOut
    )
    expect(await withAdapter(layer, (it) => Effect.flip(upload(it, "a", Stream.empty)))).toMatchObject(timedOut)
  })

  it("does not count the time that a stream waits for its caller", async () => {
    const slow = Stream.fromEffect(Effect.delay(Effect.succeed(Uint8Array.of(1)), 450))
    expect(await withAdapter(altered(streaming, { timeout: 200 }), (it) => upload(it, "a", slow))).toMatchObject({
      created: true
    })
  })

  it("keeps an exclusive adapter's lock until the abandoned write has landed", async () => {
    const { adapter, entries, state } = mapAdapter({ exclusive: true })
    const slow = gate()
    state.before = (call) => call === "write" && slow.opened
    await expect(adapter.write("a", plain("first"), { timeout: 5 })).rejects.toMatchObject(timedOut)
    state.before = undefined
    const second = adapter.write("a", plain("second"))
    slow.open()
    await second
    expect(entries.get("a")?.data).toBe("second")
  })
})

it("logs each call and none of its content", async () => {
  const lines: Array<unknown> = []
  const logger = Logger.make(({ annotations, message }) =>
    lines.push([String(message), Object.fromEntries(annotations)])
  )
  await withAdapter(MemoryAdapter.layer({ logging: true }), (adapter) =>
    Effect.zipRight(adapter.write("a", plain("secret"), {}), Effect.flip(adapter.read("b", {}))).pipe(
      Effect.provide(Logger.replace(Logger.defaultLogger, logger))
    )
  )
  expect(lines).toEqual([
    ["Memory write", { uri: "a", outcome: "success", millis: expect.any(Number) }],
    ["Memory read", { uri: "b", outcome: "ContentNotFoundError", millis: expect.any(Number) }]
  ])
})

it.each([
  ["debug", ["debug Memory write started", "info Memory write", "debug Memory write started", "error Memory write"]],
  [undefined, ["info Memory write", "error Memory write"]],
  ["warn", ["error Memory write"]]
])("logs to a logger from the level %s", async (level, expected) => {
  const logger = vi.fn()
  await withAdapter(MemoryAdapter.layer({ logging: { level, logger } }), (adapter) => {
    const create = adapter.write("a", plain("secret"), { failIfExists: true })
    return Effect.zipRight(create, Effect.flip(create))
  })
  expect(logger.mock.calls.map(([message, fields]) => `${fields.level} ${message}`)).toEqual(expected)
  expect(logger.mock.lastCall[1]).toEqual({
    level: "error",
    uri: "a",
    outcome: "ContentConflictError",
    millis: expect.any(Number)
  })
  expect(() => createMemoryAdapter({ logging: { level: "loud" } })).toThrow("logging")
})

it("stops a watcher that fails to start, and starts it anew for the next listener", async () => {
  const log: Array<string> = []
  const watch = () =>
    Effect.acquireRelease(
      Effect.sync(() => log.push("start")),
      () => Effect.sync(() => log.push("stop"))
    ).pipe(Effect.flatMap((count) => (count === 1 ? Effect.fail(Failure.badArgument("No.")) : Effect.void)))
  await withAdapter(
    altered(() => ({ watch })),
    (adapter) => {
      const listen = adapter.subscribe(() => {})
      return Effect.scoped(Effect.all([Effect.flip(listen), listen, listen]))
    }
  )
  expect(log).toEqual(["start", "stop", "start", "stop"])
})

describe("hooks", () => {
  const refuse = () => {
    throw new Error("no")
  }
  const initialContent = { "a.txt": "a" }

  it("get the URI, the content and the options with the extensions", async () => {
    const calls: Array<Array<unknown>> = []
    const names = ["beforeWrite", "afterWrite", "beforeRead", "afterRead", "beforeDelete", "afterDelete"]
    const hooks = names.map((name) => [
      name,
      async (uri, ...rest) => {
        calls.push([name, uri, rest.length === 2 && rest[0].data, rest.at(-1).extensions.who])
        return rest[0]
      }
    ])
    const adapter = createMemoryAdapter({ ...Object.fromEntries(hooks), extensions: { who: "me" } })
    await adapter.write("a", { ...plain(""), data: Bytes.from("text") })
    await adapter.read("a")
    await adapter.delete("a")
    expect(calls).toEqual(names.map((name) => [name, "a", /Write|afterRead/.test(name) && "text", "me"]))
  })

  it.each([
    ["beforeWrite", { beforeWrite: refuse }, "ContentOperationError"],
    ["a schema", { validateContent: true, contentSchema: { required: ["title"] } }, "ContentValidationError"]
  ])("no kind of write gets around %s", async (_, options, tag) => {
    const basePath = folder()
    writeFileSync(join(basePath, "a.txt"), "a")
    const store = storeOver(createFileSystemAdapter({ basePath, ...options }))
    const attempts = [
      () => store.write("b.txt", plain("b")),
      () => store.update("a.txt", () => ({ data: "b" })),
      () => store.move("a.txt", "b.txt"),
      () => store.copy("a.txt", "b.txt"),
      () => store.writeStream("b.bin", new Blob([new Uint8Array(5 << 20)]).stream()),
      () => store.transaction([{ type: "write", uri: "b.txt", content: plain("b") }])
    ]
    for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject(tagged(tag))
    expect(await store.list()).toEqual(["a.txt"])
    expect(store.capabilities.streams).toBe(false)
  })

  it("no kind of delete gets around beforeDelete", async () => {
    const store = storeOver(createMemoryAdapter({ initialContent, beforeDelete: refuse }))
    const attempts = [
      store.delete("a.txt"),
      store.move("a.txt", "b.txt"),
      store.transaction([{ type: "delete", uri: "a.txt" }])
    ]
    await Promise.all(attempts.map((attempt) => expect(attempt).rejects.toThrow("beforeDelete failed: no")))
    expect(await store.list()).toEqual(["a.txt"])
  })

  it("no kind of read gets around afterRead", async () => {
    const afterRead = (_, content) => ({ ...content, data: "hidden", metadata: {} })
    const store = storeOver(createFileSystemAdapter({ basePath: folder(), afterRead }))
    const heard: Array<unknown> = []
    store.onChange(({ content }) => heard.push(content))
    await store.write("a.md", { data: "secret", metadata: { key: "secret" } })
    await expect.poll(() => heard.length).toBe(1)
    const seen = [
      ...[heard, await store.read("a.md"), await store.read("a.md", { format: "source" }), await store.stat("a.md")],
      ...[await store.query(), await store.transaction([{ type: "read", uri: "a.md" }])],
      await new Response(await store.readStream("a.md")).text()
    ]
    expect(JSON.stringify(seen)).not.toContain("secret")
    expect((await store.query({ metadata: { key: "secret" } })).total).toBe(0)
  })

  it("a change whose last hook fails says that it was stored, and is announced", async () => {
    const store = storeOver(createMemoryAdapter({ afterWrite: refuse }))
    const heard: Array<string> = []
    store.onChange(({ type, uri }) => heard.push(`${type} ${uri}`))
    await expect(store.write("a", plain("a"))).rejects.toThrow("The change itself was stored")
    await expect.poll(() => heard).toEqual(["create a"])
  })

  it("checks what beforeWrite returns", async () => {
    const write = (options) => createMemoryAdapter(options).write("a", plain("a"))
    await expect(write({ beforeWrite: () => {} })).rejects.toThrow("returned no content")
    await expect(write({ beforeWrite: () => plain("long"), maxSize: 2 })).rejects.toMatchObject(
      tagged("ContentLimitError")
    )
    await expect(write({ validateContent: true })).rejects.toThrow("contentSchema")
    await expect(write({ validateContent: false, contentSchema: { required: ["x"] } })).resolves.toMatchObject({
      uri: "a"
    })
  })

  it("leave the private folder alone", async () => {
    const layer = MemoryAdapter.layer({ beforeWrite: refuse, beforeRead: refuse, contentSchema: { required: ["x"] } })
    const entry = await withAdapter(layer, (it) =>
      Effect.zipRight(it.write(".rex/private/a", plain("a"), {}), it.read(".rex/private/a", {}))
    )
    expect(entry.data).toBe("a")
  })
})
