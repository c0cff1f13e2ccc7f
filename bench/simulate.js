/**
 * The offline simulation over many seeds: `node bench/simulate.js [count] [first seed]`. Build first.
 */
import * as rex from "../dist/index.js"
import { simulate } from "../test/adapters/offline/simulation.js"

const [count = 10_000, first = 1] = process.argv.slice(2).map(Number)
const totals = {}
const broken = []
for (let seed = first; seed < first + count; seed++) {
  try {
    for (const [name, value] of Object.entries(await simulate(rex, seed))) totals[name] = (totals[name] ?? 0) + value
  } catch (error) {
    broken.push(seed)
    console.error(`seed ${seed}: ${error.message}`)
  }
  if ((seed - first + 1) % 1000 === 0) console.error(`${seed - first + 1} of ${count}`)
}
console.log({ seeds: count, broken, ...totals })
process.exitCode = broken.length > 0 ? 1 : 0
