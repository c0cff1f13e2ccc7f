/**
 * The offline simulation over many seeds, on every core: `node bench/simulate.js [count] [first seed]`. Build first.
 */
import { once } from "node:events"
import { availableParallelism } from "node:os"
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads"

const run = async ({ count, first, share, shares }) => {
  const rex = await import("../dist/index.js")
  const { simulate } = await import("../test/adapters/offline/simulation.js")
  // Most of the errors are staged, and their stacks are a good part of the cost.
  Error.stackTraceLimit = 0
  for (let seed = first + share; seed < first + count; seed += shares) {
    parentPort.postMessage(await simulate(rex, seed).catch(({ message }) => `seed ${seed}: ${message}`))
  }
}

const gather = async (count = 10_000, first = 1) => {
  const shares = Math.min(availableParallelism(), count)
  const totals = { seeds: 0, broken: 0 }
  const add = (outcome) => {
    const isBroken = typeof outcome === "string"
    if (isBroken) console.error(outcome)
    for (const [name, value] of Object.entries(isBroken ? { broken: 1 } : outcome))
      totals[name] = (totals[name] ?? 0) + value
    if (++totals.seeds % 500 === 0) console.error(`${totals.seeds} of ${count}`)
  }
  const start = (share) =>
    new Worker(new URL(import.meta.url), {
      workerData: { count, first, share, shares },
      resourceLimits: { maxYoungGenerationSizeMb: 192 }
    }).on("message", add)
  await Promise.all(Array.from({ length: shares }, (_, share) => once(start(share), "exit")))
  console.log(totals)
  process.exitCode = totals.broken > 0 || totals.seeds < count ? 1 : 0
}

await (isMainThread ? gather(...process.argv.slice(2).map(Number)) : run(workerData))
