import * as Fs from "node:fs"
import { join } from "node:path"
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { storeOver } from "../../support/stores.js"
import { filesIn, fingerprint, folderWith, litter, open, rejection, settled, site } from "./support.js"

// The real file system, with a hook that runs before each call and may throw in its place.
const system = vi.hoisted(() => ({ before: undefined, ignoresCase: false }))
vi.mock("node:fs", async (original) => {
  const real = await original<typeof Fs>()
  const spelled = (path) => {
    if (!system.ignoresCase || typeof path !== "string") return path
    const [, folder, name] = path.match(/^(.*\/)([^/]*)$/) ?? []
    const names =
      folder && real.existsSync(folder) && real.statSync(folder).isDirectory() ? real.readdirSync(folder) : []
    const found = names.find((each) => each.toLowerCase() === name.toLowerCase())
    return found === undefined ? path : folder + found
  }
  const hooked =
    (name, call = real[name]) =>
    (...parameters) => {
      const { before } = system
      system.before = undefined
      try {
        before?.(name, ...parameters)
      } finally {
        system.before ??= before
      }
      return call(name === "symlinkSync" ? parameters[0] : spelled(parameters[0]), ...parameters.slice(1))
    }
  const names = [
    "renameSync",
    "unlinkSync",
    "linkSync",
    "symlinkSync",
    "mkdirSync",
    "writeFileSync",
    "openSync",
    "lstatSync",
    "readdirSync",
    "fsync",
    "watch"
  ]
  const realpathSync = Object.assign(hooked("realpathSync"), { native: hooked("realpath", real.realpathSync.native) })
  return { ...real, realpathSync, ...Object.fromEntries(names.map((name) => [name, hooked(name)])) }
})

const platform = Object.getOwnPropertyDescriptor(process, "platform")
afterEach(() => {
  Object.assign(system, { before: undefined, ignoresCase: false })
  Object.defineProperty(process, "platform", platform)
})

const fail = (code) => {
  throw Object.assign(new Error(code), { code })
}
const isChange = (call) => /^(?:rename|unlink|link|mkdir|writeFile)Sync$/.test(call)
const put = (uri, n) => ({ type: "write", uri, content: { data: `v${n}`, metadata: { n } } }) as const
const stateOf = async (store) => {
  const { entries } = await store.query()
  expect(await store.list()).toEqual(entries.map(({ uri }) => uri))
  return Promise.all(entries.map(async ({ metadata, uri }) => `${uri} ${(await store.read(uri)).data} ${metadata.n}`))
}
const seeded = async (options = {}) => {
  const made = site({}, options)
  await made.store.transaction([put("a.md", 1), put("d/b.txt", 1)])
  return made
}
const old = ["a.md v1 1", "d/b.txt v1 1"]
const changes = [
  ["a write with a sidecar", (store) => store.write("d/b.txt", put("", 2).content), ["a.md v1 1", "d/b.txt v2 2"]],
  ["a move", (store) => store.move("d/b.txt", "e/c.txt"), ["a.md v1 1", "e/c.txt v1 1"]],
  [
    "a transaction",
    (store) => store.transaction([put("a.md", 2), { type: "delete", uri: "d/b.txt" }, put("e/c.txt", 2)]),
    ["a.md v2 2", "e/c.txt v2 2"]
  ]
] as const

/** The folder as a crash before each system call of the change would leave it. */
const crashesOf = async (change) => {
  const { folder, store } = await seeded()
  const crashes = []
  system.before = (call) => {
    if (!isChange(call)) return
    crashes.push(folderWith())
    Fs.cpSync(folder, crashes.at(-1), { recursive: true, filter: (path) => !path.endsWith("/lock") })
  }
  await change(store)
  system.before = undefined
  return crashes
}

describe("a large folder of accented names", () => {
  const names = (from: number) => Array.from({ length: 100 }, (_, n) => `crème ${from + n}.md`)
  const large = () => {
    // A listing is kept for a multiple of the time that it took, and this clock moves only while one is made.
    let now = 0
    const clock = vi.spyOn(performance, "now").mockImplementation(() => now)
    onTestFinished(() => clock.mockRestore())
    const made = site(Object.fromEntries(names(0).map((name) => [name, ""])))
    Fs.mkdirSync(made.at(".rex"))
    const counted = { listings: 0 }
    system.before = (call, path) => {
      if (call !== "readdirSync" || path !== made.folder) return
      counted.listings++
      now += 0.001
    }
    return { ...made, counted }
  }

  it("is not listed for each new one", async () => {
    const { counted, store } = large()
    for (const name of names(100)) await store.write(name, { data: "" })
    expect(counted.listings).toBe(1)
  })

  it("shows a name in mixed forms that another program has added", async () => {
    const { at, store, text } = large()
    await store.write("née.md", { data: "" })
    await settled()
    Fs.writeFileSync(at("e\u0301t\u00e9.md"), "old")
    await store.write("été.md", { data: "new" })
    expect([text("e\u0301t\u00e9.md"), Fs.existsSync(at("été.md"))]).toEqual(["new", false])
  })
})

describe.each(changes)("%s", (_, change, changed) => {
  it("is whole or undone after a crash at any point, for a read-only store too", async () => {
    const outcomes = []
    for (const folder of await crashesOf(change)) {
      const before = fingerprint(folder)
      const previewed = await stateOf(open(folder, { readOnly: true }))
      expect(fingerprint(folder)).toEqual(before)
      expect(await stateOf(open(folder))).toEqual(previewed)
      expect(litter(folder)).not.toContain("journal.json")
      outcomes.push(String(previewed))
    }
    expect([...new Set(outcomes)]).toEqual([String(old), String(changed)])
  })

  it("keeps the old content when the disk fills at any point", async () => {
    const { folder, store } = await seeded()
    let failures = 0
    for (let isDone = false; !isDone; ) {
      let calls = 0
      system.before = (call) => isChange(call) && !/link/.test(call) && calls++ === failures && fail("ENOSPC")
      const outcome = await change(store).catch((error) => error)
      system.before = undefined
      isDone = calls <= failures
      if (!isDone) {
        failures++
        expect(outcome).toMatchObject({ _tag: "ContentLimitError", message: expect.not.stringContaining(folder) })
        expect([await stateOf(store), Fs.readdirSync(folder), litter(folder)]).toEqual([old, [".rex", "a.md", "d"], []])
      }
    }
    expect([await stateOf(store), failures > 3]).toEqual([changed, true])
  })

  it("works with no links, and across disks", async () => {
    const { folder, store } = await seeded()
    system.before = (call, from, to) => {
      if (call === "linkSync" || call === "symlinkSync") fail("EPERM")
      if (call === "renameSync" && from.includes("/local/") && !to.includes("/.rex/")) fail("EXDEV")
    }
    await change(store)
    expect([await stateOf(store), litter(folder), Object.keys(filesIn(folder)).length]).toEqual([changed, [], 2])
  })
})

describe("recovery", () => {
  it("never overwrites an edit made after the crash", async () => {
    for (const folder of await crashesOf(changes[2][1])) {
      const edits = { "a.md": "edited", "d/b.txt": "edited", "e/c.txt": "edited" }
      for (const [path, text] of Object.entries(edits)) {
        Fs.mkdirSync(join(folder, path, ".."), { recursive: true })
        Fs.writeFileSync(join(folder, path), text)
      }
      await open(folder).list()
      expect(filesIn(folder)).toEqual(edits)
    }
  })

  const journal = Fs.readFileSync(new URL("../../fixtures/filesystem/journal-v1.json", import.meta.url), "utf8")
  const crashed = (text) =>
    site({ "a.md": "new", "d/b.md": "new", ".rex/local/00000000-1-1-0-a": "old", ".rex/local/journal.json": text })

  it("undoes a journal of the first format", async () => {
    const { folder, store } = crashed(journal)
    expect([await store.list(), filesIn(folder), litter(folder)]).toEqual([["a.md"], { "a.md": "old" }, []])
  })

  it.each([
    ["is newer", journal.replace('"rex":1', '"rex":2')],
    ["reaches out of the folder", journal.replace("a.md", "../a.md")],
    ["reaches into .git", journal.replace("a.md", ".git/config")]
  ])("touches nothing if the journal %s", async (_, text) => {
    const { folder, store } = crashed(text)
    const before = fingerprint(folder)
    expect(await rejection(store.list())).toMatchObject({
      code: "FORMAT_ERROR",
      message: expect.stringMatching(/journal\.json/)
    })
    expect(fingerprint(folder)).toEqual(before)
  })
})

describe("a write", () => {
  it("does not overwrite an outside edit that lands while it is under way", async () => {
    const { at, store, text } = site({ "a.md": "---\nn: 1\n---\n" })
    const editOnLock = (comment) => {
      system.before = (call) => {
        if (call !== "symlinkSync") return
        Fs.writeFileSync(at("a.md"), `---\nn: 1 # ${comment}\n---\n`)
        system.before = () => {}
      }
    }
    const { revision } = await store.read("a.md")
    editOnLock("first")
    expect((await rejection(store.write("a.md", put("", 2).content, { ifRevision: revision }))).reason).toBe("stale")
    editOnLock("again")
    await store.write("a.md", put("", 2).content)
    expect(text("a.md")).toBe("---\nn: 2 # again\n---\nv2")
  })

  it("keeps a change of mode that lands while it is under way", async () => {
    const { at, store, text } = site({ "a.md": "old", "b.bin": "old" })
    system.before = (call) => call === "symlinkSync" && Fs.chmodSync(at("a.md"), 0o600)
    await store.write("a.md", { data: "new" })
    system.before = undefined
    async function* chunks() {
      for (let count = 0; count < 12; count++) yield new Uint8Array(1024 * 1024)
      Fs.chmodSync(at("b.bin"), 0o600)
    }
    await store.writeStream("b.bin", chunks())
    const modes = ["a.md", "b.bin"].map((path) => Fs.statSync(at(path)).mode & 0o777)
    expect([text("a.md"), modes]).toEqual(["new", [0o600, 0o600]])
  })

  it.each([
    ["changes the file as it was", "new"],
    ["would have changed nothing", "old"]
  ])("that %s sees an edit made just after the store's look", async (_, data) => {
    const { at, folder, text } = site({ "a.md": "---\nn: 1\n---\nold" })
    const store = storeOver(createFileSystemAdapter({ basePath: folder, durable: false }), (context, next) => {
      Fs.writeFileSync(at("a.md"), "---\nn: 1 # theirs\n---\ntheirs")
      return next(context)
    })
    // With the clock stopped, the look stays fresh.
    const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now())
    await store.write("a.md", { data, metadata: { n: 1 } }).finally(() => clock.mockRestore())
    expect(text("a.md")).toBe(`---\nn: 1 # theirs\n---\n${data}`)
  })

  it.each([
    [true, ["fsync", "renameSync", "fsync"]],
    [false, ["renameSync"]]
  ])("with durable: %s makes the calls %j", async (durable, expected) => {
    const { store } = await seeded({ durable })
    const calls = []
    system.before = (call) => /fsync|rename/.test(call) && calls.push(call)
    await store.write("a.md", { data: "new" })
    expect(calls).toEqual(expected)
  })

  it("insists while Windows says that the file is busy", async () => {
    const { store, text } = await seeded()
    Object.defineProperty(process, "platform", { value: "win32" })
    const refusals = ["EPERM", "EBUSY"]
    system.before = (call) => call === "renameSync" && refusals.length > 0 && fail(refusals.pop())
    await store.write("a.md", { data: "new" })
    expect([text("a.md"), refusals]).toEqual(["---\nn: 1\n---\nnew", []])
    expect((await rejection(store.write("aux.md", { data: "" })))._tag).toBe("InvalidUriError")
  })

  it.each([{}, { n: 1 }])(
    "keeps names apart where letter case is ignored, and can recase one with %j",
    async (metadata) => {
      const { folder, store } = site()
      await store.write("a.txt", { data: "kept", metadata })
      system.ignoresCase = true
      expect(await store.exists("A.txt")).toBe(false)
      expect((await rejection(store.write("A.txt", { data: "" }))).reason).toBe("name")
      await store.move("a.txt", "A.txt")
      expect([filesIn(folder), await store.getMetadata("A.txt")]).toEqual([{ "A.txt": "kept" }, metadata])
    }
  )

  it("waits for a lock from another machine until its heartbeat stops, and can be aborted meanwhile", async () => {
    const { at, folder, store } = await seeded()
    Fs.symlinkSync("00000000-1-1-0-a", at(".rex/local/lock"))
    const abort = new AbortController()
    system.before = (call) => {
      if (call !== "symlinkSync") return
      Fs.lutimesSync(at(".rex/local/lock"), new Date(), new Date())
      setImmediate(() => abort.abort())
    }
    expect((await rejection(store.write("a.md", { data: "lost" }, { signal: abort.signal }))).reason).toBe("aborted")
    system.before = undefined
    await expect.poll(() => litter(folder)).toEqual(["lock"])
    expect(await stateOf(store)).toEqual(old)
    Fs.lutimesSync(at(".rex/local/lock"), 1, 1)
    await store.write("a.md", { data: "v2" })
    expect([await stateOf(store), litter(folder)]).toEqual([["a.md v2 1", old[1]], []])
  })

  it("is whole and releases everything, wherever it is interrupted", async () => {
    const { folder, store } = await seeded({ durable: true })
    for (let n = 2, point = 0, calls = 1; point < calls; n++, point += 2) {
      const abort = new AbortController()
      calls = 0
      system.before = (call) => (isChange(call) || call === "fsync") && calls++ === point && abort.abort()
      await store
        .transaction([put("a.md", n), put("d/b.txt", n)], { signal: abort.signal })
        .catch((error) => expect(error.reason).toBe("aborted"))
      await expect.poll(() => litter(folder)).toEqual([])
      const [first, second] = await stateOf(store)
      expect(second).toBe(first.replace("a.md", "d/b.txt"))
    }
  })
})

describe("the folder", () => {
  it("is reported when it vanishes, and used again when it is back", async () => {
    const { folder, store } = await seeded()
    Fs.renameSync(folder, `${folder}-away`)
    for (const call of [
      () => store.list(),
      () => store.exists("a.md"),
      () => store.write("a.md", put("", 2).content)
    ]) {
      expect(await rejection(call())).toMatchObject({ _tag: "ContentAdapterError", retryable: true })
    }
    Fs.renameSync(`${folder}-away`, folder)
    expect(await stateOf(store)).toEqual(old)
  })

  it("is polled when the system has no watches left", async () => {
    system.before = (call) => call === "watch" && fail("ENOSPC")
    const { at, store } = site({}, { watch: true })
    const seen = []
    store.onChange(({ uri }) => seen.push(uri))
    await store.list()
    Fs.writeFileSync(at("a.md"), "")
    await expect.poll(() => seen).toEqual(["a.md"])
  })
})

describe.each(["EMFILE", "EIO"])("a watcher that meets %s", (code) => {
  it.each([
    ["openSync", "a.md", "update a.md new"],
    ["lstatSync", "a.md", "update a.md new"],
    ["readdirSync", "d", "create d/a.md new"]
  ])("in %s tries again, and reports the change once", async (failing, name, event) => {
    for (const times of [1, 5]) {
      const { at, store } = site({ "a.md": "old" }, { watch: true })
      const seen = []
      store.onChange(({ content, type, uri }) => seen.push(`${type} ${uri} ${content?.data}`))
      await store.list()
      Fs.mkdirSync(at("d"))
      Fs.writeFileSync(at(event.split(" ")[1]), "new")
      let left = times
      system.before = (call, path) => call === failing && path === at(name) && left-- > 0 && fail(code)
      await expect.poll(() => seen).toEqual([event])
      expect(left).toBeLessThan(0)
    }
  })
})
