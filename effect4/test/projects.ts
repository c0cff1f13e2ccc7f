// Makes one project for each of the two packages. Each has its own Effect, and finds all else in the checkout.
import { mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { copyPackage } from "../../test/package/install.js"
import { here, root, stage } from "../stage.js"

export default ({ provide }) => {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "rex-effects-")))
  symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction")
  for (const [name, checkout] of Object.entries({ effect3: root, effect4: stage })) {
    copyPackage(checkout, join(scratch, name, "node_modules/rex-content"))
    writeFileSync(join(scratch, name, "package.json"), '{ "private": true, "type": "module" }')
  }
  for (const name of ["effect", "@effect"]) {
    symlinkSync(join(here, "node_modules", name), join(scratch, "effect4/node_modules", name), "junction")
  }
  provide("projects", scratch)
  return () => rmSync(scratch, { recursive: true, force: true })
}
