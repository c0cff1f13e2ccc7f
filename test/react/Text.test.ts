import fc from "fast-check"
import { expect, test } from "vitest"
import { createContentRegistry, createMemoryAdapter, createReferencesPlugin, withPlugins } from "../../src/promise.js"
import * as Attachments from "../../src/react/editing/text/Attachments.js"
import * as Differences from "../../src/react/editing/text/Differences.js"
import { storeOver } from "../support/stores.js"

const image = (name, bytes = [1]) => new File([new Uint8Array(bytes)], name, { type: "image/png" })
const bytesAt = async (store, uri) => [...(await store.read(uri, { format: "bytes" })).data]
const textOf = (...units) => fc.array(fc.constantFrom(...units)).map((all) => all.join(""))

test("the changes between two texts turn one into the other", () => {
  const text = textOf("a", "bc", " ", "\n", "😀", "😁")
  fc.assert(
    fc.property(text, text, (before, after) => {
      const apply = (all, { from, insert, to }) => all.slice(0, from) + insert + all.slice(to)
      expect(Differences.between(before, after).reduceRight(apply, before)).toBe(after)
    })
  )
})

test("the link to an image leads to it, whatever the names of the image and its folder", async () => {
  const name = textOf(..."aé日😀 .%20()[]<>#?&;:*_`$=|\\'\"^~!@{}", "e\u0301", "&amp;", "%%", "nul")
  const folder = fc.constantFrom(undefined, "/", "./", "./a b", "x#y/[z]", "100% (é)")
  const vault = fc.option(fc.record({ attachmentFolderPath: folder, useMarkdownLinks: fc.boolean() }), {
    nil: undefined
  })
  await fc.assert(
    fc.asyncProperty(name, vault, async (name, vault) => {
      const references = createReferencesPlugin({ links: vault ? "obsidian" : "paths" })
      const store = withPlugins(references)(storeOver())
      const link = await Attachments.add(store, "n (1)/a.md", image(`${name}.png`), vault)
      const stored = await store.list()
      await store.write("n (1)/a.md", { data: `Before ${link} after` })
      expect([stored.length, await references.getReferences("n (1)/a.md")]).toEqual([1, stored])
      await store.dispose()
    }),
    { numRuns: 40 }
  )
})

test("images that race for a name are all kept, where the vault's own settings say", async () => {
  const store = storeOver()
  await store.write(".obsidian/app.json", { data: '{"attachmentFolderPath":"./att","useMarkdownLinks":true}' })
  const links = await Promise.all(
    [1, 2].map((byte) => Attachments.add(store, "n/a.md", image("p.png", [byte]), undefined))
  )
  expect(links).toEqual(["![p](att/p.png)", "![p](att/p-2.png)"])
  expect([await bytesAt(store, "n/att/p.png"), await bytesAt(store, "n/att/p-2.png")]).toEqual([[1], [2]])
})

test("in a registry, an image is read at the URI beside its page", async () => {
  const stores = { site: storeOver(), docs: storeOver(), media: storeOver(createMemoryAdapter()) }
  const routing = { rules: [{ contentType: "image/*", storeId: "media" }] }
  const registry = createContentRegistry({ stores, routing })
  expect(await Attachments.add(registry, "docs://n/a.md", image("p.png"), undefined)).toBe("![p](p.png)")
  expect(await Attachments.add(registry, "n/a.md", image("p.png", [2]), undefined)).toBe("![p](p.png)")
  expect([await bytesAt(registry, "docs://n/p.png"), await bytesAt(registry, "n/p.png")]).toEqual([[1], [2]])
  await registry.dispose()
})
