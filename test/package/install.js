// Installs the package as a stranger would: into an empty folder outside the checkout, with no flag.
import { execFile } from "node:child_process"
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"

export const root = fileURLToPath(new URL("../..", import.meta.url))

// npm hands its settings for this checkout down to child processes, and a stranger has none of them.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?:package|lifecycle|config_local)/.test(name))
)

/** Runs a program to its end, and gives what it printed. A failure carries all its output. */
export const run = (cwd, program, ...args) =>
  promisify(execFile)(program, args, {
    cwd,
    env: { ...env, XDG_CACHE_HOME: join(cwd, ".cache") },
    timeout: 300_000
  }).then(
    ({ stdout }) => stdout,
    ({ message, stdout }) => Promise.reject(new Error(`${message}\n${stdout}`))
  )

/** Copies the files that a built checkout ships. */
export const copyPackage = (checkout, copy) => {
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"))
  for (const path of [...manifest.files, "README.md", "LICENSE"])
    cpSync(join(checkout, path), join(copy, path), { recursive: true })
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest))
}

/** Packs what has been built. It packs a copy, since packing the checkout would rebuild dist/ under other tests. */
export const pack = async (scratch) => {
  const copy = join(scratch, "package")
  copyPackage(root, copy)
  await run(copy, "npm", "pack", "--pack-destination", scratch)
  return join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith(".tgz"))
  )
}

/** Makes a project with the sample site as its content, and installs a tarball or a git URL into it. */
export const install = async (folder, ...specifiers) => {
  mkdirSync(folder)
  writeFileSync(join(folder, "package.json"), '{ "name": "stranger", "private": true, "type": "module" }')
  cpSync(join(root, "examples/site"), join(folder, "content"), { recursive: true })
  await run(folder, "npm", "install", ...specifiers)
}
