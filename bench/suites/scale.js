// What ten times the files cost.
import { race, report, time } from "../support/measure.js"
import { query } from "./query.js"

export const run = async ({ files, rounds, site }) => {
  const { large, small } = await race(Math.min(rounds, 3), {
    small: query("rex", await site(files)),
    large: query("rex", await site(files * 10))
  })
  const growth = (what, key, show) => {
    const ratio = large[key] / small[key]
    report(
      `${what}, ${files} then ${files * 10} files`,
      `${show(small[key])}, ${show(large[key])}: ${ratio.toFixed(1)}x`
    )
  }
  growth("Query time", "millis", time)
  growth("Added memory", "memory", (size) => `${Math.round(size)} MiB`)
  report(`Added memory, ${files * 10} files`, `${Math.round(large.memory)} MiB`)
  report("Longest hold on the event loop", time(large.stall))
}
