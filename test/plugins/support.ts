import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { onTestFinished } from "vitest"
import * as Rex from "../../src/promise.js"

/** A temporary folder with these files. */
export const folder = (files = {}) => {
  const root = mkdtempSync(join(tmpdir(), "rex-plugins-"))
  onTestFinished(() => rmSync(root, { recursive: true, force: true }))
  for (const [path, data] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), data)
  }
  return root
}

/** The thing, disposed when the test ends. */
export const closing = (thing) => {
  onTestFinished(() => thing.dispose())
  return thing
}

export const inMemory = (initialContent = {}, middleware = []) =>
  Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ initialContent }), middleware })

export const onDisk = (basePath, middleware = []) =>
  Rex.createContentStore({ adapter: Rex.createFileSystemAdapter({ basePath, durable: false }), middleware })

/** A store with new indexing, search and references plugins, and the methods of all three. */
export const indexed = (base) => {
  const plugins = [Rex.createSearchPlugin(), Rex.createIndexingPlugin(), Rex.createReferencesPlugin()]
  return {
    store: Rex.pipe(base, Rex.withPlugins(...plugins)),
    ...Object.assign({}, ...plugins.map((each) => each.getFeatures()))
  }
}

export const versioned = (base, options = {}) => {
  const history = Rex.createVersioningPlugin(options)
  const store = closing(Rex.pipe(base, Rex.withPlugins(history)))
  const texts = async (uri) =>
    Promise.all((await history.getVersions(uri)).map(async ({ id }) => (await history.getVersion(uri, id)).data))
  return { store, history, texts }
}
