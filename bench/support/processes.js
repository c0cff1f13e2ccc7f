// Whole processes, timed as a user times them: from the start of Node to its exit.
import { deepStrictEqual } from "node:assert"
import { spawnSync } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { join } from "node:path"
import { compare, path, race } from "./measure.js"

/** The arguments of Node for `rex ...words`. */
export const rex = (...words) => [path("../dist/bin/rex.js"), ...words]

/** The arguments of Node for a file of contestants/. */
export const script = (name, ...words) => [path(`contestants/${name}.js`), ...words]

const turn = (name, { args, before, cwd, env, exitCodes = [0], result, saved }, scratch) => {
  const home = mkdtempSync(join(scratch, "home-"))
  const [cache, state] = ["cache", "state"].map((each) => join(home, each))
  return async () => {
    if (!saved) rmSync(cache, { recursive: true, force: true })
    await before?.()
    const start = performance.now()
    const { error, status, stderr, stdout } = spawnSync(process.execPath, args, {
      cwd,
      env: { ...process.env, XDG_CACHE_HOME: cache, XDG_STATE_HOME: state, ...env },
      encoding: "utf8",
      maxBuffer: 2 ** 30
    })
    const millis = performance.now() - start
    if (!exitCodes.includes(status)) throw new Error(`${name} ended with ${status}.\n${stderr}`, { cause: error })
    return { millis, result: await result(stdout) }
  }
}

/**
 * Runs each contestant in turn in each round, checks that every turn has the same result, and reports `rows`, each of
 * which is `[work, our contestant, the peer]`. A peer's name is what the table calls it. It gives what `race` gives.
 *
 * A contestant has:
 * - `args`, Node's arguments, from `rex` or `script`, and optionally `cwd`, `env` and `exitCodes`;
 * - `result(stdout)`, which gives what must agree. It is not timed, and may read the files;
 * - optionally `before()`, which is not timed, to restore the files with `copySite`;
 * - optionally `saved: true`, to keep the indexes that `rex` saves from one turn to the next.
 *
 * `agree(result, first, name)` replaces the check for equality, and throws if they differ.
 */
export const contest = async ({ rounds, scratch }, { agree, contestants, rows }) => {
  const turns = Object.entries(contestants).map(([name, contestant]) => [name, turn(name, contestant, scratch)])
  const outcomes = await race(rounds, Object.fromEntries(turns))
  const first = Object.values(outcomes)[0].turns[0].result
  if (first === undefined || first.length === 0) throw new Error(`"${rows[0][0]}" has no result to compare.`)
  for (const [name, outcome] of Object.entries(outcomes)) {
    for (const { result } of outcome.turns) {
      if (agree) agree(result, first, name)
      else deepStrictEqual({ [name]: result }, { [name]: first })
    }
  }
  for (const [work, ours, peer] of rows) compare(work, outcomes[ours], peer, outcomes[peer], "Whole processes")
  return outcomes
}
