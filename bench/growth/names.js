// An import of files with accented names into one folder. Each name could be on disk in other Unicode forms.
import { strictEqual } from "node:assert"
import { mkdtempSync, readdirSync, rmSync } from "node:fs"
import { join } from "node:path"
import { createContentStore, createFileSystemAdapter } from "../../dist/promise.js"

export const cases = [
  {
    work: "An import of accented names into one folder",
    size: 500,
    unit: "files",
    prepare:
      (size, { scratch }) =>
      async () => {
        const basePath = mkdtempSync(join(scratch, "names-"))
        // Flushes take the same time at any size, and would hide the growth.
        const store = createContentStore({ adapter: createFileSystemAdapter({ basePath, durable: false }) })
        const start = performance.now()
        for (let n = 0; n < size; n++) await store.write(`notes/crème brûlée ${n}.md`, { data: `Note ${n}\n` })
        await store.dispose()
        const millis = performance.now() - start
        strictEqual(readdirSync(join(basePath, "notes")).length, size)
        rmSync(basePath, { recursive: true })
        return { millis }
      }
  }
]
