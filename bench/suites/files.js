// Reads and writes of single files through the Promise API. ReX also parses and splices the frontmatter, and the peers do not.
import { ok, strictEqual } from "node:assert"
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { createStorage } from "unstorage"
import fsLite from "unstorage/drivers/fs-lite"
import writeFileAtomic from "write-file-atomic"
import { createContentStore, createFileSystemAdapter, extractFrontmatter } from "../../dist/promise.js"
import { compare, race, repeat } from "../support/measure.js"
import { page } from "../support/site.js"

const pages = Array.from({ length: 200 }, (_, index) => ({
  name: `${index}.md`,
  text: page(index),
  ...extractFrontmatter(page(index))
}))
const at = (index) => pages[index % pages.length]

export const run = async ({ rounds, scratch }) => {
  const [fast, durable, lite, atomic] = ["fast", "durable", "lite", "atomic"].map((name) => {
    const folder = join(scratch, name)
    mkdirSync(folder)
    for (const { name, text } of pages) writeFileSync(join(folder, name), text)
    return folder
  })
  const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: fast, durable: false }) })
  const durableStore = createContentStore({ adapter: createFileSystemAdapter({ basePath: durable }) })
  const storage = createStorage({ driver: fsLite({ base: lite }) })

  const reads = await race(rounds, {
    rex: repeat(4000, (index) => store.read(at(index).name)),
    peer: repeat(4000, (index) => storage.getItem(at(index).name))
  })
  ok(reads.rex.result.data.length > 0 && reads.peer.result.endsWith(reads.rex.result.data))
  compare("Read one file", reads.rex, "unstorage fs-lite", reads.peer)

  /** Each write has a new last line, since ReX skips a write that changes nothing. */
  const edits = (times, write) => {
    let count = 0
    return repeat(times, (index) => write(at(index), `Edit ${count++}.\n`))
  }
  const through =
    (target) =>
    ({ data, metadata, name }, line) =>
      target.write(name, { data: data + line, metadata })
  const writes = await race(rounds, {
    fast: edits(1000, through(store)),
    lite: edits(1000, ({ name, text }, line) => storage.setItem(name, text + line)),
    durable: edits(200, through(durableStore)),
    atomic: edits(200, ({ name, text }, line) => writeFileAtomic(join(atomic, name), text + line))
  })
  for (const { name } of pages) {
    const text = (folder) => readFileSync(join(folder, name), "utf8")
    strictEqual(text(fast), text(lite))
    strictEqual(text(durable), text(atomic))
  }
  compare("Atomic write, durable: false", writes.fast, "unstorage fs-lite", writes.lite)
  compare("Durable write", writes.durable, "write-file-atomic", writes.atomic)
  await Promise.all([store.dispose(), durableStore.dispose()])
}
