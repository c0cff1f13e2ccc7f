// One search as a whole process, beside a script that only reads and lower-cases every file, and beside MiniSearch.
import { deepStrictEqual } from "node:assert"
import { contest, rex, script } from "../support/processes.js"

export const run = async (setting) => {
  const cwd = await setting.site(setting.files)
  const word = setting.corpus ? "routing" : "mulch"
  const ours = { args: rex("search", word, "--json"), cwd, result: JSON.parse }
  const peer = (name) => ({ args: script(name, cwd, word), result: JSON.parse })
  // The peers rank in other ways, or not at all, so they need only have each of our hits.
  const agree = (hits, first, name) => {
    if (name === "first" || name === "indexed") return deepStrictEqual(hits, first)
    const uris = new Set(hits.map(({ uri }) => uri))
    deepStrictEqual({ [name]: first.filter(({ uri }) => !uris.has(uri)) }, { [name]: [] })
  }
  await contest(setting, {
    agree,
    contestants: { first: ours, indexed: { ...ours, saved: true }, "Read and lower-case": peer("lower-case") },
    rows: [
      ["`rex search`, first run", "first", "Read and lower-case"],
      ["`rex search` with its saved index", "indexed", "Read and lower-case"]
    ]
  })
  await contest(
    { ...setting, rounds: 1 },
    {
      agree,
      contestants: { first: ours, MiniSearch: peer("minisearch") },
      rows: [["`rex search`, first run", "first", "MiniSearch"]]
    }
  )
}
