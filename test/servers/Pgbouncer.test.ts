import { afterAll, beforeAll } from "vitest"
import { PostgresAdapter } from "../../src/postgres.js"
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
