import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join, relative } from "node:path"
import { onTestFinished } from "vitest"
import { createAdapter, createMemoryAdapter } from "../../src/promise/index.js"
import { createContentStore } from "../../src/promise/Store.js"

/** A folder with these files, removed when the test ends. */
export const folderWith = (files = {}) => {
  const folder = mkdtempSync(join(tmpdir(), "rex-test-"))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  for (const [path, data] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), data as string)
  }
  return folder
}

/** Every file in a folder, as text, but for the library's own. */
export const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((each) => each.isFile())
      .map((each) => relative(folder, join(each.parentPath, each.name)))
      .filter((path) => !path.startsWith(".rex"))
      .map((path) => [path, readFileSync(join(folder, path), "utf8")])
  )

/** A store that is disposed when the test ends. */
export const storeOver = (adapter = createMemoryAdapter(), ...middleware) => {
  const store = createContentStore({ adapter, middleware })
  onTestFinished(() => store.dispose())
  return store
}

/** A store in memory with these entries. */
export const storeWith = (initialContent, ...middleware) =>
  storeOver(createMemoryAdapter({ initialContent }), ...middleware)

/** The least that an adapter can be. */
export const plainAdapter = (options = {}, map = new Map()) =>
  createAdapter({
    read: (uri) => map.get(uri),
    write: (uri, content) => map.set(uri, content),
    delete: (uri) => map.delete(uri),
    list: () => map.keys(),
    ...options
  })

/** What a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    (value) => {
      throw new Error(`Expected a rejection, and got ${JSON.stringify(value)}`)
    },
    (error) => error
  )
