// Kills a writer at random moments, and checks the folder after each kill.
//
//     node bench/crash.js [--kills 500]
//
// The writer goes through plain writes, writes with a sidecar, moves and transactions, and acknowledges each. Afterwards
// the folder must be exactly as the last acknowledged step left it, or as the next one would. That rules out a torn
// entry, wrong metadata, a lost write and half a transaction. It exits with 1 at the first fault.
import { deepStrictEqual, ok } from "node:assert"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, mkdtempSync, readdirSync, rmSync, writeSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { isDeepStrictEqual, parseArgs } from "node:util"
import { createContentStore, createFileSystemAdapter } from "../dist/promise.js"

const text = { type: "string" }
const { values } = parseArgs({ options: { kills: { ...text, default: "500" }, writer: text, from: text } })
const open = (basePath, options) => createContentStore({ adapter: createFileSystemAdapter({ basePath, ...options }) })

const content = (n) => ({ data: `${n}\n`.repeat(2000), metadata: { n } })
const kinds = ["a plain write", "a write with a sidecar", "a move", "a transaction"]
const side = (n) => (Math.floor(n / 4) % 2 === 0 ? ["left", "right"] : ["right", "left"])

/** What step `n` writes and deletes. A move is given as its effect. */
const effectOf = (n) => {
  const [from, to] = side(n)
  return [
    { "plain.md": content(n) },
    { "with-sidecar.txt": content(n) },
    { [`${from}/moved.txt`]: undefined, [`${to}/moved.txt`]: content(-1) },
    { "a.md": content(n), "b.txt": content(n), [`t-${from}/c.txt`]: undefined, [`t-${to}/c.txt`]: content(n) }
  ][n % 4]
}

const perform = (store, n) => {
  if (n % 4 === 2) return store.move(...side(n).map((folder) => `${folder}/moved.txt`))
  const steps = Object.entries(effectOf(n)).map(([uri, content]) =>
    content === undefined ? { type: "delete", uri } : { type: "write", uri, content }
  )
  return steps.length === 1 ? store.write(steps[0].uri, steps[0].content) : store.transaction(steps)
}

const after = (state, n) => Object.fromEntries(Object.entries({ ...state, ...effectOf(n) }).filter(([, each]) => each))

const stateOf = async (store) => {
  const state = {}
  for (const uri of await store.list()) {
    const { data, metadata } = await store.read(uri)
    state[uri] = { data, metadata }
  }
  return state
}

/** Runs a writer from step `from`, kills it, and gives the number of steps that it acknowledged. */
const killWriter = async (folder, from) => {
  const writer = spawn(process.execPath, [process.argv[1], "--writer", folder, "--from", String(from)], {
    stdio: ["ignore", "pipe", "inherit"]
  })
  let acknowledged = 0
  writer.stdout.once("data", () => setTimeout(() => writer.kill("SIGKILL"), Math.random() * 60))
  writer.stdout.on("data", (marks) => {
    acknowledged += marks.length
  })
  const [, signal] = await once(writer, "close")
  ok(signal === "SIGKILL", "The writer ended by itself.")
  return acknowledged
}

const soak = async (folder, kills) => {
  const local = join(folder, ".rex", "local")
  const tally = { kills, acknowledged: 0, "left the lock": 0, "left a journal": 0 }
  let expected = { "left/moved.txt": content(-1) }
  let next = 0
  const seeding = open(folder)
  await seeding.write("left/moved.txt", content(-1))
  await seeding.dispose()

  for (let kill = 1; kill <= kills; kill++) {
    const acknowledged = await killWriter(folder, next)
    for (let count = 0; count < acknowledged; count++) expected = after(expected, next++)
    const during = `during ${kinds[next % 4]}`
    tally.acknowledged += acknowledged
    tally[during] = (tally[during] ?? 0) + 1
    tally["left the lock"] += Number(readdirSync(local).includes("lock"))
    tally["left a journal"] += Number(existsSync(join(local, "journal.json")))

    const [reader, store] = [open(folder, { readOnly: true }), open(folder)]
    const previewed = await stateOf(reader)
    const found = await stateOf(store)
    if (isDeepStrictEqual(found, after(expected, next))) expected = after(expected, next++)
    deepStrictEqual(found, expected, `Kill ${kill}, ${during}, left a state that no step makes.`)
    deepStrictEqual(previewed, found, `After kill ${kill}, a read-only store saw another state.`)
    await store.write("probe.md", content(kill))
    await store.delete("probe.md")
    const litter = readdirSync(local).filter((name) => name !== ".gitignore")
    deepStrictEqual(litter, [], `After kill ${kill}, scratch files stayed.`)
    await Promise.all([reader.dispose(), store.dispose()])
    if (kill % 25 === 0) console.error(`${kill} of ${kills} kills, ${tally["left a journal"]} under a journal`)
  }
  return tally
}

if (values.writer === undefined) {
  const folder = mkdtempSync(join(tmpdir(), "rex-crash-"))
  try {
    console.log(JSON.stringify({ ...(await soak(folder, Number(values.kills))), faults: 0 }, null, 2))
  } finally {
    rmSync(folder, { recursive: true })
  }
} else {
  const store = open(values.writer, { durable: Math.random() < 0.5 })
  for (let n = Number(values.from); ; n++) {
    await perform(store, n)
    writeSync(1, ".")
  }
}
