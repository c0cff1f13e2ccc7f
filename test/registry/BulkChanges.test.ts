import { readdirSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, inMemory, onDisk } from "../plugins/support.js"

describe.each([
  ["one store", []],
  ["several stores", [{ contentType: "image/*", storeId: "media" }]]
])("a recursive delete over %s", (_, rules) => {
  const setUp = () => {
    const root = folder({ "real/a.md": "a", "d/b.md": "b" })
    symlinkSync("../real", join(root, "d/alias"))
    const stores = { site: onDisk(root), media: inMemory() }
    return { root, registry: closing(Rex.createContentRegistry({ stores, routing: { rules } })) }
  }

  it.each(["d", "d/alias", "site:d"])("of %s deletes nothing behind a linked folder", async (uri) => {
    const { root, registry } = setUp()
    await expect(registry.delete(uri, { recursive: true })).rejects.toMatchObject({ reason: "name" })
    expect([readdirSync(join(root, "real")), readdirSync(join(root, "d"))]).toEqual([["a.md"], ["alias", "b.md"]])
  })

  it("deletes the one file that it names, as a store does", async () => {
    const { root, registry } = setUp()
    await registry.delete("d/alias/a.md", { recursive: true })
    expect(readdirSync(root, { recursive: true }).filter((path) => path.endsWith(".md"))).toEqual([join("d", "b.md")])
  })

  it("cannot be half of a move", async () => {
    const { root, registry } = setUp()
    await expect(registry.delete("real", { recursive: true, movedTo: "media:e" })).rejects.toThrow(/not both/)
    expect(readdirSync(join(root, "real"))).toEqual(["a.md"])
  })
})

it("leaves history with the old name when the other half of a move is in another store", async () => {
  const history = Rex.createVersioningPlugin()
  const registry = closing(
    Rex.createContentRegistry({
      stores: { site: onDisk(folder()), media: onDisk(folder()) },
      routing: { rules: [{ pattern: "img/**", contentType: "image/*", storeId: "media" }] },
      plugins: [history]
    })
  )
  const content = { data: new Uint8Array([1]) }
  await registry.write("a.png", content)
  const steps = [
    { type: "write", uri: "img/a.png", content, options: { movedFrom: "a.png" } },
    { type: "delete", uri: "a.png", options: { movedTo: "img/a.png", softDelete: true } }
  ]
  await registry.transaction(steps, { atomic: false })
  expect([await history.getDeleted(), await history.getVersions("site:img/a.png")]).toEqual([["a.png"], []])
})
