import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import * as Rex from "../../../src/promise.js"
import { closing, folder, onDisk, versioned } from "../../plugins/support.js"
import { filesIn, rejection } from "../../support/stores.js"

const uris = Array.from({ length: 150 }, (_, at) => `${at}.txt`)
const site = () => folder(Object.fromEntries(uris.map((uri) => [uri, `old ${uri}`])))
const write = (uri, data = `new ${uri}`) => ({ type: "write", uri, content: { data } })

/** The data of every record, read from the files themselves. */
const recorded = (root) => {
  const versions = join(root, ".rex/private/history/versions")
  return readdirSync(versions).map((name) => JSON.parse(readFileSync(join(versions, name), "utf8")).value.data)
}

describe("history in a long transaction", () => {
  it("has every old text before the commit, and middleware on both sides see the steps in order", async () => {
    const root = site()
    const seen = { inner: [], outer: [] }
    const noting = (side) => async (context, next) => {
      if (context.partOf !== undefined) seen[side].push(context.uri)
      if (side === "inner" && context.uri === uris.at(-1) && context.partOf !== undefined) atCommit = recorded(root)
      return next()
    }
    let atCommit = []
    const { store: within, texts } = versioned(onDisk(root, [noting("inner")]))
    const store = closing(Rex.compose(within, noting("outer")))
    const steps = uris.map((uri, at) => (at % 3 === 0 ? write(uri) : { type: at % 3 === 1 ? "read" : "delete", uri }))
    const results = await store.transaction(steps)

    expect(seen).toEqual({ inner: uris, outer: uris })
    expect(atCommit.sort()).toEqual(uris.flatMap((uri, at) => (at % 3 === 1 ? [] : `old ${uri}`)).sort())
    expect(results.filter((_, at) => at % 3 === 1).map(({ data }) => data)).toEqual(
      uris.flatMap((uri, at) => (at % 3 === 1 ? `old ${uri}` : []))
    )
    expect([await texts("147.txt"), await texts("148.txt"), await texts("149.txt")]).toEqual([
      ["new 147.txt", "old 147.txt"],
      [],
      ["old 149.txt"]
    ])
  })

  it("keeps the order of steps on one entry", async () => {
    const { store, texts } = versioned(onDisk(site()))
    const read = { type: "read", uri: "0.txt" }
    const results = await store.transaction([write("0.txt", "a"), read, write("0.txt", "b"), read])
    expect([results[1].data, results[3].data, await texts("0.txt")]).toEqual(["a", "b", ["b", "old 0.txt"]])
  })

  it("changes nothing if a step is refused, or if one entry's history cannot be kept", async () => {
    const root = site()
    const refusing = async (context, next) => {
      if (context.uri === "70.txt" && context.partOf !== undefined) throw new Error("Not this one")
      return next()
    }
    const { store } = versioned(onDisk(root, [refusing]))
    const before = filesIn(root)
    expect((await rejection(store.transaction(uris.map((uri) => write(uri))))).message).toContain("Not this one")

    const logs = join(root, ".rex/private/history/logs")
    const log = readdirSync(logs).find((name) => readFileSync(join(logs, name), "utf8").includes('"20.txt"'))
    writeFileSync(join(logs, log), "damaged")
    const error = await rejection(store.transaction(uris.slice(0, 60).map((uri) => write(uri))))
    expect([error._tag, filesIn(root)]).toEqual(["ContentFormatError", before])
  })

  it("loses no version when two stores share the logs", async () => {
    const root = site()
    const stores = [versioned(onDisk(root)), versioned(onDisk(root))]
    const some = uris.slice(0, 30)
    await Promise.all(stores.map(({ store }, at) => store.transaction(some.map((uri) => write(uri, `by ${at}`)))))
    for (const uri of some) {
      const last = readFileSync(join(root, uri), "utf8")
      expect(await stores[0].texts(uri)).toEqual([last, last === "by 0" ? "by 1" : "by 0", `old ${uri}`])
    }
  })
})
