// Writes a second to PostgreSQL through a relay on loopback that adds 20 ms to each round trip.
//
//     node bench/postgres-writes.js [--seconds 4] [--delay 20]
//
// Each writer changes entries of its own, one after the other, with `store.write` and every default. Afterwards the rows
// and the log are read with plain SQL. It exits with 1 if they differ from what was written, or if 32 writers of one store
// reach neither 8 times the rate of one nor 300 writes a second. DATABASE_URL names a server to make a scratch database on.
import assert from "node:assert/strict"
import { once } from "node:events"
import { connect, createServer } from "node:net"
import { parseArgs } from "node:util"
import { createPostgresAdapter } from "../dist/postgres.js"
import { createContentStore } from "../dist/promise.js"
import { startPostgres } from "./engines.js"

const { values } = parseArgs({
  options: { delay: { type: "string", default: "20" }, seconds: { type: "string", default: "4" } }
})
const [delay, seconds] = [Number(values.delay), Number(values.seconds)]

const server = await startPostgres({ durable: true })
const target = new URL(server.url)

const forward = (from, to) => {
  from.on("data", (chunk) => setTimeout(() => to.write(chunk), delay / 2))
  from.on("close", () => setTimeout(() => to.destroy(), delay / 2)).on("error", () => {})
}
const relay = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ host: target.hostname, port: Number(target.port || 5432), noDelay: true })
  forward(client, upstream)
  forward(upstream, client)
}).listen(0, "127.0.0.1")
await once(relay, "listening")
const url = Object.assign(new URL(target), { host: `127.0.0.1:${relay.address().port}` }).href

let tables = 0
const measure = async ({ stores: count, watched, writers }) => {
  const table = `writes_${++tables}`
  const options = { url, table, changeLogSize: 10_000_000 }
  const stores = Array.from({ length: count }, () => createContentStore({ adapter: createPostgresAdapter(options) }))
  for (const store of stores) await store.list()
  if (watched) stores[0].watch("elsewhere/**", () => {})
  const latest = new Map()
  let written = 0
  const writeFor = async (millis) => {
    const [start, before] = [performance.now(), written]
    const write = async (_, writer) => {
      for (let n = 0; performance.now() - start < millis; n++) {
        const [uri, data] = [`${writer}/${n % 20}.md`, `# ${written}\n\n${"Some prose. ".repeat(60)}`]
        await stores[writer % count].write(uri, { data, metadata: { title: `Entry ${n}`, tags: ["a", "b"] } })
        latest.set(uri, data)
        written++
      }
    }
    await Promise.all(Array.from({ length: writers }, write))
    return (written - before) / ((performance.now() - start) / 1000)
  }
  // The first run opens the connections.
  await writeFor(1000)
  const rate = await writeFor(seconds * 1000)
  for (const store of stores) await store.dispose()

  const rows = await server.query(`SELECT uri, convert_from(data, 'UTF8') AS data FROM ${table}`)
  assert.deepEqual(new Map(rows.map(({ data, uri }) => [uri, data])), latest)
  const log = await server.query(`SELECT count(*)::int, max(position)::int FROM ${table}_changes WHERE position > 0`)
  assert.deepEqual(log, [{ count: written, max: written }])
  return rate
}

try {
  const [{ server_version: version }] = await server.query("SHOW server_version")
  console.log(
    `PostgreSQL ${version}, ${delay} ms away\n\n| Writers | Writes a second | Times one writer's |\n| --- | --- | --- |`
  )
  const rates = []
  for (const [name, setting] of [
    ["1", { writers: 1, stores: 1 }],
    ["32 on one store", { writers: 32, stores: 1 }],
    ["32 on one store that is watched", { writers: 32, stores: 1, watched: true }],
    ["32, each with a store and a pool of its own", { writers: 32, stores: 32 }]
  ]) {
    rates.push(await measure(setting))
    console.log(`| ${name} | ${rates.at(-1).toFixed(0)} | ${(rates.at(-1) / rates[0]).toFixed(1)} |`)
  }
  if (rates[1] < Math.min(8 * rates[0], 300)) process.exitCode = 1
} finally {
  await server.stop()
}
process.exit()
