/**
 * The simulation of random stacks over many seeds. docs/performance.md gives its arguments.
 */
import { resolve } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"
import { parseArgs } from "node:util"
import { features, planOf, show } from "../test/simulation/plan.js"
import { shrink, simulate } from "../test/simulation/simulate.js"

const refuse = (message) => {
  console.error(`${message}\nUsage: npm run simulate -- [count] [--seed N] [--dist DIR] [--without a,b] [--shrink N]`)
  process.exit(2)
}

const parse = () => {
  const options = Object.fromEntries(["seed", "dist", "without", "shrink"].map((name) => [name, { type: "string" }]))
  try {
    return parseArgs({ options, allowPositionals: true })
  } catch (error) {
    return refuse(error.message)
  }
}

const whole = (name, text, least) =>
  /^\d+$/.test(text) && Number(text) >= least ? Number(text) : refuse(`${name} must be a whole number from ${least}.`)

const { positionals, values } = parse()
if (positionals.length > 1) refuse("Give one count.")
const count = whole("The count", positionals[0] ?? (values.seed ? "1" : "10000"), 1)
const first = whole("--seed", values.seed ?? "1", 0)
const toShrink = whole("--shrink", values.shrink ?? "10", 0)
const without = values.without?.split(",") ?? []
for (const name of without) if (!features.includes(name)) refuse(`"${name}" is not one of ${features.join(", ")}.`)
const dist = values.dist ?? fileURLToPath(new URL("../dist", import.meta.url))
const rex = await import(pathToFileURL(resolve(dist, "promise.js")).href)

const repeated = ["dist", "without"].flatMap((name) => (values[name] ? [` --${name} ${values[name]}`] : [])).join("")
// Most errors are staged, and their stacks are a good part of the cost. A replay keeps them.
if (count > 1) Error.stackTraceLimit = 0
const started = performance.now()
const steps = {}
let failed = 0
for (let seed = first; seed < first + count; seed++) {
  const plan = planOf(seed, without)
  const { done, fault } = await simulate(rex, plan)
  for (const type of done) steps[type] = (steps[type] ?? 0) + 1
  if (fault) {
    const shown = failed++ < toShrink ? await shrink(rex, plan, fault) : { plan, fault }
    console.log(`Seed ${seed}: ${shown.fault.message}\n${show(shown.plan)}`)
    console.log(`Replay: npm run simulate -- --seed ${seed}${repeated}\n`)
  }
  if ((seed - first + 1) % 1000 === 0) console.error(`${seed - first + 1} of ${count}`)
}
console.log("Steps that took effect:", steps)
console.log(`${failed} of ${count} seeds failed, in ${Math.round((performance.now() - started) / 1000)} s.`)
// A plan that hung may have left timers behind.
process.stdout.write("", () => process.exit(failed > 0 ? 1 : 0))
