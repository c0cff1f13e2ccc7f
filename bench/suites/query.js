// A query over a folder, timed from after the imports, beside the script that people write today: tinyglobby, readFileSync and gray-matter.
import { deepStrictEqual, ok } from "node:assert"
import { join } from "node:path"
import { compare, node, path, race } from "../support/measure.js"
import { comparable } from "../support/site.js"

/** A turn in a new process. */
export const query =
  (...args) =>
  () =>
    JSON.parse(node([path("contestants/query.js"), ...args]).output)

export const run = async ({ files, rounds, scratch, site }) => {
  const folder = await site(files)
  const { script, ...ours } = await race(rounds, {
    script: query("script", folder),
    first: query("rex", folder),
    indexed: query("rex", folder, join(scratch, "index")),
    watched: query("watched", folder)
  })
  ok(script.uris.length > 0)
  for (const { uris } of Object.values(ours)) deepStrictEqual(comparable(folder, uris), comparable(folder, script.uris))
  compare("First query, imports not counted", ours.first, "The script", script)
  compare("The same with a saved index", ours.indexed, "The script", script)
  compare("A repeated query on a watched store", ours.watched, "The script", script)
}
