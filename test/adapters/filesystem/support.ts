import { chmodSync, lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"
import { afterAll, beforeAll, expect } from "vitest"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { folderWith, storeOver } from "../../support/stores.js"

export { filesIn, folderWith, rejection } from "../../support/stores.js"

/** A store on a folder. */
export const open = (basePath, options = {}) =>
  storeOver(createFileSystemAdapter({ basePath, durable: false, ...options }))

/** A new folder with these files, and a store on it. */
export const site = (files = {}, options = {}) => {
  const folder = folderWith(files)
  const at = (path) => join(folder, path)
  return { folder, at, store: open(folder, options), text: (path) => readFileSync(at(path), "utf8") }
}

/** Every name in a folder, with what any change to it would alter. */
export const fingerprint = (folder) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .sort()
    .map((path) => {
      const stats = lstatSync(join(folder, path))
      return stats.isDirectory() ? path : `${path} ${stats.ino} ${stats.size} ${stats.mtimeMs}`
    })

/** What is in the scratch folder, besides its `.gitignore`. */
export const litter = (folder) => readdirSync(join(folder, ".rex/local")).filter((name) => name !== ".gitignore")

/** Waits until what has been written so far is too old to share a clock tick with a later edit. */
export const settled = () => {
  const then = Date.now() + 60
  return expect.poll(() => Date.now()).toBeGreaterThan(then)
}

/** The path of a script, bundled for the tests of this file. Its imports from `dist` are taken from `src`. */
export const bundled = (entry: URL) => {
  const folder = mkdtempSync(join(tmpdir(), "rex-script-"))
  const outfile = join(folder, "script.mjs")
  const source = (path) =>
    fileURLToPath(new URL(`../../../src/${path.slice("../dist/".length, -3)}.ts`, import.meta.url))
  beforeAll(async () => {
    chmodSync(folder, 0o755)
    await build({
      entryPoints: [fileURLToPath(entry)],
      outfile,
      bundle: true,
      platform: "node",
      format: "esm",
      banner: {
        js: 'import { createRequire as requireAt } from "node:module"; const require = requireAt(import.meta.url)'
      },
      plugins: [
        {
          name: "src",
          setup: (on) => on.onResolve({ filter: /^\.\.\/dist\// }, ({ path }) => ({ path: source(path) }))
        }
      ]
    })
  })
  afterAll(() => rmSync(folder, { recursive: true }))
  return outfile
}
