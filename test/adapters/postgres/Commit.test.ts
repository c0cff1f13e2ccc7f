import * as fc from "fast-check"
import pg from "pg"
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest"
import * as Sql from "../../../src/adapters/postgres/Sql.js"
import { createPostgresAdapter, type PostgresOptions } from "../../../src/postgres.js"
import * as Adapter from "../../../src/promise/Adapter.js"
import { createContentStore, type Store } from "../../../src/promise/Store.js"
import { freshTable, type Postgres, startPostgres } from "../../support/postgres.js"
import { expectOneHistory, signals } from "./watching.js"

let server: Postgres
beforeAll(async () => {
  server = await startPostgres()
})
afterAll(() => server.stop())

const open = (options: PostgresOptions): Store => {
  const store = createContentStore({
    adapter: createPostgresAdapter({ ...(options.client ? {} : { url: server.url }), ...options })
  })
  onTestFinished(() => store.dispose())
  return store
}

const connect = async (options = {}) => {
  const client = new pg.Client({ connectionString: server.url, ...options })
  await client.connect()
  onTestFinished(() => client.end())
  return client
}

const poolOf = (options = {}) => {
  const pool = new pg.Pool({ connectionString: server.url, ...options }).on("error", () => {})
  onTestFinished(() => pool.end())
  return pool
}

/** A store whose every message is noted by its first word, and waits for `before`. */
const spied = async (table: string, options = {}) => {
  const spy = { sent: [], before: async (_word: string): Promise<unknown> => undefined }
  const client = poolOf(options).on("connect", (connection) => {
    const send = connection.query.bind(connection)
    connection.query = (statement, ...rest) => {
      const word = (statement.text ?? statement).trim().split(/\s/)[0]
      spy.sent.push(word)
      return spy.before(word).then(() => send(statement, ...rest))
    }
  })
  const store = open({ client, table })
  await store.list()
  spy.sent.length = 0
  return Object.assign(spy, { store })
}

const plain = (data: string, metadata = {}) => ({ data, contentType: "text/plain", metadata })
const transact = ({ adapter }: Store, steps) =>
  Adapter.resource(adapter).run((store) => store.adapter.transact(steps, {}))
const put = (uri: string, data = "", options = {}) => ({ type: "write", uri, content: plain(data), options })

describe("a write", () => {
  const calls = (store: Store) => ({
    create: () => store.write("a.md", { data: "---\nn: 1 # one\n---\n" }, { format: "source", failIfExists: true }),
    write: () => store.write("a.md", { data: "Body" }),
    update: () => store.update("a.md", () => ({ metadata: { n: 2 } })),
    transaction: () => store.transaction(["b", "c"].map((uri) => ({ type: "write", uri, content: plain("") }))),
    move: () => store.move("b", "d"),
    delete: () => store.delete("c")
  })

  it("takes one round trip to commit, and at most one to find its rows", async () => {
    const { sent, store } = await spied(freshTable())
    const trips = {}
    for (const [name, call] of Object.entries(calls(store))) {
      sent.length = 0
      await call()
      trips[name] = sent.join(" ")
    }
    const two = "SELECT SET"
    // The store reads the source of a move for its middleware.
    expect(trips).toEqual({
      create: "SET",
      write: two,
      update: two,
      transaction: two,
      move: `SELECT ${two}`,
      delete: two
    })
    expect((await store.read("a.md", { format: "source" })).data).toBe("---\nn: 2 # one\n---\nBody")
  })

  it("holds no lock between two messages, and a large one never holds the log's", async () => {
    const table = freshTable()
    const [spy, observer] = [await spied(table), await connect()]
    const held = new Set<string>()
    spy.before = async () => {
      const { rows } = await observer.query(`SELECT locktype FROM pg_locks
        WHERE (locktype, classid) = ('advisory', (SELECT id::oid FROM ${table}_state))
          OR relation = '${table}_state'::regclass AND pid <> pg_backend_pid()`)
      for (const { locktype } of rows) held.add(locktype)
    }
    for (const call of Object.values(calls(spy.store))) await call()
    expect([...held]).toEqual([])
    await spy.store.write("large", plain("x".repeat(5_000_000)))
    expect([...held]).toEqual(["advisory"])
  })

  it("lands although a rival gets in before each of its commits", async () => {
    const table = freshTable()
    const [spy, rival] = [await spied(table), open({ table })]
    spy.before = async (word) => word === "SET" && rival.write("a", plain("rival"))
    await spy.store.write("a", plain("mine"))
    expect(spy.sent.filter((word) => word === "SET")).toHaveLength(3)
    expect((await rival.read("a")).data).toBe("mine")
  })

  it("rests nothing on a row that has changed since this process read it", async () => {
    const table = freshTable()
    const [store, rival] = [open({ table }), open({ table })]
    await store.write("a.md", { data: "---\nn: 1 # old\n---\n" }, { format: "source" })
    const stale = await store.read("a.md")
    await rival.write("a.md", { data: "---\nn: 1 # new\n---\n" }, { format: "source" })
    const content = { data: "", contentType: "text/markdown", metadata: { n: 2 } }
    await expect(store.write("a.md", content, { ifRevision: stale.revision })).rejects.toMatchObject({
      reason: "stale"
    })
    await store.read("a.md")
    await rival.write("a.md", { data: "---\nn: 1 # newer\n---\n" }, { format: "source" })
    await store.write("a.md", content, { ifRevision: (await rival.stat("a.md")).revision })
    expect((await rival.read("a.md", { format: "source" })).data).toBe("---\nn: 2 # newer\n---\n")

    await store.read("a.md")
    await rival.delete("a.md")
    expect(await transact(store, [put("a.md")])).toMatchObject([{ created: true }])
  })

  it("is planned again if an entry that its transaction found absent has appeared", async () => {
    const table = freshTable()
    const [spy, rival] = [await spied(table), open({ table })]
    spy.before = async (word) => word === "SET" && !(await rival.exists("b")) && rival.write("b", plain("late"))
    const [read] = await transact(spy.store, [{ type: "read", uri: "b", required: false, options: {} }, put("a")])
    expect(read).toMatchObject({ data: "late" })
  })
})

describe("concurrent writes", () => {
  /** Holds back one commit, so that the others gather behind it. */
  const gathered = async (table: string, steps: Array<ReturnType<typeof put>>) => {
    const spy = await spied(table, { max: 2 })
    let release: (value?: unknown) => void
    const gate = new Promise((resolve) => (release = resolve))
    spy.before = () => gate
    const first = transact(spy.store, [put("first", "", { failIfExists: true })])
    await expect.poll(() => spy.sent).toEqual(["SET"])
    const results = Promise.allSettled(steps.map((step) => transact(spy.store, [step])))
    release()
    await first
    return { ...spy, results: await results }
  }
  const creates = (uris: Array<string>) => uris.map((uri) => put(uri, "new", { failIfExists: true }))

  it("share one commit, in which one that is out of date changes nothing", async () => {
    const table = freshTable()
    const other = open({ table })
    await other.write("b", plain("old", { n: 1 }))
    const heard = await signals(other)
    const { results, sent } = await gathered(table, creates(["a", "b", "c"]))
    expect(results).toMatchObject([{ status: "fulfilled" }, { reason: { reason: "exists" } }, { status: "fulfilled" }])
    expect(sent).toEqual(["SET", "SET", "SELECT"])
    expect((await other.read("b")).data).toBe("old")
    expect(await other.list("**", { metadataFilter: { n: 1 } })).toEqual(["b"])
    await expect.poll(() => heard).toEqual(["create first", "create a", "create c"])
    expect(await server.query(`SELECT position::int FROM ${table}_state`)).toEqual([{ position: 4 }])
  })

  it("of one new name have one winner", async () => {
    const { results } = await gathered(freshTable(), creates(["a", "a", "a"]))
    expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "rejected"])
  })

  it("do not fail with one that the server refuses", async () => {
    const table = freshTable()
    await open({ table }).list()
    await server.query(`ALTER TABLE ${table} ADD CHECK (uri <> 'b')`)
    const { results, store } = await gathered(table, creates(["a", "b", "c"]))
    expect(results[1].reason).toMatchObject({ context: { code: "23514" } })
    expect(results[1].reason.message).not.toContain("may have landed")
    expect(await store.list()).toEqual(["a", "c", "first"])
  })

  it.each(["read committed", "serializable"])("give every watcher one history, where %s is the default", (level) => {
    const table = freshTable()
    const options = `-c default_transaction_isolation=${level.replace(" ", "\\ ")}`
    const stores = [1, 2, 3].map(() => open({ table, client: poolOf({ options }) }))
    return expectOneHistory(server, table, stores)
  })
})

it.each([
  ["its own pool", (table: string) => [open({ table })]],
  [
    "a pool that two adapters borrow",
    (table: string, client = poolOf({ max: 2 })) => [1, 2].map(() => open({ table, client }))
  ]
])("reads on %s while one writer stalls before its commit and twelve queue", async (_, make) => {
  const table = freshTable()
  const stores = make(table)
  for (const store of stores) await store.write("a", plain("old"))
  const stalled = await connect()
  await stalled.query(`BEGIN; UPDATE ${table}_state SET position = position`)
  // These are too large for one message, so each takes a connection and keeps it until the stall ends.
  const writes = Array.from({ length: 12 }, (_, n) =>
    stores[n % stores.length].write(`${n}`, plain("".padEnd(4_200_000)))
  )
  writes.push(stores[0].write("small", plain("")))
  const waiting = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
  await expect.poll(async () => (await server.query(waiting)).length).toBeGreaterThan(0)
  for (const store of stores) expect([(await store.read("a")).data, (await store.query()).total]).toEqual(["old", 1])
  await stalled.query("COMMIT")
  await Promise.all(writes)
  expect(await stores[0].list()).toHaveLength(14)
})

it.each(["on", "off"])(
  "gives a value in a script back as it was, with standard_conforming_strings %s",
  async (mode) => {
    const client = await connect({ options: `-c standard_conforming_strings=${mode}` })
    const unit = fc.constantFrom(...`'"\\{},;$1E \né😀`, "NULL", "--", "\\x", "$&")
    const [text, bytes] = [fc.string({ unit }), fc.uint8Array().map((array) => Buffer.from(array))]
    const values = fc.tuple(text, bytes, fc.array(fc.option(text)), fc.array(bytes))
    await fc.assert(
      fc.asyncProperty(values, async ([a, b, c, d]) => {
        const script = Sql.script([Sql.sql`SELECT ${a}::text a, ${b}::bytea b, ${c}::text[] c, ${d}::bytea[] d`])
        expect((await client.query(script)).rows).toEqual([{ a, b, c, d }])
      })
    )
  }
)
