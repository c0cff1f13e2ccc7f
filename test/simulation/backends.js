/**
 * The back ends at the bottom of a stack. They outlast restarts, can be down, and can be edited and searched behind
 * the stack's back: a folder with node:fs alone, and Memory through a bare store of its own.
 */
import * as fs from "node:fs"
import { dirname, join, relative } from "node:path"
import { gunzipSync } from "node:zlib"

/** The tokens in text, bytes or content. */
export const tokensIn = (value) => {
  if (value === null || value === undefined) return []
  if (typeof value === "string") return value.match(/t\d+x/g) ?? []
  if (!(value instanceof Uint8Array)) return [...tokensIn(value.data), ...tokensIn(JSON.stringify(value.metadata))]
  return tokensIn(Buffer.from(value).toString("latin1")).concat(
    value[0] === 0x1f && value[1] === 0x8b ? tokensIn(gunzipSync(value)) : []
  )
}

/** A new file that holds a token. */
export const fileOf = (uri, token) => `${uri.endsWith(".md") ? "---\n# A comment\ntitle: T\n---\n" : ""}${token}\n`

const attempt = (call) => {
  try {
    return call()
  } catch (error) {
    if (!["ENOENT", "ENOTDIR", "ELOOP", "EEXIST", "EISDIR"].includes(error.code)) throw error
  }
}

const failingHooks = {
  all: ["beforeRead", "beforeWrite", "beforeDelete"],
  reads: ["beforeRead"],
  writes: ["beforeWrite", "beforeDelete"],
  replies: ["afterWrite", "afterDelete"]
}

const hooksOf = (rex, isDown) =>
  Object.fromEntries(
    [...failingHooks.all, ...failingHooks.replies].map((name) => [
      name,
      (uri, content) => {
        if (isDown(uri, (outage) => failingHooks[outage]?.includes(name))) {
          throw new rex.ContentAdapterError({ retryable: true, message: "The back end is down." })
        }
        return name === "beforeWrite" ? content : undefined
      }
    ])
  )

/** History, scratch files and the index of an offline copy are not places where a user's text counts as kept. */
const isKept = (path) => !/(^|\/)\.rex\//.test(path) || /\.rex\/(meta|private\/offline\/queue)\//.test(path)

const folder = (rex, root, options) => {
  fs.mkdirSync(root)
  const read = (path) => attempt(() => fs.readFileSync(join(root, path), "utf8"))
  const isLink = (path) => attempt(() => fs.lstatSync(join(root, path)).isSymbolicLink()) ?? false
  const search = (path) =>
    fs.readdirSync(join(root, path), { withFileTypes: true }).flatMap((each) => {
      const inner = join(path, each.name)
      if (each.isDirectory()) return search(inner)
      return each.isFile() && isKept(inner) ? tokensIn(fs.readFileSync(join(root, inner))) : []
    })
  const makeParent = (path) => attempt(() => fs.mkdirSync(dirname(join(root, path)), { recursive: true }))
  return {
    root,
    // No watcher, so that a seed does not depend on when the system reports a change.
    open: () => rex.createFileSystemAdapter({ basePath: root, durable: false, watch: false, ...options }),
    tokens: () => search(""),
    read,
    write: (path, text) => {
      makeParent(path)
      return attempt(() => fs.writeFileSync(join(root, path), text) ?? true)
    },
    /** Gives the tokens that went with it. */
    remove: (path) => {
      const gone = isLink(path) ? [] : [read(path), read(`.rex/meta/${path}.json`)].flatMap(tokensIn)
      attempt(() => fs.unlinkSync(join(root, path)))
      return gone
    },
    link: (path, target) => {
      makeParent(path)
      attempt(() => fs.symlinkSync(target, join(root, path)))
    },
    isLink,
    resolve: (path) => attempt(() => relative(root, fs.realpathSync(join(root, path)))),
    close: () => {}
  }
}

const memory = (rex, { readOnly, ...options }) => {
  const adapter = rex.createMemoryAdapter(options)
  // This store also keeps the adapter open while the stack restarts.
  const store = rex.createContentStore({ adapter })
  const read = async (path) => {
    const entry = await store.read(path, { format: "source", failIfNotFound: false })
    return entry ? Buffer.from(entry.data).toString() : undefined
  }
  return {
    open: () => (readOnly ? rex.createTransformAdapter(adapter, { readOnly }) : adapter),
    tokens: async () => (await Promise.all((await store.list()).map((path) => store.read(path)))).flatMap(tokensIn),
    read,
    write: (path, data) => store.write(path, { data }, { format: "source" }),
    remove: async (path) => {
      const gone = tokensIn(await store.read(path, { failIfNotFound: false }))
      await store.delete(path)
      return gone
    },
    isLink: () => false,
    close: () => store.dispose()
  }
}

/** A back end for a node of a plan. `isDown(uri, isHitBy)` says whether a call fails now. */
export const backEndOf = (rex, { flaky, id, readOnly, type }, directory, isDown) => {
  const options = { ...(flaky && hooksOf(rex, isDown)), ...(readOnly && { readOnly }) }
  return type === "folder" ? folder(rex, join(directory, id), options) : memory(rex, options)
}
