// Makes one project for today's package and one for each release. All find the checkout's dependencies above them, so
// they share one Effect.
import { mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { copyPackage, root } from "../package/install.js"
import { build, checkoutOf, commits } from "./releases.js"

export default ({ provide }) => {
  for (const commit of commits) build(commit)
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "rex-released-")))
  symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction")
  for (const [name, checkout] of [["today", root], ...commits.map((commit) => [commit, checkoutOf(commit)])]) {
    copyPackage(checkout, join(scratch, name, "node_modules/rex-content"))
    writeFileSync(join(scratch, name, "package.json"), '{ "private": true, "type": "module" }')
  }
  provide("projects", scratch)
  provide("today", "today")
  provide("releases", commits)
  return () => rmSync(scratch, { recursive: true, force: true })
}
