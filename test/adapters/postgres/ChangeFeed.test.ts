import { spawn } from "node:child_process"
import { once } from "node:events"
import { afterAll, beforeAll, expect, it, onTestFinished } from "@effect/vitest"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as TestClock from "effect/TestClock"
import pg from "pg"
import * as ChangeFeed from "../../../src/adapters/postgres/ChangeFeed.js"
import { createPostgresAdapter, PostgresAdapter, type PostgresOptions } from "../../../src/postgres.js"
import type * as Adapter from "../../../src/promise/Adapter.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createContentStore, type Store } from "../../../src/promise/Store.js"
import { ContentStore } from "../../../src/store/ContentStore.js"
import { over } from "../../support/keptFiles.js"
import { freshTable, type Postgres, startPostgres } from "../../support/postgres.js"
import { bundle } from "./bundle.js"
import { signals } from "./watching.js"

let server: Postgres
beforeAll(async () => {
  server = await startPostgres({ own: true })
})
afterAll(() => server.stop())

const storeOn = (adapter: Adapter.Adapter): Store => {
  const store = createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  return store
}

// With polls this rare, only a notification or a reconnection can deliver a change in time.
const open = (options: PostgresOptions): Store =>
  storeOn(createPostgresAdapter({ ...(options.client ? {} : { url: server.url }), pollInterval: "1 hour", ...options }))

/** A store whose user can be shut out while others go on writing. */
const outsider = async (options: PostgresOptions) => {
  const user = freshTable()
  await server.query(`CREATE ROLE ${user} SUPERUSER LOGIN PASSWORD 'secret'`)
  const store = open({
    ...options,
    url: Object.assign(new URL(server.url), { username: user, password: "secret" }).href
  })
  const heard = await signals(store)
  const cutOff = async (meanwhile: () => Promise<unknown>) => {
    await server.query(`ALTER ROLE ${user} NOLOGIN`)
    const connections = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1"
    await expect.poll(() => server.query(connections, [user])).toEqual([])
    await meanwhile()
    await server.query(`ALTER ROLE ${user} LOGIN`)
  }
  return { heard, cutOff }
}

it("tells every watcher of every change once, and in one order, however the commits race", async () => {
  const table = freshTable()
  const stores = Array.from({ length: 4 }, () => open({ table }))
  const [first = [], ...others] = await Promise.all(stores.map(signals))
  await Promise.all(
    stores.flatMap((store, writer) => Array.from({ length: 15 }, (_, n) => store.write(`${writer}/${n}`, { data: "" })))
  )
  await expect.poll(() => [first, ...others].map(({ length }) => length)).toEqual([60, 60, 60, 60])
  expect(new Set(first).size).toBe(60)
  for (const heard of others) expect(heard).toEqual(first)
})

it("catches up, change by change, after a lost connection", async () => {
  const table = freshTable()
  const writer = open({ table })
  const { cutOff, heard } = await outsider({ table })
  const many = Array.from({ length: 1001 }, (_, n) => `m/${n}`)
  await cutOff(async () => {
    await writer.write("a", { data: "" })
    await expect(writer.write("a", { data: "" }, { failIfExists: true })).rejects.toMatchObject({ reason: "exists" })
    await writer.move("a", "b")
    await writer.delete("b")
    await writer.transaction(
      many.map((uri) => ({ type: "write", uri, content: { data: "", contentType: "text/plain", metadata: {} } }))
    )
  })
  await expect.poll(() => heard).toEqual(["create a", "move a b", "delete b", ...many.map((uri) => `create ${uri}`)])
})

it("says resync when the log has been pruned, and keeps the log bounded", async () => {
  const table = freshTable()
  const writer = open({ table, changeLogSize: 2 })
  const { cutOff, heard } = await outsider({ table })
  await cutOff(async () => {
    for (const uri of "abcdefgh") await writer.write(uri, { data: "" })
  })
  await expect.poll(() => heard).toEqual(["resync"])
  await writer.write("z", { data: "" })
  await expect.poll(() => heard).toEqual(["resync", "create z"])
  expect(await server.query(`SELECT FROM ${table}_changes`)).toHaveLength(4)
})

it("polls where no notification comes, and says resync when history was rewritten, as by a restore", async () => {
  const table = freshTable()
  const heard = await signals(open({ table, pollInterval: 20 }))
  await server.query(`INSERT INTO ${table}_changes (position, type, uri) VALUES (1, 'create', 'quiet')`)
  await expect.poll(() => heard).toEqual(["create quiet"])
  await server.query(`UPDATE ${table}_changes SET stamp = 'another past' WHERE position = 1`)
  await expect.poll(() => heard).toEqual(["create quiet", "resync"])
})

it.effect("stamps entries and polls by the program's Clock", () => {
  const table = freshTable()
  return Effect.gen(function* () {
    const store = yield* ContentStore
    yield* TestClock.setTime(86_400_000)
    yield* store.write("a", { data: "" })
    expect((yield* store.stat("a")).updatedAt).toEqual(new Date(86_400_000))

    const events = yield* Queue.unbounded<string>()
    yield* store.adapter.subscribe((event) => void Queue.unsafeOffer(events, event.uri))
    const insert = `INSERT INTO ${table}_changes (position, type, uri) VALUES ($1, 'create', $2)`
    // No notification comes for these. Starting to listen wakes the watcher once, so only a poll can find them all.
    for (const position of [2, 3, 4]) {
      yield* Effect.promise(() => server.query(insert, [position, `quiet ${position}`]))
      yield* TestClock.adjust("1 hour")
      expect(yield* Queue.take(events)).toBe(`quiet ${position}`)
    }
  }).pipe(Effect.scoped, over(PostgresAdapter.layer({ url: server.url, table, pollInterval: "1 hour" })))
})

it.effect("backs off while it cannot reconnect", () =>
  Effect.gen(function* () {
    const attempts: Array<number> = []
    const listen = () => Effect.map(Clock.currentTimeMillis, (now) => attempts.push(now) && "disconnected")
    const database = { run: () => Effect.succeed([]) }
    yield* ChangeFeed.make(database, { id: 1 }, { listen, pollInterval: "1 hour" }).watch(() => {})
    yield* TestClock.adjust("5 minutes")
    const waits = attempts.slice(1).map((time, index) => time - attempts[index])
    expect(waits[0]).toBeLessThan(400)
    expect(waits.length).toBeLessThan(22)
    for (const wait of waits.slice(7)) expect(Math.abs(wait - 30_000)).toBeLessThanOrEqual(7500)
  }).pipe(Effect.scoped)
)

it("fails with retryable errors while the database is down, and recovers by itself", async () => {
  const table = freshTable()
  const pool = new pg.Pool({ connectionString: server.url })
  onTestFinished(() => pool.end())
  const [own, borrowing, late] = [open({ table }), open({ table, client: pool }), open({ table })]
  await own.write("a", { data: "old" })
  const heard = await signals(borrowing)

  await server.query(`CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(600); END';
    CREATE TRIGGER stall BEFORE UPDATE ON ${table}_state EXECUTE FUNCTION stall()`)
  const underWay = own.write("a", { data: "cut short" }).catch((error) => error)
  await expect.poll(() => server.query("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).toHaveLength(1)
  await server.restart(async () => {
    const errors = [
      await underWay,
      ...(await Promise.all([own, borrowing, late].map((store) => store.read("a").catch((error) => error))))
    ]
    for (const error of errors) expect(error).toMatchObject({ _tag: "ContentAdapterError", retryable: true })
  })

  await server.query("DROP FUNCTION stall CASCADE")
  expect((await late.read("a")).data).toBe("old")
  await own.write("a", { data: "new" })
  await expect.poll(() => heard).toEqual(["update a"])
})

it("loses no update of 32 clients on two server processes, and shows one the other's writes, across a restart", async () => {
  const script = await bundle(`
    import { createServer } from "node:http"
    import { createContentStore } from "./src/promise/Store.ts"
    import { createPostgresAdapter } from "./src/postgres.ts"
    import { createNodeHandler } from "./src/server.ts"
    const store = createContentStore({ adapter: createPostgresAdapter({ url: process.argv[2], table: "shared" }) })
    const server = createServer(createNodeHandler(store, { readOnly: false }))
    server.listen(0, "127.0.0.1", () => console.log(server.address().port))`)
  const serve = async () => {
    const child = spawn(process.execPath, [script, server.url], { stdio: ["ignore", "pipe", "inherit"] })
    onTestFinished(() => void child.kill())
    const [port] = await once(child.stdout, "data")
    return () => storeOn(createHttpAdapter({ baseUrl: `http://127.0.0.1:${Number(port)}` }))
  }
  const [left, right] = await Promise.all([serve(), serve()])
  const clients = Array.from({ length: 32 }, (_, index) => (index % 2 ? left() : right()))
  const [watcher, writer] = [left(), right()]
  await writer.write("counter.txt", { data: "0" })
  const seen = new Map<string, unknown>()
  watcher.watch("**", (uri, content) => seen.set(uri, content?.data), { ignoreInitial: false })
  await expect.poll(() => seen.get("counter.txt")).toBe("0")

  const round = async (racers: ReadonlyArray<Store>, expected: string) => {
    await Promise.all(
      racers.map((client) => client.update("counter.txt", ({ data }) => ({ data: String(Number(data) + 1) })))
    )
    expect((await writer.read("counter.txt")).data).toBe(expected)
    await writer.write("note.txt", { data: expected })
    await expect.poll(() => Object.fromEntries(seen)).toEqual({ "counter.txt": expected, "note.txt": expected })
  }
  await round(clients, "32")
  await server.restart()
  // The work grows with the square of the racers, and eight are enough to show that both servers have recovered.
  await round(clients.slice(0, 8), "40")
}, 360_000)
