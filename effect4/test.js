// Runs the project's tests on the Effect 4 package. Arguments reach Vitest.
import { spawnSync } from "node:child_process"
import { cpSync, mkdirSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { build, copyTranslated, here, root, stage } from "./stage.js"

build()
cpSync(join(here, "test/support"), join(stage, "test/effect4/support"), { recursive: true })
mkdirSync(join(stage, "node_modules"), { recursive: true })
symlinkSync(join(root, "node_modules/typescript"), join(stage, "node_modules/typescript"), "junction")
const twins = [join(stage, "test/effect4/support"), join(stage, "src/effect")]
copyTranslated("examples", { skip: /^examples\/(?!site|everywhere)/, twins })
copyTranslated("bench", { skip: /^bench\/(?!crash)/, twins })
copyTranslated("test", {
  // The command and the editor are the Effect 3 package's. The rest need other programs, or have a twin in effect4/test.
  skip: /^test\/(?:cli|editor|examples|generators|released|servers|package\/consumer)\/|^test\/package\/.*\.test\./,
  twins
})

const vitest = [
  join(root, "node_modules/vitest/vitest.mjs"),
  "run",
  "--config",
  join(here, "test/vitest.config.ts"),
  ...process.argv.slice(2)
]
process.exitCode = spawnSync(process.execPath, vitest, { cwd: stage, stdio: "inherit" }).status ?? 1
