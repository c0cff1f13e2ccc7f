// Lays out and builds the Effect 4 package in effect4/build, from the source of the checkout.
import { execFileSync, execSync } from "node:child_process"
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { fileURLToPath } from "node:url"
import { translate } from "./translate.js"

export const here = fileURLToPath(new URL(".", import.meta.url))
export const root = dirname(here)
export const stage = join(here, "build")

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"))
const modified = (path) => statSync(join(here, path), { throwIfNoEntry: false })?.mtimeMs ?? 0

/** Copies a folder of the checkout into the stage, with its modules translated. `twins` are the stage's folders of those. */
export const copyTranslated = (folder, { skip, twins }) => {
  for (const entry of readdirSync(join(root, folder), { recursive: true, withFileTypes: true })) {
    const from = join(entry.parentPath, entry.name)
    const path = relative(root, from).replaceAll("\\", "/")
    if (entry.isDirectory() || skip.test(path)) continue
    const to = join(stage, path)
    mkdirSync(dirname(to), { recursive: true })
    if (/\.(?:tsx?|js)$/.test(path)) writeFileSync(to, translate(readFileSync(from, "utf8"), to, twins))
    else cpSync(from, to)
  }
}

/** Effect 4 has the platform inside it, and its Node package would bring a need for Node 22 and for `redis`. */
const manifest = () => {
  const { devDependencies, overrides: _, scripts: __, ...shared } = readJson(join(root, "package.json"))
  const ours = readJson(join(here, "package.json")).devDependencies
  const ranges = (given) =>
    Object.fromEntries(
      Object.entries(given)
        .filter(([name]) => !name.startsWith("@effect/platform"))
        .map(([name, range]) => [name, ours[name] ?? range])
    )
  return {
    ...shared,
    name: "rex-content-effect4",
    description: `${shared.description} 4`,
    peerDependencies: ranges(shared.peerDependencies),
    // The laws use fast-check, which Effect 3 brings along.
    dependencies: { ...ranges(shared.dependencies), "fast-check": devDependencies["fast-check"] }
  }
}

/** Installs what is missing, builds the Effect 3 package, and then this one. A name that is not covered fails it. */
export const build = () => {
  const node = (cwd, script) => execFileSync(process.execPath, [script], { cwd, stdio: "inherit" })
  node(root, "scripts/setup.js")
  if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
    execSync("npm ci --include=dev --loglevel=error", { cwd: here, stdio: "inherit" })
  }
  rmSync(stage, { recursive: true, force: true })
  cpSync(join(here, "src"), join(stage, "src/effect"), { recursive: true })
  copyTranslated("src", { skip: /^src\/(?:cli\/|editor\/|effect\/(?!Shared))/, twins: [join(stage, "src/effect")] })
  for (const path of ["LICENSE", "README.md", "docs", "scripts", "tsconfig.json", "tsconfig.build.json"]) {
    cpSync(join(root, path), join(stage, path), { recursive: true })
  }
  writeFileSync(join(stage, "package.json"), `${JSON.stringify(manifest(), null, 2)}\n`)
  // The command and the editor are whole programs, and share no Effect with the user's. Both packages ship the same.
  for (const name of ["cli", "editor"]) rmSync(join(stage, `scripts/bundle/${name}.js`))
  node(stage, "scripts/build.js")
  for (const name of ["bin", "editor"]) cpSync(join(root, "dist", name), join(stage, "dist", name), { recursive: true })
}
