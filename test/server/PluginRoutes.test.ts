import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { expect, it, onTestFinished } from "vitest"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import { IndexingPlugin, ReferencesPlugin, SearchPlugin, VersioningPlugin } from "../../src/plugins/index.js"
import * as Resource from "../../src/promise/Resource.js"
import * as Plugin from "../../src/registry/Plugin.js"
import { createNodeHandler, type ServerOptions } from "../../src/server.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { connect, listen, memory, serve } from "../support/http.js"

const start = async (initialContent = {}, options: ServerOptions = { readOnly: false }) => {
  const plugins = [VersioningPlugin.make(), IndexingPlugin.make(), SearchPlugin.make(), ReferencesPlugin.make()]
  const layer = Plugin.layer(plugins).pipe(
    Layer.provide(ContentStore.layer()),
    Layer.provide(MemoryAdapter.layer({ initialContent }))
  )
  const store = Resource.make(
    "store",
    Effect.flatMap(Layer.build(layer), (context) => Effect.provide(ContentStore.ContentStore, context))
  )
  const handler = createNodeHandler(await store.run(Effect.succeed), options)
  onTestFinished(() => handler.dispose().then(store.dispose))
  return (await listen(handler)).url
}

it("carries history across, with the store's version options", async () => {
  const url = await start()
  const client = connect(url, { basePath: "site", cacheOptions: {} })
  const { remote } = client
  expect(await remote.describe()).toMatchObject({ writable: true, plugins: ["search", "versioning", "references"] })
  await client.write("a.md", { data: "one\n", metadata: { date: new Date(0) } }, { versionId: "first" })
  const { revision } = await client.write("a.md", { data: "two\n" })
  expect(await remote.getVersions("a.md")).toMatchObject([{ revision }, { id: "first", createdAt: expect.any(Date) }])
  expect(await remote.getVersion("a.md", "first")).toMatchObject({ uri: "a.md", metadata: { date: new Date(0) } })
  expect((await client.read("a.md", { version: "first" })).data).toBe("one\n")
  expect((await remote.diff("a.md", "first")).patch).toContain("-one\n+two")

  await expect(remote.restore("a.md", "first", { ifRevision: "old" })).rejects.toMatchObject({ reason: "stale" })
  await expect(connect(url, { readOnly: true }).remote.restore("site/a.md", "first")).rejects.toThrow("read-only")
  expect((await client.read("a.md")).data).toBe("two\n")
  await remote.restore("a.md", "first", { ifRevision: revision })
  expect((await client.read("a.md")).data).toBe("one\n")
  await client.delete("a.md", { softDelete: true })
  expect((await remote.getVersions("a.md"))[0]?.deletedAt).toBeInstanceOf(Date)
})

it("leaves what the caller may not read out of every plugin's answer", async () => {
  const loud = "soup soup soup [b](/b.md)"
  const url = await start(
    { "a.md": "A long note that gets to soup at last. [b](b.md)", "b.md": "b", "secret.md": loud, ".draft.md": loud },
    { authorize: ({ uri }) => uri !== "secret.md" }
  )
  const { remote } = connect(url)
  expect(await remote.search("soup", { limit: 1 })).toMatchObject([{ uri: "a.md" }])
  expect(await remote.getBacklinks("b.md")).toEqual(["a.md"])
  for (const call of [remote.getVersions, remote.getVersion, remote.diff, remote.restore, remote.getBacklinks]) {
    await expect(call("secret.md", "1")).rejects.toMatchObject({ _tag: "ContentAccessError" })
  }
})

it("keeps a version from a caller who may not read the path that it had then", async () => {
  const url = await start(
    {},
    { authorize: ({ headers, uri }) => headers["x-user"] === "owner" || !uri.startsWith("drafts/") }
  )
  const [owner, stranger] = [connect(url, { headers: { "x-user": "owner" } }), connect(url)]
  await owner.write("drafts/a.md", { data: "The code is 1234\n" })
  await owner.write("drafts/a.md", { data: "Redacted\n" })
  await owner.move("drafts/a.md", "a.md")

  const { remote } = stranger
  const calls = [
    () => stranger.read("a.md", { version: "1" }),
    () => stranger.read("a.md", { version: "1", format: "source" }),
    () => remote.getVersion("a.md", "1"),
    () => remote.diff("a.md", "1"),
    () => remote.diff("a.md", "2", "1"),
    () => remote.restore("a.md", "1")
  ]
  for (const call of calls) await expect(call()).rejects.toMatchObject({ _tag: "ContentAccessError" })
  expect([(await stranger.read("a.md")).data, (await remote.getVersion("a.md", "2")).data]).toEqual([
    "Redacted\n",
    "Redacted\n"
  ])
  expect((await owner.remote.getVersion("a.md", "1")).data).toBe("The code is 1234\n")
})

it("names the plugin that is missing", async () => {
  const client = connect((await serve(memory({ "a.md": "a" }))).url)
  const lacks = (capability: string) => ({ _tag: "UnsupportedOperationError", capability })
  await expect(client.remote.search("a")).rejects.toMatchObject(lacks("search"))
  await expect(client.remote.getVersions("a.md")).rejects.toMatchObject(lacks("versioning"))
  await expect(client.remote.getBacklinks("a.md")).rejects.toMatchObject(lacks("references"))
  await expect(client.delete("a.md", { softDelete: true })).rejects.toMatchObject(lacks("versioning"))
})
