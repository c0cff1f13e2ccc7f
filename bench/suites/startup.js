// What it costs to start the CLI, and to import each entry point in a new process.
import { readFileSync } from "node:fs"
import { node, path, race, report, time } from "../support/measure.js"

export const run = async ({ rounds }) => {
  const { version } = await race(rounds, { version: () => node([path("../dist/bin/rex.js"), "--version"]) })
  report("`rex --version`, whole process", time(version.millis))

  const { exports, name } = JSON.parse(readFileSync(path("../package.json"), "utf8"))
  const entries = Object.keys(exports).flatMap((key) => (key.endsWith(".json") ? [] : name + key.slice(1)))
  const importing = (specifier) => () => {
    const code = `const start = performance.now(); await import("${specifier}"); console.log(performance.now() - start)`
    return { millis: Number(node(["--input-type=module", "--eval", code], { cwd: path("..") }).output) }
  }
  const times = await race(
    Math.min(rounds, 5),
    Object.fromEntries(["effect/Effect", ...entries].map((each) => [each, importing(each)]))
  )
  for (const [specifier, { millis }] of Object.entries(times)) report(`Importing \`${specifier}\``, time(millis))
}
