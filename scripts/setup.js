// Makes a fresh clone ready: installs the dependencies if they are missing or stale, and builds the package.
import { execSync } from "node:child_process"
import { statSync } from "node:fs"

const root = new URL("..", import.meta.url)
const modified = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0
const isInstalled = modified("node_modules/.package-lock.json") >= modified("package-lock.json")

// `npm ci` builds too, through the prepare script.
execSync(isInstalled ? "node scripts/build.js" : "npm ci --include=dev", { cwd: root, stdio: "inherit" })
