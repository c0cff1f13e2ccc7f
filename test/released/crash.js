// `crash.js FOLDER N` dies in a transaction, right after the Nth rename that follows the journal's.
import fs from "node:fs"
import { syncBuiltinESMExports } from "node:module"
import { join } from "node:path"

const [basePath, count] = process.argv.slice(2)
const { renameSync } = fs
let renames = 0
fs.renameSync = (from, to) => {
  const isJournaled = fs.existsSync(join(basePath, ".rex/local/journal.json"))
  renameSync(from, to)
  if (isJournaled && ++renames === Number(count)) process.kill(process.pid, "SIGKILL")
}
syncBuiltinESMExports()

const { createContentStore, createFileSystemAdapter } = await import("rex-content/promise")
await createContentStore({ adapter: createFileSystemAdapter({ basePath }) }).transaction([
  { type: "write", uri: "posts/soup.md", content: { data: "Half done.\n" } },
  { type: "write", uri: "new/folder/page.md", content: { data: "Half done.\n" } },
  { type: "delete", uri: "data/list.json" },
  { type: "write", uri: "images/all bytes.bin", content: { data: new Uint8Array(1), metadata: { half: true } } }
])
