import * as Fs from "node:fs"
import { setTimeout as sleep } from "node:timers/promises"
import { describe, expect, it } from "vitest"
import { open, settled, site } from "./support.js"

/** A site, and the signals of its adapter. `drained` gives those so far, once a later change has come through. */
const watched = async (files = {}, options = {}) => {
  const made = site({ ...files, "~": "start" }, options)
  const seen = []
  let marker = ""
  let markers = 0
  await settled()
  made.store.onChange(({ content, from, type, uri }) => {
    if (uri === "~") marker = String(Buffer.from(content?.data ?? ""))
    else seen.push([type, from, uri, content?.data, content?.metadata.n].filter((part) => part !== undefined).join(" "))
  })
  const mark = async () => {
    const text = String(++markers)
    // It is written again and again, since the first may come before watching has started.
    await expect
      .poll(
        () => {
          if (marker !== text) Fs.writeFileSync(made.at("~"), text)
          return marker
        },
        { interval: 150 }
      )
      .toBe(text)
  }
  const drained = async () => {
    await mark()
    return seen.splice(0)
  }
  await made.store.exists("~")
  await mark()
  return { ...made, seen, drained }
}

describe.each([
  ["events", {}],
  ["polling", { watchOptions: { interval: 10 } }]
])("watching by %s", (_, options) => {
  it("ends on the final content", async () => {
    const { at, seen } = await watched({ "a.md": "old" }, options)
    Fs.truncateSync(at("a.md"))
    await sleep(30)
    Fs.writeFileSync(at("a.md"), "one")
    await sleep(1)
    Fs.writeFileSync(at("a.md"), "two")
    await expect.poll(() => seen.at(-1)).toBe("update a.md two")
  })

  it("takes a save by rename for an update", async () => {
    const { at, seen } = await watched({ "a.md": "old" }, options)
    for (const text of ["one", "two"]) {
      Fs.writeFileSync(at("a.md.tmp"), text)
      Fs.renameSync(at("a.md.tmp"), at("a.md"))
      await expect.poll(() => seen.at(-1)).toBe(`update a.md ${text}`)
    }
    expect(seen).toEqual(["update a.md one", "update a.md two"])
  })

  it("follows a folder that is removed and made again, however quickly", async () => {
    const { at, seen } = await watched({ "d/a.md": "a", "d/e/b.md": "b" }, options)
    Fs.rmSync(at("d"), { recursive: true })
    Fs.mkdirSync(at("d/e"), { recursive: true })
    await expect.poll(() => seen.toSorted()).toEqual(["delete d/a.md", "delete d/e/b.md"])
    Fs.writeFileSync(at("d/e/c.md"), "c")
    await expect.poll(() => seen.slice(2)).toEqual(["create d/e/c.md c"])
    Fs.renameSync(at("d"), at("f"))
    await expect.poll(() => seen.slice(3).sort()).toEqual(["create f/e/c.md c", "delete d/e/c.md"])
    Fs.writeFileSync(at("f/e/c.md"), "again")
    await expect.poll(() => seen.at(-1)).toBe("update f/e/c.md again")
  })

  it("reports its own changes once, and nothing for what is not content", async () => {
    const { at, drained, store } = await watched({ ".git/HEAD": "" }, options)
    await store.write("new/a.txt", { data: "one", metadata: { n: 1 } })
    await store.write("new/a.txt", { data: "two" })
    await store.write("new/a.txt", { data: "two" })
    await store.move("new/a.txt", "b.txt")
    await store.transaction([
      { type: "write", uri: "c.md", content: { data: "c" } },
      { type: "delete", uri: "b.txt" }
    ])
    Fs.writeFileSync(at(".git/HEAD"), "changed")
    expect(await drained()).toEqual([
      ...["create new/a.txt one 1", "update new/a.txt two 1", "move new/a.txt b.txt two 1"],
      ...["create c.md c", "delete b.txt"]
    ])
    expect(await drained()).toEqual([])
  })

  it("reports another store's change of a sidecar alone", async () => {
    const { folder, seen } = await watched({ "d/a.txt": "a" }, options)
    const other = open(folder)
    for (const metadata of [{ n: 1 }, { n: 2 }, {}, { n: 3 }]) {
      await other.write("d/a.txt", { data: "a", metadata })
      await expect.poll(() => seen.splice(0)).toEqual([`update d/a.txt a ${metadata.n ?? ""}`.trim()])
    }
  })
})

describe("watching", () => {
  it("outlives the root's removal, and sees through a link", async () => {
    const { at, folder, seen, store } = await watched({ "a.md": "a" })
    Fs.rmSync(folder, { recursive: true })
    await expect.poll(() => seen.splice(0)).toEqual(["delete a.md"])
    await expect(store.query()).rejects.toMatchObject({ _tag: "ContentAdapterError" })
    Fs.mkdirSync(folder)
    Fs.writeFileSync(at("b.md"), "b")
    Fs.symlinkSync("b.md", at("link.md"))
    await expect.poll(() => seen.toSorted()).toEqual(["create b.md b", "create link.md b"])
    Fs.writeFileSync(at("b.md"), "c")
    await expect.poll(() => seen.slice(2).sort()).toEqual(["update b.md c", "update link.md c"])
  })

  it("reports what is there with ignoreInitial: false", async () => {
    const { seen } = await watched({ "a.md": "a" }, { watchOptions: { ignoreInitial: false } })
    expect(seen).toEqual(["create a.md a"])
  })

  it("reports only its own changes with watch: false", async () => {
    const { at, store } = site({}, { watch: false })
    const seen = []
    store.onChange(({ uri }) => seen.push(uri))
    await store.exists("outside.md")
    Fs.writeFileSync(at("outside.md"), "")
    await settled()
    await store.write("own.md", { data: "" })
    await expect.poll(() => seen).toEqual(["own.md"])
    expect(store.hasCapability("watch")).toBe(false)
  })
})
