import { execSync } from "node:child_process"
import { cpSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folderWith } from "../support/stores.js"

const root = join(import.meta.dirname, "../..")

test("each command of the shell guide prints what the guide shows", () => {
  const [site, home] = [folderWith(), folderWith()]
  cpSync(join(root, "examples/site"), site, { recursive: true })
  const env = { ...process.env, NODE: process.execPath, REX: join(root, "dist/bin/rex.js"), XDG_CACHE_HOME: home }
  const blocks = readFileSync(join(root, "docs/guide-shell.md"), "utf8").matchAll(/^```console\n(.*?)^```$/gms)
  const steps = Array.from(blocks).flatMap(([, block]) => block.split(/^\$ /m).slice(1))
  expect(steps.length).toBeGreaterThan(5)
  for (const step of steps) {
    const [command] = step.split("\n")
    const printed = execSync(`rex() { "$NODE" "$REX" "$@"; }; (${command}) 2>&1`, { cwd: site, env, encoding: "utf8" })
    expect(`${command}\n${printed}`).toBe(step)
  }
})
