// Taking turns, and reporting.
import { execFileSync } from "node:child_process"
import { fileURLToPath } from "node:url"

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/**
 * Gives each contestant a turn in each round, after one round to warm up. A turn gives `{ millis }` and may add more.
 * Each contestant's result has the median of each number, the first of anything else, and every turn as `turns`.
 */
export const race = async (rounds, contestants) => {
  const turns = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]))
  for (let round = -1; round < rounds; round++) {
    for (const [name, turn] of Object.entries(contestants)) {
      const outcome = await turn()
      if (round >= 0) turns[name].push(outcome)
    }
  }
  const summarise = (outcomes) => ({
    ...Object.fromEntries(
      Object.entries(outcomes[0]).map(([key, first]) => [
        key,
        typeof first === "number" ? median(outcomes.map((each) => each[key])) : first
      ])
    ),
    turns: outcomes
  })
  return Object.fromEntries(Object.entries(turns).map(([name, outcomes]) => [name, summarise(outcomes)]))
}

/** A turn that awaits `work` so many times, one after another. It gives the time of one, and the last result. */
export const repeat = (times, work) => async () => {
  const start = performance.now()
  let result
  for (let index = 0; index < times; index++) result = await work(index)
  return { millis: (performance.now() - start) / times, result }
}

/** A path relative to bench/. */
export const path = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url))

/** Runs Node to its end, and gives the time that took and what it printed. */
export const node = (args, options) => {
  const start = performance.now()
  const output = execFileSync(process.execPath, args, {
    encoding: "utf8",
    maxBuffer: 2 ** 30,
    stdio: "pipe",
    ...options
  })
  return { millis: performance.now() - start, output }
}

export const time = (millis) => {
  if (millis < 0.5) return `${(millis * 1000).toPrecision(3)} µs`
  return millis < 1000 ? `${millis.toPrecision(3)} ms` : `${(millis / 1000).toPrecision(3)} s`
}

const tables = new Map()

process.on("exit", () => {
  for (const [title, lines] of tables) console.log(`\n### ${title}\n\n${lines.join("\n")}`)
})

/** Adds a row to a Markdown table. The tables are printed at the end, as docs/performance.md has them. */
const row = (title, columns, cells) => {
  const line = (each) => `| ${each.join(" | ")} |`
  if (!tables.has(title)) tables.set(title, [line(columns), line(columns.map(() => "---"))])
  tables.get(title).push(line(cells))
}

/** Reports a figure that has no peer. */
export const report = (work, figure) => row("Scale and start-up", ["Work", "Result"], [work, figure])

/** Reports how many times as fast ReX is as a peer of the same race: the median of the rounds, and their range. */
export const compare = (work, ours, peer, theirs, title = "Within a process") => {
  const ratios = ours.turns.map(({ millis }, round) => theirs.turns[round].millis / millis)
  const show = (ratio) => ratio.toFixed(ratio < 10 ? 2 : ratio < 100 ? 1 : 0)
  const spread = `${show(Math.min(...ratios))} to ${show(Math.max(...ratios))}`
  row(
    title,
    ["Work", "ReX", "Peer", "Peer's time", "Times as fast"],
    [work, time(ours.millis), peer, time(theirs.millis), `${show(median(ratios))} (${spread})`]
  )
}
