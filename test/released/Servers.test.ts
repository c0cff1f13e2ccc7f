// During an upgrade, a released process and today's use the same tables and the same bucket at the same time.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, onTestFinished, test } from "vitest"
import { collect, expectOneHistory } from "../adapters/postgres/watching.js"
import { startPostgres } from "../support/postgres.js"
import { startS3 } from "../support/s3.js"
import { handWritten } from "./scenarios.js"
import { releases, today } from "./versions.js"

const open = async (version, entry, create) => {
  const { createContentStore } = await version.load("promise")
  const store = createContentStore({ adapter: create(await version.load(entry)) })
  onTestFinished(() => store.dispose())
  return store
}

const sourceOf = async (store, uri) => (await store.read(uri, { format: "source" })).data
const retitle = (store, title) => store.update("bread.md", ({ metadata }) => ({ metadata: { ...metadata, title } }))

describe.each(releases)("$name goes on working beside today's package", (release) => {
  test("on PostgreSQL, while its tables are migrated", async () => {
    const { stop, url } = await startPostgres()
    onTestFinished(stop)
    const start = (version) => open(version, "postgres", ({ createPostgresAdapter }) => createPostgresAdapter({ url }))
    const [old, store] = [await start(release), await start(today)]
    await old.write("count.txt", { data: "0" })
    const count = async (writer) => {
      for (let n = 0; n < 20; n++) await writer.update("count.txt", ({ data }) => ({ data: `${Number(data) + 1}` }))
    }
    await Promise.all([count(old), count(store)])
    expect((await (await start(release)).read("count.txt")).data).toBe("40")

    await store.write("bread.md", { data: handWritten }, { format: "source" })
    expect(await sourceOf(store, "bread.md")).toBe(handWritten)
    await retitle(old, "Toast")
    expect(await sourceOf(store, "bread.md")).toBe(await sourceOf(old, "bread.md"))
    expect(await store.getMetadata("bread.md")).toEqual({ title: "Toast", servings: 4 })

    await store.write("bad.md", { data: "---\na: b: c\n---\n" }, { format: "source", verbatim: true })
    expect((await store.query()).errors).toMatchObject([{ uri: "bad.md" }])
    await old.write("bad.md", { data: "Mended.", metadata: { a: "b" } })
    expect(await store.query({ metadata: { a: "b" } })).toMatchObject({ entries: [{ uri: "bad.md" }], errors: [] })
  })

  test("on PostgreSQL, where the watchers of both get every change of both", async () => {
    const server = await startPostgres()
    onTestFinished(server.stop)
    const options = { url: server.url, table: "shared" }
    const versions = [release, today, today]
    const stores = []
    for (const version of versions)
      stores.push(await open(version, "postgres", (it) => it.createPostgresAdapter(options)))
    const watch = (version) =>
      collect(async (subscribe, scope) => {
        const [{ ContentAdapter }, { PostgresAdapter }] = [await version.load(""), await version.load("postgres")]
        const context = await Effect.runPromise(Layer.buildWithScope(PostgresAdapter.layer(options), scope))
        await Effect.runPromise(subscribe(Context.get(context, ContentAdapter.ContentAdapter)))
      })
    await expectOneHistory(server, "shared", stores, () => versions.map(watch))
  })

  test("on S3, whether the attributes are in the header or in the tail", async () => {
    const { options, stop } = await startS3()
    onTestFinished(stop)
    const start = (version) => open(version, "s3", ({ createS3Adapter }) => createS3Adapter(options))
    const [old, store] = [await start(release), await start(today)]
    await store.write("bread.md", { data: handWritten }, { format: "source", attributes: { mode: 0o600 } })
    await retitle(old, "Toast")
    expect(await sourceOf(store, "bread.md")).toBe(handWritten.replace("Bread", "Toast"))

    for (const size of [10, 5000]) {
      await store.write("a.md", { data: `---\n# ${"x".repeat(size)}\nn: 1\n---\nBody` }, { format: "source" })
      await store.copy("a.md", `${size}.txt`)
      const { revision } = await store.stat(`${size}.txt`)
      expect(await old.read(`${size}.txt`)).toMatchObject({ data: "Body", metadata: { n: 1 }, revision })
    }
  })
})
