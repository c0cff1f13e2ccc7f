import { readFileSync } from "node:fs"
import { describe, expect, test } from "vitest"
import * as AdapterLaws from "../../../src/testing/AdapterLaws.js"
import { loaded, setUpChromium } from "../../support/chromium.js"
import { expectLawful, seed } from "../../support/laws.js"

declare const page: typeof import("./storage.page.js")

const chromium = setUpChromium({ page: new URL("./storage.page.ts", import.meta.url) })
const newTab = async () => (await chromium.profile()).tab()
const fixture = (name: string) => readFileSync(new URL(`../../fixtures/browser/${name}`, import.meta.url), "utf8")
const hello = { data: "Hello", metadata: { date: new Date("2031-01-01") }, revision: "r-1" }

describe("the adapter laws", () => {
  // `sources` is by far the slowest law, so it runs once for each way of storing a record.
  const [all, quick] = [AdapterLaws.allNames, AdapterLaws.names]
  test.each([
    ["indexedDB", "direct", all, []],
    ["compressed", "prefixed", all, []],
    ["localStorage", "prefixed", quick, ["racingWriters", "racingDeletes", "transactions", "move"]],
    ["exclusive", "direct", all, ["transactions"]],
    ["keyValue", "direct", quick, ["transactions"]],
    ["cache", "direct", all, ["transactions"]],
    ["saved", "direct", quick, []]
  ] as const)("hold on %s", async (kind, view, only, skipped) => {
    const given = { kind, settings: { seed: seed(), runs: 2, views: [view], only } }
    expectLawful(await (await newTab()).evaluate(({ kind, settings }) => page.laws(kind, settings), given), skipped)
  })
})

test("a sync between two parts of one storage is refused, and one to another storage is not", async () => {
  const outcomes = await (await newTab()).evaluate(async () => {
    const { createContentStore, createIndexedDBAdapter, createLocalStorageAdapter, syncStores } = page.rex
    const { createMemoryAdapter, createServiceWorkerAdapter } = page.rex
    const kinds = [
      [createIndexedDBAdapter, { storeName: "other" }],
      [createLocalStorageAdapter, { keyPrefix: "other:" }],
      [createServiceWorkerAdapter, { cacheName: "other" }],
      [(options) => createMemoryAdapter({ persistenceKey: "saved", ...options }), { persistenceKey: "elsewhere" }]
    ] as const
    const outcomes = []
    for (const [create, elsewhere] of kinds) {
      const [drafts, all, other] = [{ basePath: "drafts" }, {}, elsewhere].map((options) =>
        createContentStore({ adapter: create(options) })
      )
      await drafts.write("a.md", { data: "a" })
      const refusal = await syncStores(drafts, all, { delete: true }).catch(({ message }) => message)
      outcomes.push([refusal, await all.list(), (await syncStores(drafts, other)).created])
    }
    return outcomes
  })
  const outcome = [expect.stringContaining("overlap"), ["drafts/a.md"], ["a.md"]]
  expect(outcomes).toEqual(Array(4).fill(outcome))
})

describe("hand-written files", () => {
  test.each(["indexedDB", "compressed", "localStorage", "cache", "saved"] as const)(
    "come back the same after a reload, and edits to them are minimal: %s",
    async (kind) => {
      const tab = await newTab()
      await tab.evaluate((kind) => page.handWritten(kind, "writeAll"), kind)
      await tab.reload()
      await loaded(tab)
      const { seen, wanted } = await tab.evaluate((kind) => page.handWritten(kind, "inspect"), kind)
      expect(seen).toEqual(wanted)
    }
  )

  test("a record with a layout opens, and is rendered from its values once older code has changed its format", async () => {
    const result = await (await newTab()).evaluate(async (saved) => {
      localStorage.setItem("rex:\u001fa.md", saved)
      localStorage.setItem("rex:\u001fb.txt", saved.replace('"a.md"', '"b.txt"'))
      const read = async (uri: string) => (await page.local().read(uri, { format: "source" })).data
      return [await read("a.md"), await read("b.txt")]
    }, fixture("entry-with-layout-v1.json"))
    expect(result).toEqual(["---\nn: 1 # one\n---\nHello", "Hello"])
  })
})

describe("between tabs", () => {
  test.each(["idb", "cache"] as const)("two tabs each update a counter 50 times: %s", async (kind) => {
    const profile = await chromium.profile()
    const [first, second] = [await profile.tab(), await profile.tab()]
    await first.evaluate((kind) => page[kind]().write("n.txt", { data: "0" }), kind)
    const count = async (kind: "idb" | "cache") => {
      const store = page[kind]()
      for (let round = 0; round < 50; round++) await store.update("n.txt", ({ data }) => ({ data: `${+data + 1}` }))
    }
    await Promise.all([first.evaluate(count, kind), second.evaluate(count, kind)])
    await second.reload()
    await loaded(second)
    expect(await second.evaluate(async (kind) => (await page[kind]().read("n.txt")).data, kind)).toBe("100")
  })

  test("two tabs that write under one persistenceKey lose nothing", async () => {
    const profile = await chromium.profile()
    const [first, second] = [await profile.tab(), await profile.tab()]
    await first.evaluate(() => page.memory({ persistenceKey: "saved" }).write("n.txt", { data: "0" }))
    await expect.poll(() => second.evaluate(() => localStorage.length)).toBe(1)
    const work = async (name: string) => {
      const store = page.memory({ persistenceKey: "saved" })
      for (let round = 0; round < 50; round++) {
        await store.write(`${name}/${round}.txt`, { data: "" })
        await store.update("n.txt", ({ data }) => ({ data: `${+data + 1}` }))
        await new Promise((resolve) => setTimeout(resolve, 1))
      }
    }
    await Promise.all([first.evaluate(work, "first"), second.evaluate(work, "second")])
    const saved = async () => {
      const store = page.memory({ persistenceKey: "saved" })
      return [(await store.list()).length, (await store.read("n.txt")).data]
    }
    await expect.poll(() => second.evaluate(saved)).toEqual([101, "100"])
    // What other code has put in the place of a save holds nobody up for good.
    await first.evaluate(async () => {
      await page.memory({ persistenceKey: "saved" }).write("gone.txt", { data: "" })
      localStorage.clear()
    })
    await expect.poll(() => second.evaluate(() => localStorage.length)).toBe(0)
    await second.evaluate(() => page.memory({ persistenceKey: "saved" }).write("n.txt", { data: "again" }))
    expect(await second.evaluate(saved)).toEqual([1, "again"])
  })

  test("a tab whose copy of localStorage is behind waits for the other's save", async () => {
    const profile = await chromium.profile()
    const [first, second] = [await profile.tab(), await profile.tab()]
    // However slow the machine, the save is still recent when the other tab writes.
    for (const tab of [first, second]) await tab.evaluate(() => void Object.assign(Date, { now: () => 1e12 }))
    await first.evaluate(() => page.memory({ persistenceKey: "saved" }).write("first.txt", { data: "" }))
    const listed = await second.evaluate(async () => {
      const [{ getItem }, store] = [Storage.prototype, page.memory({ persistenceKey: "saved" })]
      let reads = 0
      Storage.prototype.getItem = function (key) {
        return ++reads > 10 ? getItem.call(this, key) : null
      }
      await store.write("second.txt", { data: "" })
      Storage.prototype.getItem = getItem
      return store.list()
    })
    expect(listed).toEqual(["first.txt", "second.txt"])
  })

  test("a write under a persistenceKey that starts as the page is left is saved", async () => {
    const tab = await newTab()
    await tab.evaluate(async () => {
      const store = page.memory({ persistenceKey: "saved" })
      const writeOn = (type: string, uri: string) => addEventListener(type, () => store.write(uri, { data: "" }))
      writeOn("pagehide", "early.txt")
      await store.write("a.txt", { data: "" })
      writeOn("pagehide", "late.txt")
      writeOn("beforeunload", "before.txt")
    })
    await tab.reload()
    await loaded(tab)
    const listed = await tab.evaluate(() => page.memory({ persistenceKey: "saved" }).list())
    expect(listed).toEqual(["a.txt", "before.txt", "early.txt", "late.txt"])
  })

  test("a KeyValueStore on localStorage lists an entry that another tab has dropped from the index", async () => {
    const listed = await (await newTab()).evaluate(() =>
      page.listedAfter(["a.txt", "b/c.txt"], () => {
        for (const key of Object.keys(localStorage)) if (key.startsWith("rex-index-")) localStorage.removeItem(key)
      })
    )
    expect(listed).toEqual(["a.txt", "b/c.txt"])
  })

  test.each(["idb", "local", "cache", "memory"] as const)("a tab hears of another's changes: %s", async (kind) => {
    const profile = await chromium.profile()
    const [watcher, writer] = [await profile.tab(), await profile.tab()]
    const given = { kind, options: kind === "memory" ? { persistenceKey: "saved" } : {} }
    const heard = () => watcher.evaluate(() => page.heard)
    await watcher.evaluate(({ kind, options }) => page.listen(page[kind](options)), given)
    await writer.evaluate(({ kind, options }) => page[kind](options).write("a.txt", { data: "1" }), given)
    await expect.poll(heard).toEqual(["create a.txt 1"])
    await writer.evaluate(({ kind, options }) => page[kind](options).write("a.txt", { data: "2" }), given)
    await expect.poll(heard).toEqual(["create a.txt 1", "update a.txt 2"])
    await writer.evaluate(({ kind, options }) => page[kind](options).delete("a.txt"), given)
    await expect.poll(heard).toEqual(["create a.txt 1", "update a.txt 2", "delete a.txt"])
  })
})

describe("IndexedDB", () => {
  test("concurrent calls share transactions, and one's conflict fails no other", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const store = page.idb({ maxBatchSize: 100, durable: true })
      await store.write("7.txt", { data: "first" })
      const transactions = page.spyOnTransactions()
      const outcomes = await Promise.all(
        Array.from({ length: 300 }, (_, n) =>
          page.outcome(store.write(`${n}.txt`, { data: "x" }, { failIfExists: true }))
        )
      )
      const all = transactions()
      return {
        failed: outcomes.flatMap((outcome, n) => (outcome === "ok" ? [] : `${n} ${outcome}`)),
        all: all.length,
        writes: all.filter(({ mode }) => mode === "readwrite").map(({ durability }) => durability),
        listed: (await store.list()).length,
        kept: (await store.read("7.txt")).data
      }
    })
    expect(result).toMatchObject({ failed: ["7 ContentConflictError"], listed: 300, kept: "first" })
    expect(result.writes.length).toBeGreaterThanOrEqual(3)
    expect(new Set(result.writes)).toEqual(new Set(["strict"]))
    expect(result.all).toBeLessThan(30)
  })

  test("a query, a list and a stat load no bodies", async () => {
    const fetched = await (await newTab()).evaluate(async () => {
      const store = page.idb()
      await store.write("a.md", { data: "body", metadata: { draft: true } })
      const transactions = page.spyOnTransactions()
      await Promise.all([store.query({ metadata: { draft: true } }), store.list(), store.stat("a.md")])
      return Array.from(new Set(transactions().flatMap(({ fetched }) => fetched)))
    })
    expect(fetched).toEqual(["content:heads"])
  })

  test("lists stay right while pages of heads split and empty", async () => {
    const { faults, pages } = await (await newTab()).evaluate(async () => {
      let seed = 7
      const random = (below: number) => {
        seed = (seed * 48_271) % 2_147_483_647
        return seed % below
      }
      const folders = ["a", "a/b", "a0", "a.b", "é", "😀", "Ｚ"]
      const store = page.idb()
      const model = new Set<string>()
      const faults: Array<string> = []
      for (let round = 0; round < 12; round++) {
        const uris = Array.from({ length: 120 }, () => `${folders[random(7)]}/${random(60)}.txt`)
        const metadata = { padding: "x".repeat(random(2000)) }
        await Promise.all(uris.map((uri) => store.write(uri, { data: uri, metadata })))
        for (const uri of uris) model.add(uri)
        const emptied = folders[random(7)] as string
        await store.delete(emptied, { recursive: true })
        for (const uri of model) if (uri.startsWith(`${emptied}/`)) model.delete(uri)
        for (const prefix of ["", ...folders.map((folder) => `${folder}/`)]) {
          const wanted = Array.from(model).filter((uri) => uri.startsWith(prefix))
          if (`${(await store.list(`${prefix}**`)).sort()}` !== `${wanted.sort()}`) faults.push(`${round} ${prefix}`)
        }
      }
      for (const entry of await Promise.all(Array.from(model, (uri) => store.read(uri)))) {
        if (entry.data !== entry.uri) faults.push(entry.uri)
      }
      const database = await page.openDB("rex-content")
      if ((await database.count("content")) !== model.size) faults.push("bodies are left over")
      return { faults, pages: await database.count("content:heads") }
    })
    expect(faults).toEqual([])
    expect(pages).toBeGreaterThan(10)
  })

  test("a write over the quota fails alone, and leaves the old entry", async () => {
    const profile = await chromium.profile()
    const tab = await profile.tab()
    const devtools = await profile.context.newCDPSession(tab)
    await devtools.send("Storage.overrideQuotaForOrigin", { origin: chromium.site().origin, quotaSize: 1_000_000 })
    const result = await tab.evaluate(async () => {
      const store = page.idb()
      await store.write("big.bin", { data: new Uint8Array([1]) })
      const write = (uri: string, size: number) => page.outcome(store.write(uri, { data: page.noise(size) }))
      const outcomes = await Promise.all([write("a.bin", 9), write("big.bin", 4_000_000), write("b.bin", 9)])
      return { outcomes, big: (await store.read("big.bin")).data.length, listed: await store.list() }
    })
    expect(result).toEqual({
      outcomes: ["ok", "ContentLimitError", "ok"],
      big: 1,
      listed: ["a.bin", "b.bin", "big.bin"]
    })
  })

  test("a transaction that aborts after its puts succeeded is a failure", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const store = page.idb()
      await store.list()
      const { put } = IDBObjectStore.prototype
      IDBObjectStore.prototype.put = function (value, key) {
        const request = put.call(this, value, key)
        if (this.name === "content:heads") request.onsuccess = () => this.transaction.abort()
        return request
      }
      return [await page.outcome(store.write("a.txt", { data: "x" })), await store.list()]
    })
    expect(result).toEqual(["ContentAdapterError", []])
  })

  test("a write that lands after its caller gave up is still announced", async () => {
    const tab = await newTab()
    const outcome = await tab.evaluate(async () => {
      const store = page.idb()
      await page.listen(store)
      const controller = new AbortController()
      const { put } = IDBObjectStore.prototype
      IDBObjectStore.prototype.put = function (value, key) {
        controller.abort()
        return put.call(this, value, key)
      }
      return page.outcome(store.write("a.txt", { data: "1" }, { signal: controller.signal }))
    })
    expect(outcome).toBe("ContentOperationError")
    await expect.poll(() => tab.evaluate(() => page.heard)).toEqual(["create a.txt 1"])
  })

  test("reports its quota", async () => {
    const quota = await (await newTab()).evaluate(async () => {
      const adapter = page.rex.createIndexedDBAdapter()
      await adapter.write("a.bin", { data: page.noise(200_000) })
      return adapter.getQuota()
    })
    expect(quota.used).toBeGreaterThan(100_000)
    expect(quota.total).toBeGreaterThan(quota.used)
  })

  test("reopens after an upgrade, a deletion, and the clearing of the site's data", async () => {
    const profile = await chromium.profile()
    const [tab, other] = [await profile.tab(), await profile.tab()]
    const store = await tab.evaluateHandle(() => page.idb())
    const add = (uri: string) =>
      store.evaluate((store, uri) => store.write(uri, { data: "" }).then(() => store.list()), uri)
    await add("a.txt")
    await other.evaluate(async () => (await page.openDB("rex-content", 9)).close())
    expect(await add("b.txt")).toEqual(["a.txt", "b.txt"])
    await other.evaluate(() => page.deleteDB("rex-content"))
    expect(await add("c.txt")).toEqual(["c.txt"])
    const devtools = await profile.context.newCDPSession(other)
    await devtools.send("Storage.clearDataForOrigin", { origin: chromium.site().origin, storageTypes: "indexeddb" })
    await expect.poll(() => add("d.txt")).toEqual(["d.txt"])
  })

  test("an upgrade that another connection blocks fails, and works once that closes", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const stubborn = await page.openDB("app", 1)
      const store = page.idb({ dbName: "app" })
      // The adapter's wait for the other connection is cut short.
      const { setTimeout } = globalThis
      globalThis.setTimeout = (callback, millis) => setTimeout(callback, millis === 3000 ? 0 : millis)
      const blocked = await store.list().catch(({ _tag, retryable }) => ({ _tag, retryable }))
      globalThis.setTimeout = setTimeout
      stubborn.close()
      return [blocked, await store.list()]
    })
    expect(result).toEqual([{ _tag: "ContentAdapterError", retryable: true }, []])
  })

  test("adapters that share a database stay apart, and leave foreign stores alone", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const own = await page.openDB("app", 1, { upgrade: (database) => database.createObjectStore("users") })
      own.close()
      const names = ["a", "b", "c", "d"]
      const stores = names.map((storeName) => page.idb({ databaseName: "app", storeName }))
      await Promise.all(stores.map((store, n) => store.write(`${names[n]}.txt`, { data: "" })))
      const foreign = await page.outcome(page.idb({ databaseName: "app", storeName: "users" }).list())
      return [...(await Promise.all(stores.map((store) => store.list()))), foreign]
    })
    expect(result).toEqual([["a.txt"], ["b.txt"], ["c.txt"], ["d.txt"], "ContentOperationError"])
  })

  test("upgradeCallback runs once for each rise of the version, and its failure undoes the upgrade", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const calls: Array<string> = []
      const upgradeCallback = (database: IDBDatabase, from: number, to: number) => {
        calls.push(`${from} to ${to}`)
        database.createObjectStore(`extra${to}`)
        if (to === 9) throw new Error("no")
      }
      await page.idb({ version: 2, upgradeCallback }).write("a.txt", { data: "" })
      const outcomes = []
      for (const version of [2, 5, 9, 2])
        outcomes.push(await page.outcome(page.idb({ version, upgradeCallback }).read("a.txt")))
      const { objectStoreNames, version } = await page.openDB("rex-content")
      return { calls, outcomes, version, stores: Array.from(objectStoreNames) }
    })
    expect(result).toEqual({
      calls: ["0 to 2", "2 to 5", "5 to 9"],
      outcomes: ["ok", "ok", "ContentOperationError", "ok"],
      version: 5,
      stores: ["content", "content:heads", "extra2", "extra5"]
    })
  })

  test("useCompression shrinks what is stored, and any adapter reads it", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const data = "é 🍮 ".repeat(5000)
      await page.idb({ useCompression: true }).write("a.txt", { data })
      const entry = await page.idb().read("a.txt")
      const body = await (await page.openDB("rex-content")).get("content", "a.txt")
      return { same: entry.data === data, size: entry.size, small: body.gzip.length < 1000 }
    })
    expect(result).toEqual({ same: true, size: 40_000, small: true })
  })

  test("opens format 1, reports a damaged entry alone, and refuses a newer format untouched", async () => {
    const result = await (await newTab()).evaluate(
      async (saved) => {
        const database = await page.openDB("rex-content", 1, {
          upgrade: (made) => ["content", "content:heads"].map((name) => made.createObjectStore(name))
        })
        await database.put("content:heads", saved.label, 0)
        await database.put("content:heads", { ...saved.page, rows: [...saved.page.rows, ["b.md", "{"]] }, [])
        await database.put("content", saved.bodies["a.md"], "a.md")
        const store = page.idb()
        const entry = await store.read("a.md")
        const { errors, total } = await store.query()
        await store.delete("b.md")
        await database.put("content:heads", { format: 2, version: 1 }, 0)
        const newer = await page.outcome(page.idb({ version: 3 }).delete("a.md"))
        return { entry, total, damaged: errors.map(({ uri }) => uri), newer, left: await store.list() }
      },
      JSON.parse(fixture("indexeddb-v1.json"))
    )
    expect(result).toMatchObject({
      entry: hello,
      total: 1,
      damaged: ["b.md"],
      newer: "ContentFormatError",
      left: ["a.md"]
    })
  })
})

describe("Web Storage", () => {
  test("1 MiB is exact, and a write over the quota leaves the old entry", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const data = page.noise(1 << 20)
      const store = page.local()
      await store.write("a.bin", { data })
      const over = await page.outcome(store.write("a.bin", { data: new Uint8Array(6 << 20) }))
      const read = (await page.local().read("a.bin", { format: "bytes" })).data
      return [over, read.length, read.every((byte, index) => byte === data[index])]
    })
    expect(result).toEqual(["ContentLimitError", 1 << 20, true])
  })

  test("other keys are left alone, even under a longer prefix", async () => {
    const result = await (await newTab()).evaluate(async () => {
      localStorage.setItem("app/theme", "dark")
      await page.local({ prefix: "app2" }).write("d/a.txt", { data: "" })
      const store = page.local({ keyPrefix: "app" })
      await store.write("d/b.txt", { data: "" })
      const listed = await store.list()
      await store.delete("d", { recursive: true })
      return [listed, Object.keys(localStorage).sort()]
    })
    expect(result).toEqual([["d/b.txt"], ["app/theme", "app2\u001fd/a.txt"]])
  })

  test("conditions are taken only where no other tab can write", async () => {
    const outcomes = await (await newTab()).evaluate(() =>
      Promise.all(
        [{}, { exclusive: true }, { storage: sessionStorage }].map((options) =>
          page.outcome(page.local(options).write("a.txt", { data: "" }, { failIfExists: true }))
        )
      )
    )
    expect(outcomes).toEqual(["UnsupportedOperationError", "ok", "ok"])
  })

  test("where the browser denies storage, adapters fail with a typed error and Auto warns once", async () => {
    const profile = await chromium.profile()
    const headers = { "content-security-policy": "sandbox allow-scripts", "access-control-allow-origin": "*" }
    await profile.context.route(`${chromium.site().origin}/**`, async (route) => {
      const response = await route.fetch()
      await route.fulfill({ response, headers: { ...response.headers(), ...headers } })
    })
    const tab = await profile.tab()
    const logged: Array<string> = []
    tab.on("console", (message) => logged.push(message.text()))
    const result = await tab.evaluate(async () => {
      const auto = page.rex.createContentStore()
      await auto.write("a.txt", { data: "" })
      return {
        outcomes: await Promise.all(
          [page.local(), page.idb(), page.cache()].map((store) => page.outcome(store.list()))
        ),
        features: [page.rex.hasLocalStorage(), page.rex.hasIndexedDB()],
        listed: await auto.list()
      }
    })
    expect(result).toEqual({
      outcomes: Array(3).fill("ContentAccessError"),
      features: [false, false],
      listed: ["a.txt"]
    })
    await expect.poll(() => logged).toEqual([expect.stringContaining("kept in memory")])
  })

  test("localStorage and the Cache API open format 1, and refuse a newer one untouched", async () => {
    const result = await (await newTab()).evaluate(async (saved) => {
      const newer = saved.replace('"rex":1', '"rex":2')
      const cache = await caches.open("rex-content")
      for (const [uri, text] of Object.entries({ "a.md": saved, "b.md": newer })) {
        localStorage.setItem(`rex:\u001f${uri}`, text)
        await cache.put(`https://rex-content.invalid/entries/-${uri}`, new Response(text))
      }
      const inspect = async (store: ReturnType<typeof page.local>) => [
        await store.read("a.md"),
        await page.outcome(store.write("b.md", { data: "", contentType: "text/plain", metadata: {} })),
        await page.outcome(store.delete("b.md")),
        await store.list()
      ]
      return [await inspect(page.local()), await inspect(page.cache())]
    }, fixture("entry-v1.json"))
    expect(result).toMatchObject(Array(2).fill([hello, "ContentFormatError", "ContentFormatError", ["a.md", "b.md"]]))
  })

  test("persistenceKey restores a save in place of initialContent, and never keeps what it could not save", async () => {
    const result = await (await newTab()).evaluate(async (saved) => {
      localStorage.setItem("old", saved)
      localStorage.setItem("theme", "dark")
      const options = { persistenceKey: "notes", initialContent: { "seed.txt": "" } }
      const store = page.memory(options)
      await store.move("seed.txt", "moved.txt")
      return {
        over: await page.outcome(store.write("big.bin", { data: new Uint8Array(6 << 20) })),
        lists: [await store.list(), await page.memory(options).list()],
        old: await page.memory({ persistenceKey: "old" }).read("a.md"),
        foreign: await page.outcome(page.memory({ persistenceKey: "theme" }).write("a.txt", { data: "" })),
        theme: localStorage.getItem("theme")
      }
    }, fixture("snapshot-v1.json"))
    expect(result).toMatchObject({
      over: "ContentLimitError",
      lists: [["moved.txt"], ["moved.txt"]],
      old: hello,
      foreign: "ContentFormatError",
      theme: "dark"
    })
  })
})

describe("the browser's platform", () => {
  test("createBrowserStore and the registry reach IndexedDB", async () => {
    const result = await (await newTab()).evaluate(async () => {
      const store = page.rex.createBrowserStore({ databaseName: "notes", timestamps: true })
      await store.write("a.md", { data: "Hello" })
      const registry = page.rex.createContentRegistry({ autoDiscover: true })
      await registry.write("b.md", { data: "" })
      const { data, metadata } = await registry.read("indexeddb://notes/a.md")
      return {
        read: [data, metadata.updatedAt instanceof Date],
        inDefault: await page.rex.createContentStore().list(),
        file: await page.outcome(registry.read("file:a.md")),
        environment: page.rex.detectEnvironment().capabilities
      }
    })
    expect(result).toEqual({
      read: ["Hello", true],
      inDefault: ["b.md"],
      file: "UnsupportedSchemeError",
      environment: {
        files: false,
        indexedDB: true,
        localStorage: true,
        serviceWorker: true,
        fetch: true,
        workers: true
      }
    })
  })

  test("without IndexedDB it warns once and uses localStorage, and looks again when the page is restored", async () => {
    const tab = await newTab()
    const logged: Array<string> = []
    tab.on("console", (message) => logged.push(message.text()))
    const change = await tab.evaluate((saved) => {
      const { BrowserContent, ContentStore, Effect, Stream } = page
      Object.defineProperty(globalThis, "indexedDB", { value: undefined })
      return Effect.gen(function* () {
        const changes = yield* (yield* ContentStore.ContentStore).subscribe()
        // A page hears nothing of its own calls, just as it hears nothing while it is put away.
        localStorage.setItem("rex:\u001fa.md", saved)
        setInterval(() => dispatchEvent(new PageTransitionEvent("pageshow", { persisted: true })), 50)
        const { type, uri } = (yield* Stream.runHead(changes)).value
        return `${type} ${uri}`
      }).pipe(Effect.scoped, Effect.provide(BrowserContent.layer()), Effect.runPromise)
    }, fixture("entry-v1.json"))
    expect(change).toBe("create a.md")
    await expect.poll(() => logged).toEqual([expect.stringContaining("kept in localStorage")])
  })
})
