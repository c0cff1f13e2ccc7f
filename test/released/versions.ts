// Today's package and the released ones, reached as a user reaches them: through "exports" and "bin".
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join, posix } from "node:path"
import { pathToFileURL } from "node:url"
import { inject } from "vitest"
import { bundle } from "../support/chromium.js"
import { checkoutOf } from "./releases.js"

const versionOf = (name: string) => {
  const project = join(inject("projects"), name)
  const folder = join(project, "node_modules/rex-content")
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
  const { resolve } = createRequire(join(project, "package.json"))
  /** A new project, in which `rex-content` is this version. */
  const newProject = () => {
    const made = mkdtempSync(join(project, "project-"))
    writeFileSync(join(made, "package.json"), '{ "private": true, "type": "module" }')
    return made
  }
  return {
    name,
    /** The first release stored values, and lost the rest of a file. */
    keepsFiles: name !== "66eeb78",
    /** The installed package. */
    folder,
    binary: join(folder, manifest.bin.rex),
    newProject,
    /** Imports an entry point, such as `promise`. */
    load: (entry: string) => import(pathToFileURL(resolve(posix.join("rex-content", entry))).href),
    /** An entry point, bundled for a browser. */
    bundle: (entry: string) => {
      const file = join(newProject(), "page.js")
      writeFileSync(file, `export * from "rex-content/${entry}"`)
      return bundle(pathToFileURL(file), { alias: {} })
    }
  }
}

export const today = versionOf(inject("today"))

export const releases = inject("releases").map((name) => ({ ...versionOf(name), checkout: checkoutOf(name) }))

/** A folder with these files. It is removed when the run ends. */
export const newFolder = (files: Record<string, string> = {}): string => {
  const folder = mkdtempSync(join(inject("projects"), "folder-"))
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
  return folder
}
