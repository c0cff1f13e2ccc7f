import { execFileSync } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import pg from "pg"
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest"
import { createPostgresAdapter, PostgresAdapter } from "../../src/postgres.js"
import { createContentStore } from "../../src/promise/Store.js"
import { expectOneHistory, signals } from "../adapters/postgres/watching.js"
import { describeKeptFiles } from "../support/keptFiles.js"
import { describeLaws } from "../support/laws.js"
import { freshTable, type Postgres, startPostgres } from "../support/postgres.js"
import { startPgbouncer } from "./pgbouncer.js"

let server: Postgres
let pooler: Awaited<ReturnType<typeof startPgbouncer>>
beforeAll(async () => {
  server = await startPostgres({ own: true })
  pooler = await startPgbouncer(server.url)
})
afterAll(async () => {
  await pooler?.stop()
  await server?.stop()
})

describeLaws("Postgres behind pgbouncer in transaction mode", {
  create: () => {
    const options = { url: pooler.url, table: freshTable(), pollInterval: 50 }
    return { adapter: PostgresAdapter.layer(options), reopen: () => PostgresAdapter.layer(options) }
  },
  runs: 2,
  views: ["direct"]
})
describeKeptFiles("Postgres behind pgbouncer", () => PostgresAdapter.layer({ url: pooler.url, table: freshTable() }))

const open = (options) => {
  const store = createContentStore({ adapter: createPostgresAdapter({ url: pooler.url, ...options }) })
  onTestFinished(() => store.dispose())
  return store
}

const another = async (options) => {
  const started = await startPgbouncer(server.url, options)
  onTestFinished(started.stop)
  return started
}

const connect = async (url: string) => {
  const client = new pg.Client(url)
  await client.connect()
  onTestFinished(() => client.on("error", () => {}).end())
  return client
}

it("gives every watcher one history", () => {
  const table = freshTable()
  return expectOneHistory(server, table, [open({ table }), open({ table }), open({ table, url: server.url })])
})

it("leaves no LISTEN, lock or setting on a pooled connection", async () => {
  const [table, { url }] = [freshTable(), await another({ poolSize: 1 })]
  const [watcher, writer] = [open({ table, url }), open({ table, url })]
  const heard = await signals(watcher)
  for (const uri of ["a", "b"]) {
    await writer.write(uri, { data: "" })
    await expect.poll(() => heard.at(-1)).toBe(`create ${uri}`)
  }
  await writer.query()
  const { rows } = await (await connect(url)).query(`SELECT ARRAY(SELECT pg_listening_channels()) AS channels,
    (SELECT count(*)::int FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks,
    (SELECT count(*)::int FROM pg_settings WHERE source = 'session' AND setting <> reset_val AND name !~ 'application_name|client_encoding') AS settings,
    current_setting('rex.stale') AS stale`)
  expect(rows).toEqual([{ channels: [], locks: 0, settings: 0, stale: "" }])
})

it.each([
  ["the server itself", async () => server.url],
  ["a pooler in session mode", async () => (await another({ mode: "session" })).url]
])("is notified through a listenUrl that names %s", async (_, listenUrl) => {
  const table = freshTable()
  const heard = await signals(open({ table, pollInterval: "1 hour", listenUrl: await listenUrl() }))
  const writer = open({ table })
  for (const uri of ["a", "b", "c"]) {
    await writer.write(uri, { data: "" })
    await expect.poll(() => heard.at(-1)).toBe(`create ${uri}`)
  }
})

it("reads while one writer stalls before its commit and twelve queue", async () => {
  const table = freshTable()
  const store = open({ table })
  await store.write("a", { data: "old" })
  const stalled = await connect(pooler.url)
  await stalled.query(`BEGIN; UPDATE ${table}_state SET position = position`)
  const writes = Array.from({ length: 12 }, (_, n) => store.write(`${n}`, { data: "" }))
  // By now they have given up on single messages, and wait inside transactions with all the connections that they may take.
  const waiting = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query NOT LIKE 'SET %'"
  await expect.poll(() => server.query(waiting), { interval: 200 }).toHaveLength(5)
  expect([(await store.read("a")).data, (await store.query()).total]).toEqual(["old", 1])
  await stalled.query("COMMIT")
  await Promise.all(writes)
  expect(await store.list()).toHaveLength(13)
})

it("trusts the CA of the option ssl, and no other, whatever sslmode the URL has", async () => {
  const folder = mkdtempSync(join(tmpdir(), "rex-tls-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const certify = () => {
    const request = "req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key -out cert -subj /CN=localhost"
    execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"], {
      cwd: folder,
      stdio: "pipe"
    })
    return { key: readFileSync(join(folder, "key"), "utf8"), cert: readFileSync(join(folder, "cert"), "utf8") }
  }
  const [files, stranger] = [certify(), certify()]
  const settings = "client_tls_sslmode = require\nclient_tls_key_file = key\nclient_tls_cert_file = cert"
  const { url } = await another({ files, settings })
  for (const mode of ["require", "verify-full", "require&uselibpqcompat=true"]) {
    const list = (ca: string) => open({ url: `${url}?sslmode=${mode}`, connection: { ssl: { ca } } }).list()
    expect(await list(files.cert)).toEqual([])
    await expect(list(stranger.cert)).rejects.toMatchObject({
      retryable: false,
      message: expect.stringMatching(/certificate/)
    })
  }
})
