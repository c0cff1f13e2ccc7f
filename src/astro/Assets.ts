/**
 * Copies of a store's files where Astro finds them: images in its cache, from which it imports and optimises them, and
 * other files in the public folder. All are read through the store, so it need not be a folder.
 */
import { createHash, randomUUID } from "node:crypto"
import { mkdir, readdir, rename, rm, writeFile } from "node:fs/promises"
import { dirname, join, relative } from "node:path"
import { fileURLToPath } from "node:url"
import type { Operations } from "../promise/Operations.js"
import type { LoaderContext } from "./Context.js"
import * as Scripts from "./Scripts.js"

/** A short digest. */
export const hash = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 16)

/** Whether Astro can import a file as an image. */
export const isImage = (uri: string): boolean => /\.(?:jpe?g|png|tiff|webp|gif|svg|avif)$/i.test(uri)

/** A file's name with nothing that an import, an address or a disk would read as more than a name. */
const plainName = (uri: string): string =>
  uri
    .replace(/.*\//s, "")
    .replace(/[^\w.-]|^\./g, "_")
    .slice(-100)

/** The copies for one collection. A file that is refused for its script gets none, and gives `undefined`. */
export interface Assets {
  /** Copies an image, and gives the path by which Astro imports it. */
  readonly image: (uri: string) => Promise<string | undefined>
  /** The address that a file has once it is published. */
  readonly address: (uri: string) => string
  /** Copies a file to the public folder, and gives the name of its folder there. */
  readonly publish: (uri: string) => Promise<string | undefined>
  /** Removes the copies but for these, each as one of the functions above gave it. */
  readonly prune: (used: ReadonlyArray<string>) => Promise<void>
}

/** No copies yet. */
export const make = (
  store: Operations,
  { collection, config, watcher }: LoaderContext,
  allowsScript: boolean
): Assets => {
  // No two collections share a folder, since each prunes its own.
  const own = collection.replace(/[^a-z\d-]/g, (character) => `_${character.charCodeAt(0).toString(16)}_`)
  const cache = join(fileURLToPath(config.cacheDir), "rex", own)
  const published = join(fileURLToPath(config.publicDir), "_rex", own)
  /** The revision that each copy has, by its path. */
  const copies = new Map<string, string>()

  const copy = async (uri: string, revision: string, path: string): Promise<boolean> => {
    if (copies.get(path) === revision) return true
    const partial = `${path}.${randomUUID()}`
    await mkdir(dirname(path), { recursive: true })
    try {
      await writeFile(partial, store.readStream(uri))
      if (!allowsScript && (await Scripts.mayRun(partial, path))) return false
      await rename(partial, path)
    } finally {
      await rm(partial, { force: true })
    }
    copies.set(path, revision)
    return true
  }

  const keepOnly = async (folder: string, kept: ReadonlySet<string | undefined>): Promise<void> => {
    const names = await readdir(folder).catch((error: NodeJS.ErrnoException) =>
      error.code === "ENOENT" ? [] : Promise.reject(error)
    )
    for (const name of names.filter((each) => !kept.has(each))) {
      await rm(join(folder, name), { recursive: true, force: true })
      for (const path of copies.keys()) if (dirname(path) === join(folder, name)) copies.delete(path)
    }
  }

  return {
    image: async (uri) => {
      const { revision } = await store.stat(uri)
      // A new path for each revision, since Vite and the browser both cache an image by its path.
      const path = join(cache, hash(`${uri}\n${revision}`), plainName(uri))
      if (!(await copy(uri, revision, path))) return undefined
      return `/${relative(fileURLToPath(config.root), path).replaceAll("\\", "/")}`
    },
    address: (uri) => `${config.base.replace(/\/$/, "")}/_rex/${own}/${hash(uri)}/${plainName(uri)}`,
    publish: async (uri) => {
      const { revision } = await store.stat(uri)
      return (await copy(uri, revision, join(published, hash(uri), plainName(uri)))) ? hash(uri) : undefined
    },
    prune: async (used) => {
      await keepOnly(published, new Set(used))
      // The dev server goes on importing each image that it has ever been given.
      if (watcher === undefined) await keepOnly(cache, new Set(used.map((path) => path.split("/").at(-2))))
    }
  }
}
