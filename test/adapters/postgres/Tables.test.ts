import { readFileSync } from "node:fs"
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "@effect/vitest"
import * as Effect from "effect/Effect"
import pg from "pg"
import { PostgresAdapter } from "../../../src/postgres.js"
import { ContentStore } from "../../../src/store/ContentStore.js"
import { encodings, fileAt, malformed, over, putFile } from "../../support/keptFiles.js"
import { freshTable, type Postgres, startPostgres } from "../../support/postgres.js"

let server: Postgres
beforeAll(async () => {
  server = await startPostgres({ own: true })
})
afterAll(() => server.stop())

const query = (text: string) => Effect.promise(() => server.query(text))
const on = (table: string, options = {}) => over(PostgresAdapter.layer({ url: server.url, table, ...options }))

/** Loads a fixture under a new name. */
const load = (name: string) =>
  Effect.gen(function* () {
    const table = freshTable()
    const script = readFileSync(new URL(`../../fixtures/postgres/${name}.sql`, import.meta.url), "utf8")
    yield* query(script.replaceAll("fixture", table))
    return table
  })

const commented = Buffer.from("---\nn: 1 # one\n---\nBody\n")
const keepsFiles = Effect.map(ContentStore, ({ adapter }) => adapter.description.capabilities.files === true)

describe("tables without the columns for files", () => {
  it.live("are migrated once by servers that start together, with their rows and their version unchanged", () =>
    Effect.gen(function* () {
      const table = yield* load("v1")
      const [before] = yield* query(`SELECT * FROM ${table}`)
      const start = (n: number) => putFile(`${n}.md`, commented).pipe(on(table))
      yield* Effect.forEach([1, 2, 3, 4], start, { concurrency: "unbounded" })
      expect(yield* query(`SELECT * FROM ${table} WHERE uri = 'a.md'`)).toMatchObject([before])
      expect(yield* query(`SELECT version FROM ${table}_state`)).toEqual([{ version: 1 }])
      expect((yield* fileAt("4.md").pipe(on(table))).bytes).toEqual(commented)
    })
  )

  it.live("are read as they are by a read-only adapter", () =>
    Effect.gen(function* () {
      const table = yield* load("v1")
      yield* Effect.gen(function* () {
        const store = yield* ContentStore
        expect([(yield* store.read("a.md")).data, (yield* store.query()).total]).toEqual(["# Hi\n", 1])
        expect(yield* keepsFiles).toBe(false)
      }).pipe(on(table, { readOnly: true }))
      expect(yield* query(`SELECT * FROM ${table}`)).not.toHaveProperty("0.layout_revision")
    })
  )

  it.live("stay usable, for values, by a user who may not alter them", () =>
    Effect.gen(function* () {
      const [table, user] = [yield* load("v1"), freshTable()]
      yield* query(`CREATE ROLE ${user} LOGIN PASSWORD 'secret';
        GRANT SELECT, INSERT, UPDATE, DELETE ON ${table}, ${table}_fields, ${table}_changes, ${table}_state TO ${user}`)
      const url = Object.assign(new URL(server.url), { username: user, password: "secret" }).href
      yield* Effect.gen(function* () {
        const store = yield* ContentStore
        yield* store.write("b.md", { data: String(commented) }, { format: "source" })
        expect(yield* store.read("b.md")).toMatchObject({ data: "Body\n", metadata: { n: 1 } })
        expect(yield* keepsFiles).toBe(false)
      }).pipe(on(table, { url }))
      expect(yield* keepsFiles.pipe(on(table))).toBe(true)
      expect(yield* keepsFiles.pipe(on(table, { url }))).toBe(true)
    })
  )
})

describe("a layout", () => {
  it.live("opens from the fixture", () =>
    Effect.gen(function* () {
      const table = yield* load("layouts")
      yield* Effect.gen(function* () {
        const bytes = encodings["UTF-16LE"]("+++\nn = 1 # one\n+++\nCrème\n")
        expect(yield* fileAt("wide.md")).toMatchObject({ bytes, attributes: { mode: 0o600 } })
        expect((yield* fileAt("bad.md")).bytes).toEqual(Buffer.from(malformed))
        expect(yield* (yield* ContentStore).query({ metadata: { n: 1 } })).toMatchObject({
          entries: [{ uri: "wide.md" }],
          errors: [{ uri: "bad.md", line: 2 }]
        })
      }).pipe(on(table))
    })
  )

  it.live("is ignored once a writer that does not know of it has changed the row", () => {
    const table = freshTable()
    return Effect.gen(function* () {
      const store = yield* ContentStore
      yield* putFile("a.md", encodings["UTF-16LE"](String(commented)))
      yield* putFile("b.md", Buffer.from(malformed))
      yield* query(
        `UPDATE ${table} SET revision = 'later', data = 'New', is_text = true, metadata = '{"rex":1,"value":{"n":5}}'`
      )
      expect(yield* store.query()).toMatchObject({ total: 2, errors: [] })
      for (const uri of ["a.md", "b.md"]) {
        expect((yield* store.read(uri, { format: "source" })).data).toBe("---\nn: 5\n---\nNew")
        yield* store.write(uri, { data: "Newer" })
        expect((yield* store.read(uri, { format: "source" })).data).toBe("---\nn: 5\n---\nNewer")
      }
    }).pipe(on(table))
  })

  it.live("goes along with a move, and is seen by the later steps of a transaction", () =>
    Effect.gen(function* () {
      const { adapter } = yield* ContentStore
      yield* putFile("bad.md", Buffer.from(malformed), { mode: 0o600 })
      yield* adapter.move("bad.md", "moved.md", {})
      expect(yield* fileAt("moved.md")).toMatchObject({ bytes: Buffer.from(malformed), attributes: { mode: 0o600 } })
      expect((yield* (yield* ContentStore).query()).errors).toMatchObject([{ uri: "moved.md" }])

      const content = { data: "Body\n", contentType: "text/markdown", metadata: { n: 1 } }
      const results = yield* adapter.transact(
        [
          { type: "write", uri: "a.md", content: { ...content, source: String(commented) }, options: {} },
          { type: "write", uri: "a.md", content: { ...content, metadata: { n: 2 } }, options: {} },
          { type: "read", uri: "a.md", required: true, options: { format: "source" } }
        ],
        {}
      )
      expect(String(Buffer.from(results[2].file.bytes))).toBe("---\nn: 2 # one\n---\nBody\n")
    }).pipe(on(freshTable()))
  )

  it.live("costs a write no statement of its own, and values get none", () => {
    const table = freshTable()
    const statements: Array<string> = []
    const pool = new pg.Pool({ connectionString: server.url }).on("connect", (client) => {
      const send = client.query.bind(client)
      client.query = (statement, ...rest) => {
        statements.push((statement.text ?? statement).trim().split(/\s/)[0])
        return send(statement, ...rest)
      }
    })
    // `end` resolves before the connection has closed, so the server's shutdown can still reach it.
    onTestFinished(() => pool.on("error", () => {}).end())
    return Effect.gen(function* () {
      const { adapter } = yield* ContentStore
      yield* putFile("file.md", commented)
      for (const uri of ["values.md", "values.md", "file.md"]) {
        statements.length = 0
        yield* adapter.write(uri, { data: "", contentType: "text/markdown", metadata: { n: 2 } }, {})
        expect(statements).toEqual(["SELECT", "SET"])
      }
      expect(yield* query(`SELECT uri FROM ${table} WHERE layout_revision IS NOT NULL`)).toEqual([{ uri: "file.md" }])
    }).pipe(over(PostgresAdapter.layer({ client: pool, table })))
  })
})
