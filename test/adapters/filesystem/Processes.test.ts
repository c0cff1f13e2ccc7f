import { execFile } from "node:child_process"
import { chmodSync, existsSync, mkdirSync, statSync } from "node:fs"
import { promisify } from "node:util"
import { describe, expect, it } from "vitest"
import { bundled, filesIn, litter, site } from "./support.js"

const child = bundled(new URL("./child.ts", import.meta.url))
const crash = bundled(new URL("../../../bench/crash.js", import.meta.url))

const run = async (parameters, { limit = ":", ...options } = {}) => {
  const line = ["-c", `${limit} && exec "$@"`, "sh", process.execPath, ...parameters]
  return JSON.parse((await promisify(execFile)("sh", line, options)).stdout)
}

// Nothing is denied to root.
const unprivileged = (cwd) => (process.getuid() === 0 ? { uid: 65534, gid: 65534, cwd } : {})

describe("with other processes", () => {
  it("loses no update of a counter", async () => {
    const { folder, text } = site({ "n.md": "---\nn: 0 # count\n---\n" })
    await Promise.all([run([child, "count", folder]), run([child, "count", folder])])
    expect([text("n.md"), litter(folder)]).toEqual(["---\nn: 100 # count\n---\n", []])
  })

  it("reads whole values, each with its own metadata", async () => {
    const { folder, store } = site()
    await store.write("a.bin", { data: new Uint8Array(1024 * 1024), metadata: { n: 0 } })
    let isWriting = true
    const writer = run([child, "alternate", folder]).finally(() => {
      isWriting = false
    })
    while (isWriting) {
      const { data, metadata } = await store.read("a.bin", { format: "bytes" })
      const n = Number(metadata.n)
      expect(Buffer.alloc(1024 * 1024 + (n % 2), n).equals(data)).toBe(true)
    }
    await writer
    expect(await store.getMetadata("a.bin")).toEqual({ n: 60 })
  })

  it("survives SIGKILL", async () => {
    expect(await run([crash, "--kills", "5"])).toMatchObject({ kills: 5, faults: 0 })
  })

  it("queries and reads 3,000 files with 128 descriptors", async () => {
    const { folder } = site(
      Object.fromEntries(Array.from({ length: 3000 }, (_, n) => [`${n % 200}/${n}.md`, "---\nn: 1\n---\n"]))
    )
    expect(await run([child, "many", folder], { limit: "ulimit -n 128" })).toEqual([3000, 0])
  })

  it("refuses what is past each limit, and takes large input within them, in a heap of 192 MiB", async () => {
    const results = await run(["--max-old-space-size=192", child, "limits", site().folder])
    expect([results.length, results.filter(({ expected, found }) => found !== expected)]).toEqual([27, []])
  })

  it("keeps the old content when the system cuts a write short", async () => {
    const { folder, text } = site({ "a.md": "old" })
    expect([await run([child, "tooLarge", folder], { limit: "ulimit -f 8" }), text("a.md")]).toEqual([
      "ContentLimitError",
      "old"
    ])
  })

  it("reports denied permission, and changes nothing", async () => {
    const modes = {
      "open/a.md": 0o666,
      "open/secret.md": 0,
      "open/protected.md": 0o444,
      "fixed/a.md": 0o666,
      "closed/a.md": 0o666
    }
    const files = Object.fromEntries(Object.keys(modes).map((path) => [path, "old"]))
    const { at, folder } = site(files)
    const all = { ...modes, "": 0o777, open: 0o777, fixed: 0o555, closed: 0 }
    for (const [path, mode] of Object.entries(all)) chmodSync(at(path), mode)
    const result = await run([child, "denied", folder], unprivileged(folder))
    for (const path of Object.keys(all).reverse()) chmodSync(at(path), 0o700)
    const denied = "ContentAccessError"
    expect(result).toEqual({
      ...{ read: denied, exists: denied, list: denied, protected: denied, transaction: denied, watch: denied },
      query: [["open/secret.md", denied]],
      lenientWatch: "ok"
    })
    expect([filesIn(folder), existsSync(at(".rex"))]).toEqual([files, false])
  })

  it("passes over a lost+found that it may not read", async () => {
    const { at, folder } = site({ "a.md": "" })
    mkdirSync(at("lost+found"), 0)
    chmodSync(folder, 0o755)
    const listed = await run([child, "list", folder], unprivileged(folder))
    chmodSync(at("lost+found"), 0o700)
    expect(listed).toEqual(["a.md"])
  })

  it("syncs a write-protected file again, and refuses to edit the copy", async () => {
    const { at, folder, text } = site()
    chmodSync(folder, 0o777)
    expect(await run([child, "protectedCopy", folder], unprivileged(folder))).toEqual({
      synced: [
        [2, 0, 0],
        [0, 2, 0]
      ],
      edited: Array(12).fill("ContentAccessError")
    })
    const copies = ["copy/a.md", "copy/b.bin"].map((path) => [text(path).slice(0, 3), statSync(at(path)).mode & 0o777])
    expect(copies).toEqual(Array(2).fill(["two", 0o444]))
  })

  it("lets the process exit by itself", async () => {
    expect(await run([child, "exit", site().folder])).toBeNull()
  })
})
