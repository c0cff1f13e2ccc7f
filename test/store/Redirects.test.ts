// Middleware that redirect, repeat or redact, where they meet moves and history.
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Option } from "effect"
import {
  ContentStore,
  History,
  MemoryAdapter,
  Middleware,
  Operation,
  withAccessControl,
  withTransformation,
  withVersioning
} from "../../src/index.js"
import { FileSystemAdapter } from "../../src/node.js"
import { filesIn, folderWith, plainAdapter, rejection, storeOver } from "../support/stores.js"

const over = (adapter, ...middleware) =>
  Effect.flatMap(Layer.build(adapter), (context) => Effect.provide(ContentStore.make({ middleware }), context))
const pass = (handle) => Middleware.make({ name: "test", handle })
const prefixed = (prefix) =>
  pass((operation, next) =>
    "uri" in operation ? Operation.run(next, { ...operation, uri: prefix + operation.uri }) : next
  )
const redacting = (pattern = undefined) =>
  withTransformation({ pattern, read: ({ data, metadata: { secret: _, ...metadata } }) => ({ data, metadata }) })

it.scopedLive("applies an edit once where a middleware repeats each write elsewhere", () =>
  Effect.gen(function* () {
    const backUp = pass((operation, next) =>
      operation._tag === "Write"
        ? Effect.tap(next, () => Operation.run(next, { ...operation, uri: `bak/${operation.uri}`, options: {} }))
        : next
    )
    const store = yield* over(MemoryAdapter.layer(), withVersioning(), backUp)
    yield* store.write("a.md", { data: "x", metadata: { n: 1 } })
    yield* store.write("a.md", { data: "y" })
    yield* store.update("a.md", ({ data }) => ({ data: `${data}+` }))
    expect([(yield* store.read("a.md")).data, (yield* store.read("bak/a.md")).data]).toEqual(["y+", "y+"])
  })
)

it.scoped("guards a version by the path that its callers knew", () =>
  Effect.gen(function* () {
    let isStranger = false
    const guard = withAccessControl(({ uri }) => !isStranger || !uri.startsWith("secret/"))
    const store = yield* over(MemoryAdapter.layer(), guard, prefixed("t/"), withVersioning())
    yield* store.write("secret/a.md", { data: "hidden" })
    yield* store.write("secret/a.md", { data: "shown" })
    yield* store.move("secret/a.md", "a.md")
    expect((yield* store.read("a.md", { version: "1" })).data).toBe("hidden")
    isStranger = true
    expect((yield* Effect.flip(store.read("a.md", { version: "1" })))._tag).toBe("ContentAccessError")
  })
)

it.scoped("files no history outside a redirect", () =>
  Effect.gen(function* () {
    const base = yield* over(MemoryAdapter.layer(), withVersioning())
    const tenant = yield* ContentStore.extend(base, prefixed("a/"))
    yield* tenant.write("n.md", { data: "planted" })
    yield* tenant.delete("n.md", { movedTo: "b/x.md" })
    expect(yield* Option.getOrThrow(base.service(History)).getVersions("b/x.md")).toEqual([])
  })
)

it.scoped.each(["inside", "outside"])("redacts a version as under its former path, %s versioning", (place) =>
  Effect.gen(function* () {
    const stack = [withVersioning(), redacting("hr/**")]
    const store = yield* over(MemoryAdapter.layer(), ...(place === "inside" ? stack : stack.reverse()))
    yield* store.write("hr/a.md", { data: "A", metadata: { secret: 1, n: 1 } })
    yield* store.move("hr/a.md", "a.md")
    expect((yield* store.read("a.md", { version: "1" })).metadata).toEqual({ n: 1 })
  })
)

it.scopedLive.each([10, 5_000_000])("hides a field of %i bytes of text under a name without frontmatter", (size) =>
  Effect.gen(function* () {
    const text = `---\nsecret: hidden\nn: 1 # one\n---\n${"x".repeat(size)}`
    const basePath = folderWith({ "a.md": text })
    const plain = yield* over(FileSystemAdapter.layer({ basePath, durable: false }))
    const hiding = pass((operation, next) =>
      operation._tag === "Read" ? Effect.map(next, (found) => ({ ...found, metadata: { n: 1 } })) : next
    )
    yield* plain.move("a.md", "a.md.bak")
    const store = yield* ContentStore.extend(plain, hiding)
    expect((yield* store.open("a.md.bak")).attributes.frontmatter).toBe("---\nn: 1 # one\n---\n")
    expect((yield* store.read("a.md.bak")).data.length).toBe(size)
    yield* plain.move("a.md.bak", "a.md")
    expect(filesIn(basePath)["a.md"] === text).toBe(true)
  })
)

it.scoped("lets a middleware write another entry of the same withLock", () =>
  Effect.gen(function* () {
    const indexing = pass((operation, next) =>
      operation._tag === "Write" && operation.uri === "a" ? Effect.tap(next, store.write("index", { data: "a" })) : next
    )
    const store = yield* over(MemoryAdapter.layer(), indexing)
    yield* store.withLock(["a", "index"], store.write("a", { data: "" }))
    expect(yield* store.list()).toEqual(["a", "index"])
  })
)

it("moves a given revision on an adapter without conditions, or leaves no copy", async () => {
  const store = storeOver(plainAdapter())
  const { revision } = await store.write("a", { data: "A" })
  expect((await rejection(store.move("a", "b", { atomic: false, ifRevision: "old" }))).reason).toBe("stale")
  expect(await store.list()).toEqual(["a"])
  await store.move("a", "b", { atomic: false, ifRevision: revision })
  expect(await store.list()).toEqual(["b"])
})

it("refuses a versionId on the write of a move", async () => {
  const store = storeOver(undefined, withVersioning())
  const options = { movedFrom: "a", versionId: "named" }
  expect((await rejection(store.write("b", { data: "" }, options))).reason).toBe("argument")
})
