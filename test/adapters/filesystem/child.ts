// The other process of Processes.test.ts: `child.ts TASK FOLDER` prints the task's result as JSON.

import { mkdirSync, renameSync, writeFileSync } from "node:fs"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createContentStore } from "../../../src/promise/Store.js"
import { syncStores, withCaching, withVersioning } from "../../../src/promise.js"
import { limits } from "./limits.js"

const [task, basePath] = process.argv.slice(2)
const open = (options = {}) => createContentStore({ adapter: createFileSystemAdapter({ basePath, ...options }) })
const outcome = (promise) =>
  promise.then(
    () => "ok",
    (error) => error._tag
  )

const tasks = {
  count: async () => {
    const store = open()
    for (let count = 0; count < 50; count++)
      await store.update("n.md", ({ metadata }) => ({ metadata: { n: Number(metadata.n) + 1 } }))
  },
  alternate: async () => {
    const store = open({ durable: false })
    for (let n = 1; n <= 60; n++) {
      await store.write("a.bin", { data: new Uint8Array(1024 * 1024 + (n % 2)).fill(n), metadata: { n } })
    }
  },
  many: async () => {
    const store = open()
    const { entries, errors } = await store.query({ metadata: { n: 1 } })
    const read = await Promise.all(entries.map(({ uri }) => store.read(uri)))
    await Promise.all(entries.slice(0, 200).map(({ uri }) => store.write(uri, { data: "new" })))
    return [read.length, errors.length]
  },
  limits: () => limits(open({ durable: false }), basePath, outcome),
  list: () => open({ watch: true }).list(),
  tooLarge: () => outcome(open().write("a.md", { data: "x".repeat(100_000) })),
  denied: async () => {
    const store = open()
    const put = (uri) => ({ type: "write", uri, content: { data: "new" } }) as const
    const watching = (ignorePermissionErrors) => open({ watch: true, watchOptions: { ignorePermissionErrors } })
    return {
      read: await outcome(store.read("open/secret.md")),
      exists: await outcome(store.exists("closed/a.md")),
      list: await outcome(store.list()),
      query: (await store.query({ pattern: "open/*" })).errors.map(({ _tag, uri }) => [uri, _tag]),
      protected: await outcome(store.write("open/protected.md", { data: "new" })),
      transaction: await outcome(store.transaction([put("open/a.md"), put("fixed/a.md")])),
      watch: await outcome(watching(false).exists("a.md")),
      lenientWatch: await outcome(watching(true).exists("a.md"))
    }
  },
  protectedCopy: async () => {
    const at = (name, ...middleware) =>
      createContentStore({ adapter: createFileSystemAdapter({ basePath: `${basePath}/${name}` }), middleware })
    const [source, copy, versioned] = [at("source"), at("copy"), at("copy", withCaching(), withVersioning())]
    const synced = []
    mkdirSync(`${basePath}/source`)
    for (const text of ["one", "two"]) {
      for (const [name, data] of [
        ["a.md", text],
        ["b.bin", text.repeat(3 * 2 ** 20)]
      ]) {
        writeFileSync(`${basePath}/new`, data, { mode: 0o444 })
        renameSync(`${basePath}/new`, `${basePath}/source/${name}`)
      }
      const { created, failed, updated } = await syncStores(source, copy, { overwrite: true })
      synced.push([created.length, updated.length, failed.length])
    }
    await copy.write("open.md", { data: "open" })
    const edits = [copy, versioned].flatMap((store) => [
      () => store.write("a.md", { data: "new" }),
      () => store.write("a.md", { data: "new" }, { format: "source" }),
      () => store.update("a.md", () => ({ metadata: { n: 1 } })),
      () => store.writeStream("b.bin", new Blob([new Uint8Array(9 * 2 ** 20)]).stream()),
      () => store.copy("open.md", "a.md", { overwrite: true }),
      () => store.move("open.md", "a.md", { overwrite: true })
    ])
    const edited = []
    for (const edit of edits) edited.push(await outcome(edit()))
    return { synced, edited }
  },
  exit: async () => {
    await open({ watch: true }).query()
    await open({ watch: true, watchOptions: { interval: 5 } }).query()
    const store = open()
    store.onChange(() => {})
    await store.write("a.md", { data: "" })
    await store.dispose()
  }
}

console.log(JSON.stringify((await tasks[task]()) ?? null))
