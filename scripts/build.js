// Compiles src/ into dist/, then runs each bundler in scripts/bundle/.
import { execFileSync } from "node:child_process"
import { readdirSync, rmSync } from "node:fs"
import { fileURLToPath } from "node:url"

process.chdir(fileURLToPath(new URL("..", import.meta.url)))
const tsc = fileURLToPath(new URL("bin/tsc", import.meta.resolve("typescript/package.json")))
rmSync("dist", { recursive: true, force: true })
execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" })
// These two ship as bundles.
for (const name of ["cli", "editor"]) rmSync(`dist/${name}`, { recursive: true, force: true })
for (const bundler of readdirSync("scripts/bundle")) await import(`./bundle/${bundler}`)
