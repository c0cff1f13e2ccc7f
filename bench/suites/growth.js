// How much longer each piece of work takes at ten times the size. Each file in bench/growth exports `cases`: a list of
// `{ work, size, unit, rounds?, prepare(size, setting) }`. `prepare` gives a turn for `race`, which checks its own result.
import { readdirSync } from "node:fs"
import { path, race, report, time } from "../support/measure.js"

export const run = async (setting) => {
  for (const file of readdirSync(path("growth")).sort()) {
    for (const { prepare, rounds = setting.rounds, size, unit, work } of (await import(`../growth/${file}`)).cases) {
      const turns = { small: await prepare(size, setting), large: await prepare(10 * size, setting) }
      const { large, small } = await race(rounds, turns)
      const sizes = [size, 10 * size].map((each) => each.toLocaleString("en")).join(" and ")
      const times = `${time(small.millis)} and ${time(large.millis)}`
      report(`${work}, ${sizes} ${unit}`, `${times}: ${(large.millis / small.millis).toFixed(1)} times as long`)
    }
  }
}
