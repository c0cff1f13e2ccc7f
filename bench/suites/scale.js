// What ten times the files cost.
import { race, report, time } from "../support/measure.js"
import { query } from "./query.js"

export const run = async ({ files, rounds, site }) => {
  const { large, small } = await race(Math.min(rounds, 3), {
    small: query("rex", await site(files)),
    large: query("rex", await site(files * 10))
  })
  const [few, many] = [files, files * 10].map((count) => `${count.toLocaleString("en")} files`)
  const mebibytes = ({ memory }) => `${Math.round(memory)} MiB`
  report(`A first query, ${few} and ${many}`, `${time(small.millis)} and ${time(large.millis)}`)
  report("The memory that it adds", `${mebibytes(small)} and ${mebibytes(large)}`)
  report(`Its longest hold on the event loop, ${many}`, time(large.stall))
}
