import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { createPostgresAdapter } from "../../src/postgres.js"
import { createFileSystemAdapter, updateMany, withValidation } from "../../src/promise.js"
import { rex } from "../support/cli.js"
import { connect, serve } from "../support/http.js"
import { freshTable, type Postgres, startPostgres } from "../support/postgres.js"
import { folderWith, rejection, storeOver } from "../support/stores.js"

let postgres: Postgres
beforeAll(async () => {
  postgres = await startPostgres()
})
afterAll(() => postgres.stop())

const page = (key: string, title: string, more = "") => `---\n${key}: '${title}' # keep\nn: 1.50\n${more}---\nText\n`
const all = (key: string) => ({ "a.md": page(key, "A"), "b.md": page(key, "B"), "c.md": page(key, "C") })
const record = "changes/1/0.json"

/** Each gives the store's name, a store for the edit, another writer's, and what precedes the end of a commit. */
const backEnds = {
  "a folder": async (...middleware) => {
    const name = folderWith(all("title"))
    const open = (...own) => storeOver(createFileSystemAdapter({ basePath: name }), ...own)
    return { name, store: open(...middleware), other: open(), commit: ["c.md"] }
  },
  Http: async (...middleware) => {
    const { other, store } = await backEnds["a folder"](...middleware)
    const { url } = await serve(store)
    return { name: url, store: connect(url), other, commit: ["/.rex/transaction"] }
  },
  PostgreSQL: async (...middleware) => {
    const table = freshTable()
    const open = (...own) => storeOver(createPostgresAdapter({ url: postgres.url, table }), ...own)
    const other = open()
    for (const [uri, data] of Object.entries(all("title"))) await other.write(uri, { data }, { format: "source" })
    const url = new URL(postgres.url)
    url.searchParams.set("table", table)
    return { name: url.href, store: open(...middleware), other, commit: ["pg_advisory_xact_lock"] }
  }
}

const sources = async (store) => {
  const read = async (uri) => [uri, (await store.read(uri, { format: "source" })).data]
  return Object.fromEntries(await Promise.all((await store.list()).map(read)))
}
const rename = { $rename: { title: "name" } }

describe.each(Object.entries(backEnds))("on %s, a bulk edit", (_, start) => {
  test("that fails validation on one entry changes none", async () => {
    const schema = { properties: { name: { enum: ["A", "C"] } } }
    const { other, store } = await start(withValidation({ schema }))
    expect(await rejection(updateMany(store, {}, rename))).toMatchObject({
      _tag: "ContentValidationError",
      uri: "b.md"
    })
    expect(await sources(other)).toEqual(all("title"))
  })

  test("keeps the hand edits that it meets halfway, and matches those entries anew", async () => {
    const { other, store } = await start()
    const onProgress = async ({ done, total }) => {
      if (done < total) return
      await other.write("a.md", { data: page("title", "A", "by: hand\n") }, { format: "source" })
      await other.write("b.md", { data: page("title", "B", "locked: true\n") }, { format: "source" })
    }
    const { changed } = await updateMany(store, { metadata: { locked: { $exists: false } } }, rename, { onProgress })
    expect(changed.map(({ uri }) => uri)).toEqual(["a.md", "c.md"])
    expect(await sources(other)).toEqual({
      "a.md": page("name", "A", "by: hand\n"),
      "b.md": page("title", "B", "locked: true\n"),
      "c.md": page("name", "C")
    })
  })

  const killed = async (points: (commit: Array<string>) => Array<string>) => {
    const { commit, name, other } = await start()
    const env = { XDG_STATE_HOME: folderWith() }
    const run = (args, more = {}) => rex(".", [...args, "--store", name], { env: { ...env, ...more } })
    const hook = pathToFileURL(join(import.meta.dirname, "../support/killAt.js"))
    const kill = { NODE_OPTIONS: `--import ${hook}`, KILL_AT: JSON.stringify(points(commit)) }
    expect((await run(["edit", "--rename", "title=name"], kill)).code).toBe(null)
    return { other, run }
  }

  test("that is killed in its commit leaves nothing, and nothing to undo", async () => {
    const { other, run } = await killed((commit) => [record, ...commit])
    expect(await sources(other)).toEqual(all("title"))
    expect(await run(["undo"])).toMatchObject({ code: 1, err: expect.stringContaining("no change to undo") })
  })

  test("that is killed between its commit and its record leaves all, and can be undone", async () => {
    const { other, run } = await killed((commit) => [record, ...commit, record])
    expect(await sources(other)).toEqual(all("name"))
    expect(await run(["undo"])).toMatchObject({ code: 0, out: expect.stringContaining("3 entries") })
    expect(await sources(other)).toEqual(all("title"))
  })
})
