// Installs the last commit from its git URL, and runs the main job on other runtimes, each of which is an npm package.
import { match, strictEqual } from "node:assert"
import { cpSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { install, root, run } from "./install.js"

const runtimes = [
  { specifier: "node@22", program: "node" },
  { specifier: "node@24", program: "node" },
  { specifier: "bun@1", program: "bun" },
  { specifier: "deno@2", program: "deno", args: ["run", "--allow-all"] }
]

const scratch = mkdtempSync(join(tmpdir(), "rex-runtimes-"))
const project = join(scratch, "project")

const check = async (program, args = []) => {
  const rex = (...words) =>
    run(project, program, ...args, "node_modules/rex-content/dist/bin/rex.js", ...words, "--store", "content")
  match(
    await run(project, program, ...args, "tour.js", join(project, "content")),
    /- draft: true\n +\+ draft: false\n.*ContentConflictError/s
  )
  strictEqual(await rex("query", "--where", "tags~=leeks", "--count"), "2\n")
  console.log(`${(await run(project, program, "--version")).split("\n")[0]}: the tour and rex query ran`)
}

try {
  await install(project, `git+${pathToFileURL(root)}`)
  cpSync(join(root, "examples/tour.js"), join(project, "tour.js"))
  strictEqual(
    await run(project, "npx", "rex", "query", "--store", "content", "--where", "draft=true", "--count"),
    "1\n"
  )
  await check(process.execPath)
  for (const { args, program, specifier } of runtimes) {
    const folder = join(scratch, specifier)
    await install(folder, specifier)
    await check(join(folder, "node_modules/.bin", program), args)
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
