import { spawnSync } from "node:child_process"

/** Fails before any test if a generator is missing. */
export default () => {
  const programs = { hugo: "version", jekyll: "--version", mkdocs: "--version" }
  const missing = Object.entries(programs).flatMap(([name, flag]) => (spawnSync(name, [flag]).error ? [name] : []))
  if (missing.length === 0) return
  throw new Error(`Not found on the PATH: ${missing.join(", ")}. On Debian: apt-get install ${missing.join(" ")}`)
}
