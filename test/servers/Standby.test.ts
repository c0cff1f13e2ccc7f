import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest"
import { createPostgresAdapter } from "../../src/postgres.js"
import { createContentStore } from "../../src/promise/Store.js"
import { signals } from "../adapters/postgres/watching.js"
import { type Postgres, startPostgres } from "../support/postgres.js"

let primary: Postgres
let standby: Postgres
beforeAll(async () => {
  primary = await startPostgres({ own: true })
  standby = await primary.standby()
})
afterAll(async () => {
  await standby?.stop()
  await primary?.stop()
})

const open = ({ url }: Postgres, options = {}) => {
  const store = createContentStore({ adapter: createPostgresAdapter({ url, ...options }) })
  onTestFinished(() => store.dispose())
  return store
}

it("reads, queries and watches on a streaming standby, refuses writes, and listens once it is promoted", async () => {
  const writer = open(primary)
  await writer.write("a", { data: "one", metadata: { n: 1 } })
  await expect.poll(() => standby.query("SELECT uri FROM rex_content").catch(() => [])).toEqual([{ uri: "a" }])

  const reader = open(standby)
  const heard = await signals(reader)
  expect((await reader.read("a")).data).toBe("one")
  expect(await reader.list("**", { metadataFilter: { n: 1 } })).toEqual(["a"])
  await writer.move("a", "b")
  await writer.write("c", { data: "" })
  await expect.poll(() => heard).toEqual(["move a b", "create c"])
  for (const data of ["small", "large".padEnd(5_000_000)]) {
    await expect(reader.write("d", { data })).rejects.toMatchObject({ _tag: "ContentAccessError" })
  }

  await standby.query("SELECT pg_promote()")
  const listeners = "SELECT FROM pg_stat_activity WHERE query LIKE 'LISTEN %'"
  await expect.poll(() => standby.query(listeners), { timeout: 90_000 }).toHaveLength(1)
  await reader.write("d", { data: "" })
  expect(heard).toEqual(["move a b", "create c", "create d"])
})
