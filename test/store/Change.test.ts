import { spawnSync } from "node:child_process"
import * as Fs from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Chunk, Deferred, Effect, Fiber, Layer, Option, Stream, TestClock } from "effect"
import {
  ContentAdapterError,
  ContentStore,
  Failure,
  History,
  MemoryAdapter,
  Middleware,
  syncStores,
  withAccessControl,
  withCaching,
  withTimestamps,
  withVersioning
} from "../../src/index.js"
import { FileSystemAdapter } from "../../src/node.js"
import { filesIn, folderWith } from "../support/stores.js"

const over = (adapter, options = {}) =>
  Effect.flatMap(Layer.build(adapter), (context) => Effect.provide(ContentStore.make(options), context))
const inMemory = (initialContent = {}, middleware = undefined) =>
  over(MemoryAdapter.layer({ initialContent }), { middleware })
const inFolder = (basePath, middleware = undefined, more = {}) =>
  over(FileSystemAdapter.layer({ basePath, ...more }), { middleware })
const modeOf = (...path) => Fs.statSync(join(...path)).mode & 0o777
const malformed = "---\ntitle: Soup: good\n---\n"
const pass = (handle) => Middleware.make({ name: "test", handle })

describe("withLock", () => {
  it.scoped("is re-entrant, and keeps later writes waiting", () =>
    Effect.gen(function* () {
      const store = yield* inMemory({ a: "0" })
      const [entered, go] = [yield* Deferred.make(), yield* Deferred.make()]
      const work = Effect.all([
        Deferred.succeed(entered, undefined),
        Deferred.await(go),
        store.withLock(["./a"], store.write("a", { data: "1" })),
        store.update("a", ({ data }) => ({ data: `${data}2` }))
      ])
      const held = yield* Effect.fork(store.withLock(["a"], work))
      yield* Deferred.await(entered)
      const later = yield* Effect.fork(store.update("a", ({ data }) => ({ data: `${data}3` })))
      yield* Effect.all([store.write("b", { data: "" }), Deferred.succeed(go, undefined), Fiber.joinAll([held, later])])
      expect((yield* store.read("a")).data).toBe("123")
    })
  )

  it.scoped("gives way where two holders want each other's entries", () =>
    Effect.gen(function* () {
      const store = yield* inMemory()
      const both = [yield* Deferred.make(), yield* Deferred.make()]
      const work = (own, other, index) =>
        store.withLock(
          [own],
          Effect.all([
            Deferred.succeed(both[index], undefined),
            Deferred.await(both[1 - index]),
            store.write(other, { data: own })
          ])
        )
      yield* Effect.all([work("a", "b", 0), work("b", "a", 1)], { concurrency: 2 })
      expect([(yield* store.read("a")).data, (yield* store.read("b")).data]).toEqual(["b", "a"])
    })
  )
})

describe.concurrent("a call that would wait for itself", () => {
  it.scopedLive("names a semaphore around a move, and changes nothing", () =>
    Effect.gen(function* () {
      const store = yield* inMemory({ a: "text" }, Effect.unsafeMakeSemaphore(1).withPermits(1))
      const errors = [
        yield* Effect.flip(store.move("a", "b")),
        yield* Effect.flip(store.transaction([{ type: "delete", uri: "a" }]))
      ]
      for (const { message } of errors) expect(message).toMatch(/semaphore/)
      expect(yield* store.list()).toEqual(["a"])
    })
  )

  it.scopedLive("lets a step through that is merely slow", () =>
    Effect.gen(function* () {
      const slow = pass((operation, next) => (operation._tag === "Delete" ? Effect.delay(next, 3500) : next))
      const store = yield* inMemory({ a: "text" }, slow)
      yield* store.move("a", "b")
      expect(yield* store.list()).toEqual(["b"])
    })
  )

  it.scopedLive("names a hook that writes its own entry before the change has landed", () =>
    Effect.gen(function* () {
      const beforeWrite = async (uri, content) => {
        if (content.data === "outer") await Effect.runPromise(store.write(uri, { data: "inner" }))
        return content
      }
      const store = yield* over(MemoryAdapter.layer({ beforeWrite }))
      expect((yield* Effect.flip(store.write("a", { data: "outer" }))).message).toMatch(/write of its own/)
      expect((yield* store.update("a", () => ({}))).uri).toBe("a")
      expect((yield* store.read("a")).data).toBe("inner")
    })
  )
})

describe("a middleware that is applied late", () => {
  it.scoped("starts on first use, and keeps its state", () =>
    Effect.gen(function* () {
      let reads = 0
      const counting = pass((operation, next) => {
        if (operation._tag === "Read") reads++
        return next
      })
      const caching = withCaching()
      const store = yield* inMemory({ a: "1" }, (handler) => Effect.suspend(() => caching(counting(handler))))
      const first = yield* Effect.all([store.read("a"), store.read("a")])
      yield* store.write("a", { data: "2" })
      expect([...first, yield* store.read("a")].map(({ data }) => data)).toEqual(["1", "1", "2"])
      expect(reads).toBe(2)
    })
  )

  it.scoped("does not pile up if it is made anew for each call", () =>
    Effect.gen(function* () {
      let running = 0
      const start = () =>
        Effect.acquireRelease(
          Effect.as(
            Effect.sync(() => running++),
            { handle: (_, next) => next }
          ),
          () => Effect.sync(() => running--)
        )
      const store = yield* inMemory({ a: "1" }, (handler) =>
        Effect.suspend(() => handler.pipe(withCaching(), Middleware.scoped({ name: "own", start })))
      )
      for (let count = 0; count < 100; count++) expect((yield* store.read("a")).data).toBe("1")
      expect(running).toBeLessThanOrEqual(32)
      yield* store.dispose()
      expect(running).toBe(0)
    })
  )
})

it.scoped("tells a watcher the content after a read of it has failed", () =>
  Effect.gen(function* () {
    let failures = 3
    const flaky = pass((operation, next) =>
      operation._tag === "Read" && failures-- > 0
        ? Effect.fail(new ContentAdapterError({ retryable: true, message: "down" }))
        : next
    )
    const store = yield* inMemory({}, flaky)
    const changes = yield* Effect.fork(Stream.runCollect(Stream.take(yield* store.subscribe(), 2)))
    yield* store.write("a", { data: "final" })
    while (Option.isNone(yield* Fiber.poll(changes))) yield* TestClock.adjust(100)
    const seen = Chunk.toArray(yield* Fiber.join(changes))
    expect(seen.map(({ content, type }) => [type, content?.data])).toEqual([
      ["create", undefined],
      ["update", "final"]
    ])
  })
)

it.scoped("takes its timestamps from the Clock", () =>
  Effect.gen(function* () {
    const store = yield* inMemory()
    yield* TestClock.setTime(5000)
    yield* store.write("a", { data: "" }, { updateMetadata: true })
    expect(yield* store.getMetadata("a")).toEqual({ updatedAt: new Date(5000) })
  })
)

it.scoped("moves only the revision that it is told to", () =>
  Effect.gen(function* () {
    const store = yield* inMemory({ a: "1" })
    const old = yield* store.stat("a")
    const { revision } = yield* store.write("a", { data: "2" })
    expect((yield* Effect.flip(store.move("a", "b", { ifRevision: old.revision }))).reason).toBe("stale")
    yield* store.move("a", "b", { ifRevision: revision })
    expect(yield* store.list()).toEqual(["b"])
  })
)

describe("history", () => {
  it.scopedLive.each([malformed, "+++\n# note\nn = 1\n+++\nBody"])("restores a deleted %j with its mode", (text) =>
    Effect.gen(function* () {
      const folder = folderWith({ "a.md": text })
      const store = yield* inFolder(folder, [withVersioning()])
      yield* store.copy("a.md", "b.md")
      Fs.chmodSync(join(folder, "b.md"), 0o600)
      yield* store.delete("b.md")
      yield* Option.getOrThrow(store.service(History)).restore("b.md", "1")
      expect([filesIn(folder)["b.md"], modeOf(folder, "b.md")]).toEqual([text, 0o600])
    })
  )

  it.scopedLive("leaves the mode of a file that is there", () =>
    Effect.gen(function* () {
      const folder = folderWith({ "a.md": "old" })
      const store = yield* inFolder(folder, [withVersioning()])
      yield* store.write("a.md", { data: "new" })
      Fs.chmodSync(join(folder, "a.md"), 0o600)
      yield* Option.getOrThrow(store.service(History)).restore("a.md", "1")
      expect([filesIn(folder)["a.md"], modeOf(folder, "a.md")]).toEqual(["old", 0o600])
    })
  )

  it.scopedLive("keeps a file's mode and code page in a store that has neither of its own", () =>
    Effect.gen(function* () {
      const bytes = Buffer.from("---\ntitle: Crème # note\n---\n", "latin1")
      const folder = folderWith({ "a.md": bytes })
      Fs.chmodSync(join(folder, "a.md"), 0o600)
      const store = yield* inMemory({}, [withVersioning()])
      yield* syncStores(yield* inFolder(folder, undefined, { encoding: "windows-1252" }), store)
      yield* store.update("a.md", () => ({ data: "Thé" }))
      yield* Option.getOrThrow(store.service(History)).restore("a.md", "1")
      const restored = yield* store.open("a.md")
      expect([restored.metadata, restored.attributes.mode]).toEqual([{ title: "Crème" }, 0o600])
      expect(bytes.equals(restored.bytes)).toBe(true)
    })
  )

  it.scoped.each(["inside", "outside"])("guards a version by the path that it had, %s access control", (place) =>
    Effect.gen(function* () {
      let isStranger = false
      const guard = withAccessControl(({ uri }) => !isStranger || uri.startsWith("public/"))
      const store = yield* inMemory({}, place === "inside" ? [guard, withVersioning()] : [withVersioning(), guard])
      yield* store.write("drafts/a.md", { data: "secret" })
      yield* store.write("drafts/a.md", { data: "redacted" })
      yield* store.move("drafts/a.md", "public/a.md")
      const history = Option.getOrThrow(store.service(History))
      expect((yield* history.getVersion("public/a.md", "1")).data).toBe("secret")
      isStranger = true
      for (const call of [
        store.read("public/a.md", { version: "1" }),
        store.open("public/a.md", { version: "1" }),
        history.getVersion("public/a.md", "1"),
        history.diff("public/a.md", "1"),
        history.restore("public/a.md", "1"),
        store.delete("public/a.md", { movedTo: "drafts/b.md" })
      ]) {
        expect((yield* Effect.flip(call))._tag).toBe("ContentAccessError")
      }
      expect((yield* history.getVersion("public/a.md", "2")).data).toBe("redacted")
    })
  )

  it.scoped("keeps each versionId of one transaction or refuses it", () =>
    Effect.gen(function* () {
      const store = yield* inMemory({}, [withVersioning()])
      const write = (versionId) => ({ type: "write", uri: "a", content: { data: versionId }, options: { versionId } })
      expect((yield* Effect.flip(store.transaction([write("one"), write("two")]))).message).toMatch(/"one"/)
      expect(yield* store.list()).toEqual([])
    })
  )
})

describe("a malformed file", () => {
  it.scopedLive("is refused in source form, unless it is to be kept verbatim", () =>
    Effect.gen(function* () {
      const folder = folderWith()
      const store = yield* inFolder(folder, [withTimestamps()])
      const write = (options) => store.write("a.md", { data: malformed }, { format: "source", ...options })
      expect((yield* Effect.flip(write({})))._tag).toBe("ContentFormatError")
      expect((yield* Effect.flip(write({ verbatim: true, updateMetadata: true })))._tag).toBe("ContentFormatError")
      yield* write({ verbatim: true })
      yield* store.copy("a.md", "b.md")
      expect(filesIn(folder)).toEqual({ "a.md": malformed, "b.md": malformed })
    })
  )

  it.scopedLive("is not given fields by a middleware", () =>
    Effect.gen(function* () {
      const folder = folderWith({ "a.md": malformed })
      const signing = pass((operation, next) => {
        if (operation._tag === "Write") operation.content.metadata.by = "me"
        return next
      })
      expect((yield* Effect.flip((yield* inFolder(folder, signing)).move("a.md", "b.md")))._tag).toBe(
        "ContentFormatError"
      )
      expect(filesIn(folder)).toEqual({ "a.md": malformed })
    })
  )
})

describe("syncStores", () => {
  const sync = (from, to, options) =>
    Effect.flatMap(Effect.all([inFolder(from), inFolder(to)]), (sides) => syncStores(...sides, options))

  it.scopedLive("refuses to prune from a folder that does not exist", () =>
    Effect.gen(function* () {
      const target = folderWith({ "a.md": "A" })
      expect((yield* Effect.flip(sync(join(folderWith(), "typo"), target, { delete: true }))).message).toMatch(
        /not exist/
      )
      expect(filesIn(target)).toEqual({ "a.md": "A" })
      expect((yield* sync(folderWith(), target, { delete: true })).deleted).toEqual(["a.md"])
    })
  )

  it.scopedLive("refuses stores that overlap, unless the outer one leaves the inner out", () =>
    Effect.gen(function* () {
      const files = { "posts/a.md": "A", "drafts/b.md": "B" }
      const site = folderWith(files)
      const link = join(folderWith(), "link")
      Fs.symlinkSync(join(site, "drafts"), link)
      for (const pair of [
        [join(site, "drafts"), site],
        [site, join(site, "backup")],
        [link, site],
        [site, site]
      ]) {
        expect((yield* Effect.flip(sync(...pair, { delete: true }))).message).toMatch(/overlap/)
      }
      expect(filesIn(site)).toEqual(files)
      expect((yield* sync(site, join(site, "backup"), { pattern: "posts/**" })).created).toEqual(["posts/a.md"])
      const ignoring = yield* inFolder(site, undefined, { ignore: "backup/**" })
      expect((yield* syncStores(ignoring, yield* inFolder(join(site, "backup")))).created).toEqual(["drafts/b.md"])
    })
  )

  it.scopedLive("prunes nothing after a copy has failed", () =>
    Effect.gen(function* () {
      const to = yield* over(MemoryAdapter.layer({ initialContent: { old: "text" }, maxSize: 5 }))
      const report = yield* syncStores(yield* inMemory({ renamed: "longer text" }), to, { delete: true })
      expect([report.failed.length, report.extra, yield* to.list()]).toEqual([1, ["old"], ["old"]])
    })
  )

  it.scopedLive("prunes nothing behind a linked folder", () =>
    Effect.gen(function* () {
      const target = folderWith({ "v2/a.md": "A" })
      Fs.symlinkSync("v2", join(target, "latest"))
      yield* sync(folderWith({ "v2/a.md": "A" }), target, { delete: true })
      yield* Effect.ignore((yield* inFolder(target)).delete("latest", { recursive: true }))
      expect(Fs.readFileSync(join(target, "v2/a.md"), "utf8")).toBe("A")
    })
  )

  it.scopedLive("counts a comment and a mode as differences", () =>
    Effect.gen(function* () {
      const text = "---\n# TODO\n---\nA\n"
      const [from, to] = [folderWith({ "a.md": text, "b.sh": "B" }), folderWith({ "a.md": "A\n", "b.sh": "B" })]
      Fs.chmodSync(join(from, "b.sh"), 0o700)
      expect((yield* sync(from, to, { overwrite: true })).updated).toEqual(["a.md", "b.sh"])
      expect([filesIn(to)["a.md"], modeOf(to, "b.sh")]).toEqual([text, 0o700])
      expect((yield* sync(from, to, { overwrite: true })).updated).toEqual([])
    })
  )
})

describe("signatures", () => {
  it("infer what a middleware needs, and leave out the errors that a call cannot give", () => {
    const { status, stdout } = spawnSync("npx", ["tsc", "-p", "test/fixtures/types"], {
      encoding: "utf8",
      shell: process.platform === "win32"
    })
    expect({ status, stdout }).toEqual({ status: 0, stdout: "" })
  })

  it.scoped("stay true when a middleware fails with another member", () =>
    Effect.gen(function* () {
      const store = yield* inMemory(
        {},
        pass(() => Effect.fail(Failure.notFound("x")))
      )
      const error = yield* Effect.flip(store.exists("a"))
      expect([error._tag, error.cause._tag]).toEqual(["ContentOperationError", "ContentNotFoundError"])
    })
  )
})
