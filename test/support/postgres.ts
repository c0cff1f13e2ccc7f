// A real PostgreSQL on 127.0.0.1. It imports nothing from the test runner, so scripts can use it too.
import { randomUUID } from "node:crypto"
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import pg from "pg"
import { createCluster } from "./cluster.js"
import { freePort } from "./ports.js"

export interface Postgres {
  readonly url: string
  /** Runs SQL on a connection of its own. */
  query(text: string, values?: Array<unknown>): Promise<Array<Record<string, unknown>>>
  /** Stops the server, runs `meanwhile`, and starts it again. Only with `own: true`. */
  restart(meanwhile?: () => Promise<unknown>): Promise<void>
  /** Starts a streaming standby of this server. Only with `own: true`. */
  standby(): Promise<Postgres>
  stop(): Promise<void>
}

const unique = (stem: string): string => `${stem}_${randomUUID().replaceAll("-", "")}`

/** A table name that no other test has. */
export const freshTable = (): string => unique("t")

const queryOn =
  (url: string): Postgres["query"] =>
  async (text, values) => {
    const client = new pg.Client(url)
    await client.connect()
    return client
      .query(text, values)
      .then(({ rows }) => rows)
      .finally(() => client.end())
  }

/** A scratch database on someone's own server. */
const borrow = async (server: string): Promise<Postgres> => {
  const name = unique("rex_test")
  await queryOn(server)(`CREATE DATABASE ${name}`)
  const url = Object.assign(new URL(server), { pathname: name }).href
  return {
    url,
    query: queryOn(url),
    restart: () => Promise.reject(new Error("To restart the server, start it with { own: true }.")),
    standby: () => Promise.reject(new Error("To give the server a standby, start it with { own: true }.")),
    stop: async () => void (await queryOn(server)(`DROP DATABASE ${name} WITH (FORCE)`))
  }
}

const launch = async (settings: Omit<Parameters<typeof createCluster>[0], "port">): Promise<Postgres> => {
  const port = await freePort()
  const server = await createCluster({ ...settings, port })
  await server.start()
  const url = `postgres://postgres:${settings.password}@127.0.0.1:${port}/postgres`
  const restart = async (meanwhile) => {
    await server.stop()
    try {
      return await meanwhile?.()
    } finally {
      await server.start()
    }
  }
  return {
    url,
    query: queryOn(url),
    restart,
    standby: () => restart(() => launch({ ...settings, keepIn: undefined, primary: { folder: server.folder, url } })),
    stop: async () => {
      await server.stop()
      server.remove()
    }
  }
}

/**
 * Starts a server. Unless `own` or `keepIn` is set, `DATABASE_URL` names one to make a scratch database on instead.
 * With `keepIn`, the data stay in that folder for the next run.
 */
export const startPostgres = async ({ own = false, durable = false, keepIn = undefined } = {}): Promise<Postgres> => {
  if (!own && !keepIn && process.env.DATABASE_URL) return borrow(process.env.DATABASE_URL)
  const saved = keepIn && join(keepIn, "password")
  const password = saved && existsSync(saved) ? readFileSync(saved, "utf8") : unique("secret")
  return launch({ durable, keepIn, password })
}
