import { execFile } from "node:child_process"
import { readFileSync } from "node:fs"
import { inspect, promisify } from "node:util"
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import * as fc from "fast-check"
import pg from "pg"
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest"
import type { Query } from "../../../src/model/Query.js"
import { createPostgresAdapter, PostgresAdapter, type PostgresOptions } from "../../../src/postgres.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createContentStore, type Store } from "../../../src/promise/Store.js"
import * as ContentStore from "../../../src/store/ContentStore.js"
import type { Candidate } from "../../../src/testing/AdapterLaws.js"
import { followsFormats } from "../../support/formats.js"
import { describeKeptFiles } from "../../support/keptFiles.js"
import { describeLaws } from "../../support/laws.js"
import { freshTable, type Postgres, startPostgres } from "../../support/postgres.js"
import { bundle } from "./bundle.js"
import * as Samples from "./samples.js"

let server: Postgres
beforeAll(async () => {
  server = await startPostgres()
})
afterAll(() => server.stop())

const open = (options: PostgresOptions = {}, source: PostgresOptions = { url: server.url }): Store => {
  const store = createContentStore({ adapter: createPostgresAdapter({ table: freshTable(), ...source, ...options }) })
  onTestFinished(() => store.dispose())
  return store
}

const backend = (make: (options: PostgresOptions) => Candidate) => () => {
  const options = { url: server.url, table: freshTable() }
  return { adapter: make(options), reopen: () => make(options) }
}
describeLaws("Postgres", { create: backend(PostgresAdapter.layer), runs: 3, views: ["direct"] })
describeLaws("Postgres through the facade", {
  create: backend(createPostgresAdapter),
  runs: 1,
  views: ["prefixed"],
  sources: false
})
describeLaws("Postgres through the program's PgClient", {
  create: backend(({ table }) =>
    Layer.provide(PostgresAdapter.layerFromClient({ table }), PgClient.layer({ url: Redacted.make(server.url) }))
  ),
  runs: 1,
  views: ["direct"]
})
describeKeptFiles("Postgres", () => PostgresAdapter.layer({ url: server.url, table: freshTable() }))
followsFormats(() => {
  const table = freshTable()
  return (options) => createPostgresAdapter({ url: server.url, table, ...options })
})

it("compares informal dates as dates, as Memory does", async () => {
  const dates = ["2030-12-31", "2031/02/01", "2031-02-02", "3 Feb 2031", "February 4, 2031", "03/02/2031"]
  for (const store of [open({ table: freshTable() }), createContentStore({ adapter: createMemoryAdapter() })]) {
    for (const [n, date] of dates.entries()) await store.write(`${n}`, { data: "", metadata: { date } })
    const names = async (query) => (await store.query(query)).entries.map(({ uri }) => uri).join("")
    expect(await names({ metadata: { date: { $gte: "2031-01-01", $lt: new Date("2031-02-04") } } })).toBe("123")
    expect(await names({ metadata: { date: { $gt: "2031/02/02" } } })).toBe("34")
    expect(await names({ metadata: { date: new Date("2031-02-03") } })).toBe("3")
    expect(await names({ metadata: { date: "3 Feb 2031" } })).toBe("3")
    expect(await names({ sortBy: "metadata.date" })).toBe("012345")
  }
})

it("takes its server as a URL in connection, or from a single pg Client", async () => {
  const table = freshTable()
  await open({ table }).write("a", { data: "" })
  const client = new pg.Client(server.url)
  await client.connect()
  onTestFinished(() => client.end())
  const { url } = server
  for (const source of [
    { connection: url },
    { connection: Redacted.make(url) },
    { connection: { url } },
    { connection: { connectionString: url, maxConnections: 2 } },
    { client }
  ]) {
    expect(await open({ table }, source).list()).toEqual(["a"])
  }
  await expect(open({ url }, { connection: url }).list()).rejects.toThrow("one way")
})

describe("a query in SQL", () => {
  const load = async (entries: ReadonlyArray<readonly [string, object, string?]>) => {
    const stores = [open(), createContentStore({ adapter: createMemoryAdapter() })] as const
    const writes = entries.map(([uri, metadata, contentType], index) => ({
      type: "write" as const,
      uri,
      content: { data: "x".repeat(index % 7), metadata: { ...metadata }, contentType: contentType ?? "text/plain" }
    }))
    for (const store of stores) await store.transaction(writes)
    return async (query: Query) => {
      const [actual, expected] = await Promise.all(stores.map((store) => store.query(query)))
      const shown = (result: typeof actual) => ({ total: result?.total, uris: result?.entries.map(({ uri }) => uri) })
      expect(shown(actual)).toEqual(shown(expected))
      return actual?.total ?? 0
    }
  }

  it("equals the same query in memory", async () => {
    const entries = fc.sample(fc.tuple(Samples.metadata, Samples.contentType), 120)
    const agree = await load(entries.map((entry, index) => [`${["B", "é", "Ｚ", "😀"][index % 4]}/${index}`, ...entry]))
    let partial = 0
    await fc.assert(
      fc.asyncProperty(Samples.query, async (query) => {
        const total = await agree(query)
        if (total > 0 && total < entries.length) partial++
      }),
      { numRuns: 400 }
    )
    expect(partial).toBeGreaterThan(100)
  })

  it("tests every kind of value against every other with every operator", async () => {
    const agree = await load(
      Samples.values.flatMap(
        (a, index) =>
          [
            [`v${index}`, { a }],
            [`l${index}`, { a: [a, a] }]
          ] as const
      )
    )
    for (const sortDirection of ["asc", "desc"] as const) await agree({ sortBy: "metadata.a", sortDirection })
    expect(await agree({ metadata: { a: { $gt: -1, $lte: 1 } } })).toBe(5)
    expect(await agree({ metadata: { a: { $gt: "2", $lt: "a" } } })).toBe(8)
    for (const value of Samples.values) {
      const ordered = Samples.isBound(value) ? ["$gt", "$lte"] : []
      for (const operator of ["$eq", "$contains", ...ordered, ...(typeof value === "string" ? ["$startsWith"] : [])]) {
        await agree({ metadata: { a: { [operator]: value } } })
      }
    }
  })

  it("matches patterns as memory does", async () => {
    const agree = await load(Array.from(new Set(fc.sample(Samples.path, 300)), (uri) => [uri, {}]))
    const examples = [
      "*",
      "**/*.md",
      "a/*.md",
      "*.md",
      "a",
      "a/**",
      "%/*",
      "_",
      "[!a]*",
      "[z-a]",
      "[]",
      "{a,}/b",
      "[a].md"
    ]
    await fc.assert(
      fc.asyncProperty(Samples.glob, async (pattern) => void (await agree({ pattern }))),
      { numRuns: 250, examples: examples.map((glob): [string] => [glob]) }
    )
  })

  it("pages through many matches, and on into those without the field", async () => {
    const metadata = (index: number) => ({
      keep: index % 9 > 0,
      rank: index % 5,
      rare: index % 40 === 1 ? index % 3 : null
    })
    const agree = await load(Array.from({ length: 1500 }, (_, index) => [`p/${index}`, metadata(index)]))
    for (const sortBy of ["metadata.rank", "metadata.rare", "metadata.none"] as const) {
      for (const sortDirection of ["asc", "desc"] as const) {
        for (const offset of [0, 25, 45, 1200]) {
          await agree({ pattern: "p/*", metadata: { keep: true }, sortBy, sortDirection, offset, limit: 15 })
        }
      }
    }
    for (const sortDirection of ["asc", "desc"] as const) {
      await agree({ metadata: { rank: { $gte: 1, $lt: 9 } }, sortBy: "metadata.rank", sortDirection, limit: 15 })
      await agree({ metadata: { rank: { $in: [0, 1, 2, 3, 3] } }, sortBy: "metadata.rank", sortDirection, limit: 15 })
    }
    // More look-ups than are worth planning, so this one is a scan of two batches.
    expect(await agree({ metadata: { $or: Array.from({ length: 300 }, (_, n) => ({ rank: { $gt: n } })) } })).toBe(1200)
  })

  it("follows edits, moves and deletes, and sorts by time", async () => {
    const store = open()
    const long = "x".repeat(400)
    await store.write("a", { data: "", metadata: { tags: ["old"], text: `${long}1` } })
    await store.write("a", { data: "", metadata: { tags: ["new"], text: `${long}2` } })
    await store.move("a", "b")
    await store.write("c", { data: "", metadata: {} })
    const find = (metadataFilter: Record<string, unknown>) => store.list("**", { metadataFilter })
    expect(await find({ $or: [{ tags: { $contains: "old" } }, { text: `${long}1` }] })).toEqual([])
    expect(await find({ tags: { $contains: "new" }, text: `${long}2` })).toEqual(["b"])
    expect(await store.list("**", { sortBy: "createdAt", sortDirection: "desc" })).toEqual(["c", "b"])
    await store.delete("b")
    expect(await find({ tags: { $exists: true } })).toEqual([])
  })

  it("counts many matches once, until any process changes an entry", async () => {
    const table = freshTable()
    const [store, other] = [open({ table }), open({ table })]
    await other.write("0", { data: "" })
    const copies = (from: number, to: number) =>
      server.query(`INSERT INTO ${table} SELECT n, content_type, metadata, data, is_text, is_reserved, size, revision,
        created_at, updated_at FROM ${table}, generate_series(${from}, ${to}) n WHERE uri = '0'`)
    const totals = async () => [
      (await store.query({ limit: 1 })).total,
      (await store.query({ pattern: "1*", limit: 1 })).total
    ]
    await copies(1, 5999)
    expect(await totals()).toEqual([6000, 1111])
    // The log does not show this row, so only a new count finds it.
    await copies(10_000, 10_000)
    expect(await totals()).toEqual([6000, 1112])
    await other.write("new", { data: "" })
    expect(await totals()).toEqual([6002, 1112])
  })

  it("leaves out the library's own records", async () => {
    const layer = ContentStore.layer().pipe(
      Layer.provide(PostgresAdapter.layer({ url: server.url, table: freshTable() }))
    )
    const totals = await Effect.gen(function* () {
      const store = yield* ContentStore.ContentStore
      for (const uri of ["a", ".rex/private/a", "b/.REX/c"]) {
        yield* store.adapter.write(uri, { data: "", contentType: "text/plain", metadata: { n: 1 } }, {})
      }
      return [(yield* store.query()).total, (yield* store.query({ metadata: { n: 1 } })).total]
    }).pipe(Effect.provide(layer), Effect.runPromise)
    expect(totals).toEqual([1, 1])
  })
})

describe("what is stored", () => {
  it("keeps key order, Dates, and text with U+0000", async () => {
    const store = open()
    const metadata = { zebra: 1e21, a: { $date: "no", y: 0.1, b: new Date(-1e14) }, mid: "2031-01-01" }
    await store.write("a.txt", { data: "\ufeffa\0b", metadata })
    const entry = await store.read("a.txt")
    expect(entry.data).toBe("\ufeffa\0b")
    expect(inspect(entry.metadata)).toBe(inspect(metadata))
    for (const title of ["a\0", "\ud800"]) {
      await expect(store.write("b", { data: "", metadata: { title } })).rejects.toMatchObject({
        code: "VALIDATION_ERROR"
      })
    }
  })

  it("takes SQL in names and values as text", async () => {
    const text = `x"'; DROP TABLE t; -- $1 \\ %.y`
    await server.query(`CREATE SCHEMA "s ""1"`)
    const store = open({ table: text, schema: 's "1' })
    await store.write(text, { data: text, metadata: { [text]: text } })
    const { entries } = await store.query({ metadata: { [text]: text }, sortBy: `metadata.${text}` })
    expect(entries).toMatchObject([{ uri: text, metadata: { [text]: text } }])
    expect(await server.query("SELECT schemaname FROM pg_tables WHERE tablename = $1", [text])).toEqual([
      { schemaname: 's "1' }
    ])
  })

  it("deletes whole segments only", async () => {
    const store = open()
    const others = ["d%c0", "d_c.md", "doc/1", "docs/1"]
    for (const uri of [...others, "d_c/1", "d%c/1"]) await store.write(uri, { data: "" })
    for (const uri of ["d_c", "d%c", "do"]) await store.delete(uri, { recursive: true })
    expect(await store.list()).toEqual(others)
  })

  it("reports a damaged row and an oversized one, and loads the rest", async () => {
    const table = freshTable()
    const store = open({ table })
    for (const uri of ["bad", "good"]) await store.write(uri, { data: "12345" })
    await server.query(`UPDATE ${table} SET metadata = '[]' WHERE uri = 'bad'`)
    expect(await store.query()).toMatchObject({
      entries: [{ uri: "good" }],
      errors: [{ uri: "bad", code: "FORMAT_ERROR" }]
    })
    await expect(open({ table, limits: { entryBytes: 4 } }).read("good")).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED"
    })
  })
})

describe("the schema", () => {
  it("is made once when several servers start together", async () => {
    const table = freshTable()
    const stores = Array.from({ length: 8 }, () => open({ table }))
    await Promise.all(stores.map((store, index) => store.write(`${index}`, { data: "" })))
    expect(await open({ table }).list()).toHaveLength(8)
  })

  it("opens version 1", async () => {
    await server.query(readFileSync(new URL("../../fixtures/postgres/v1.sql", import.meta.url), "utf8"))
    const store = open({ table: "fixture" })
    const metadata = { title: "Crème", date: new Date("2031-01-01"), tags: ["a"] }
    expect(await store.read("a.md")).toMatchObject({ data: "# Hi\n", metadata })
    const metadataFilter = { title: "Crème", date: { $gt: "2030-01-01" }, tags: { $contains: "a", $eq: ["a"] } }
    expect(await store.list("*.md", { metadataFilter, contentTypes: ["text/*"] })).toEqual(["a.md"])
  })

  it("is refused untouched when it is newer, also by a server that is already running", async () => {
    const table = freshTable()
    const running = open({ table })
    await running.write("a", { data: "old" })
    await server.query(`UPDATE ${table}_state SET version = 2`)
    for (const store of [running, open({ table })]) {
      await expect(store.write("a", { data: "new" })).rejects.toMatchObject({
        code: "FORMAT_ERROR",
        context: { version: 2 }
      })
    }
    expect(await server.query(`SELECT version, encode(data, 'escape') AS data FROM ${table}_state, ${table}`)).toEqual([
      { version: 2, data: "old" }
    ])
  })

  it("leaves someone else's table alone, and is not made by a read-only adapter", async () => {
    const table = freshTable()
    await server.query(`CREATE TABLE ${table} AS SELECT 1 AS mine`)
    await expect(open({ table }).list()).rejects.toThrow(/Choose another name/)
    await expect(open({ table, readOnly: true }).list()).rejects.toThrow(/is not set up/)
    expect(
      await server.query("SELECT tablename FROM pg_tables WHERE starts_with(tablename, $1)", [table])
    ).toHaveLength(1)
  })
})

describe("transactions", () => {
  it("that take the same entries in opposite orders all commit, each as a whole", async () => {
    const table = freshTable()
    const uris = ["a", "b", "c", "d"]
    const stores = Array.from({ length: 4 }, () => open({ table }))
    const rounds = async (store: Store, index: number) => {
      for (let round = 0; round < 8; round++) {
        const content = { data: `${index}.${round}`, contentType: "text/plain", metadata: {} }
        await store.transaction((index % 2 ? uris : uris.toReversed()).map((uri) => ({ type: "write", uri, content })))
        const seen = await store.transaction(uris.map((uri) => ({ type: "read" as const, uri })))
        expect(new Set(seen.map(({ data }) => data)).size).toBe(1)
      }
    }
    await Promise.all(stores.map(rounds))
  })

  it("are run again when PostgreSQL rolls them back, five times at most", async () => {
    const table = freshTable()
    const store = open({ table })
    await store.write("a", { data: "old" })
    await server.query(`CREATE SEQUENCE ${table}_tries;
      CREATE FUNCTION ${table}_refuse() RETURNS trigger LANGUAGE plpgsql AS
        $$BEGIN IF nextval('${table}_tries') <= 11 THEN RAISE deadlock_detected; END IF; RETURN NULL; END$$;
      CREATE TRIGGER refuse BEFORE UPDATE ON ${table}_state EXECUTE FUNCTION ${table}_refuse()`)
    await expect(store.write("a", { data: "lost" })).rejects.toMatchObject({
      retryable: true,
      context: { code: "40P01" }
    })
    expect(await server.query(`SELECT last_value FROM ${table}_tries`)).toEqual([{ last_value: "6" }])
    await store.write("a", { data: "new" })
    expect((await store.read("a")).data).toBe("new")
  })

  it("leave nothing behind, and no connection taken, when the caller gives up waiting", async () => {
    const table = freshTable()
    const store = open({ table, connection: { maxConnections: 1 } })
    await store.write("a", { data: "old" })
    const other = new pg.Client(server.url)
    await other.connect()
    await other.query(`BEGIN; SELECT FROM ${table}_state FOR UPDATE`)
    const waiting = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
    const controller = new AbortController()
    const write = store.write("a", { data: "new" }, { signal: controller.signal }).catch((error) => error)
    await expect.poll(() => server.query(waiting)).toHaveLength(1)
    controller.abort()
    expect(await write).toMatchObject({ reason: "aborted" })
    // The commit that was on its way gives up too, and frees the one connection.
    expect((await store.read("a")).data).toBe("old")
    await other.end()
    expect((await store.read("a")).data).toBe("old")
  })
})

describe("connecting", () => {
  const fields = () => {
    const { hostname, password, pathname, port, username } = new URL(server.url)
    return { host: hostname, port: Number(port || 5432), database: pathname.slice(1), user: username, password }
  }

  it("takes a URL in each form, or fields", async () => {
    const table = freshTable()
    await open({ table }, { connectionString: server.url }).write("a", { data: "" })
    expect(await open({ table }, { url: Redacted.make(server.url) }).list()).toEqual(["a"])
    expect(await open({ table }, { connection: { ...fields(), applicationName: table } }).list()).toEqual(["a"])
    expect(await server.query("SELECT FROM pg_stat_activity WHERE application_name = $1", [table])).toHaveLength(1)
  })

  it("takes the table and the schema from the URL, as the CLI does, unless an option names them", async () => {
    const [table, schema, other] = [freshTable(), freshTable(), freshTable()]
    await server.query(`CREATE SCHEMA ${schema}`)
    const url = `${server.url}?table=${table}&schema=${schema}`
    await open({ table: undefined }, { url }).write("a", { data: "" })
    await open({ table: other }, { connection: { url: Redacted.make(url) } }).write("b", { data: "" })
    expect(
      await server.query(`SELECT uri FROM ${schema}.${table} UNION ALL SELECT uri FROM ${schema}.${other}`)
    ).toEqual([{ uri: "a" }, { uri: "b" }])
    await expect(open({ table: undefined }, { url: `${server.url}?table=` }).list()).rejects.toThrow(
      /"table".*55 bytes/
    )
  })

  it("goes on with the tables that it has, if the URL names a schema for another tool", async () => {
    const [table, schema, later] = [freshTable(), freshTable(), freshTable()]
    await server.query(`CREATE SCHEMA ${schema}`)
    await open({ table }).write("a", { data: "" })
    const url = `${server.url}?schema=${schema}`
    expect(await open({ table }, { url }).list()).toEqual(["a"])
    await open({ table: later }, { url }).write("b", { data: "" })
    expect(await server.query(`SELECT uri FROM ${schema}.${later}`)).toEqual([{ uri: "b" }])
  })

  it("borrows a pool, whatever its type parsers, and leaves it open", async () => {
    const types = { getTypeParser: (oid: number) => (oid === 25 ? String : () => "mangled") }
    const pool = new pg.Pool({ connectionString: server.url, max: 1, types })
    const store = open({}, { client: pool })
    await store.write("a.bin", { data: Uint8Array.of(0, 255), metadata: { n: 1 } })
    expect(await store.read("a.bin")).toMatchObject({ data: Uint8Array.of(0, 255), size: 2, metadata: { n: 1 } })
    await store.dispose()
    expect((await pool.query("SELECT 'open'::text AS state")).rows).toEqual([{ state: "open" }])
    await pool.end()
  })

  it("takes the program's PgClient, whatever it renames", async () => {
    const rename = (name: string) => `${name}_renamed`
    const client = PgClient.layer({
      url: Redacted.make(server.url),
      transformQueryNames: rename,
      transformResultNames: rename
    })
    const layer = ContentStore.layer().pipe(
      Layer.provide(PostgresAdapter.layerFromClient({ table: freshTable() })),
      Layer.provide(client)
    )
    const program = Effect.flatMap(ContentStore.ContentStore, (store) =>
      Effect.zipRight(store.write("a", { data: "", metadata: { someKey: 1 } }), store.getMetadata("a"))
    )
    expect(await Effect.runPromise(Effect.provide(program, layer))).toEqual({ someKey: 1 })
  })

  it("refuses options that make no sense", async () => {
    expect(() => createPostgresAdapter({ url: server.url, table: "é".repeat(28) })).toThrow(/"table".*55 bytes/)
    expect(() => createPostgresAdapter({ url: "mysql://root:hunter2@db" })).toThrow(/^(?!.*hunter2).*"url"/)
    await expect(open({}, {}).list()).rejects.toThrow(/needs one way/)
    await expect(open({ connectionString: server.url }).list()).rejects.toThrow(/needs one way/)
  })

  it.each([
    [
      "a wrong password",
      (url: string) => Object.assign(new URL(url), { username: "nobody", password: "hunter2" }).href,
      "ACCESS_DENIED"
    ],
    ["a malformed URL", () => "postgres://me:hunter2@127.0.0.1:port/db", "OPERATION_ERROR"]
  ])("shows no password after %s", async (_, url, code) => {
    const error = await open({ url: url(server.url) })
      .list()
      .catch((thrown) => thrown)
    expect(error.code).toBe(code)
    expect(error.retryable).not.toBe(true)
    expect(inspect(error, { depth: null, showHidden: true }) + JSON.stringify(error)).not.toContain("hunter2")
  })

  it("lets a script end that forgot to dispose, although its cache is listening", async () => {
    const script = await bundle(`
      import { createContentStore } from "./src/promise/Store.ts"
      import { withCaching } from "./src/middleware/index.ts"
      import { createPostgresAdapter } from "./src/postgres.ts"
      const adapter = createPostgresAdapter({ url: process.argv[2], table: "script", pollInterval: 50 })
      const store = createContentStore({ adapter, middleware: [withCaching()] })
      await store.write("a.txt", { data: "done" })
      console.log((await store.read("a.txt")).data)`)
    expect((await promisify(execFile)(process.execPath, [script, server.url], { timeout: 60_000 })).stdout).toBe(
      "done\n"
    )
  })
})
