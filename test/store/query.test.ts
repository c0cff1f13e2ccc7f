import { expect, test } from "vitest"
import { rejection, storeWith } from "../support/stores.js"

const entries = {
  "a.md": {
    data: "aaa",
    metadata: { n: 2, tags: ["x", "y"], at: new Date("2031-01-02"), by: { name: "Ann" }, none: null }
  },
  "b.md": { data: "b", metadata: { n: 10, tags: ["y"], at: "2031-01-01 23:00:00 -0200", by: { name: "Bo" } } },
  "docs/c.md": { data: "cc", metadata: { n: "3", at: "soon", "by.name": "Cy" } },
  "docs/deep/d.png": { data: new Uint8Array(9) }
}
const uris = async (query) =>
  (await storeWith(entries).query(query)).entries
    .map(({ uri }) => (uri[0] === "d" ? uri.at(uri.lastIndexOf("/") + 1) : uri[0]))
    .join("")

test.each([
  [{ n: 2 }, "a"],
  [{ n: { $ne: 2 } }, "bcd"],
  [{ n: { $gt: 2 } }, "b"],
  [{ n: { $gte: 2, $lt: 10 } }, "a"],
  [{ n: { $lte: "3" } }, "c"],
  [{ n: { $in: [2, "3"] } }, "ac"],
  [{ n: { $nin: [2, "3"] } }, "bd"],
  [{ n: { $not: { $gt: 2 } } }, "acd"],
  [{ tags: { $contains: "x" } }, "a"],
  [{ tags: ["y"] }, "b"],
  [{ "tags.0": "y" }, "b"],
  [{ "tags.length": { $exists: true } }, ""],
  [{ "by.name": { $startsWith: "B" } }, "b"],
  [{ "by.name": { $contains: "y" } }, "c"],
  [{ none: { $exists: true } }, "a"],
  [{ toString: { $exists: true } }, ""],
  [{ at: { $gt: new Date("2031-01-02") } }, "b"],
  [{ at: new Date("2031-01-02T01:00:00Z") }, "b"],
  [{ at: "2031-01-02" }, "a"],
  [{ $or: [{ n: 2 }, { $and: [{ n: 10 }, { $not: { tags: [] } }] }] }, "ab"]
])("the filter %j finds %s", async (metadata, expected) => {
  expect(await uris({ metadata })).toBe(expected)
})

test.each([
  [{ sortBy: "metadata.n" }, "abcd"],
  [{ sortBy: "metadata.n", sortDirection: "desc" }, "cbad"],
  [{ sortBy: "metadata.at" }, "abcd"],
  [{ sortBy: "metadata.missing", sortDirection: "desc" }, "abcd"],
  [{ sortBy: "size" }, "bcad"],
  [{ sortDirection: "desc", offset: 1, limit: 2 }, "cb"],
  [{ contentType: "image/*" }, "d"],
  [{ pattern: "docs/*" }, "c"]
])("the query %j gives %s", async (query, expected) => {
  expect(await uris(query)).toBe(expected)
})

test("the total counts every page, and a result is the caller's own", async () => {
  const store = storeWith(entries)
  const { entries: page, total } = await store.query({ limit: 1 })
  page[0].metadata.tags.push("z")
  expect([total, (await store.getMetadata("a.md")).tags]).toEqual([4, ["x", "y"]])
})

test.each([
  [{ metadata: { n: { $regex: "x" } } }, "$regex"],
  [{ metadata: { $nor: [] } }, "$nor"],
  [{ metadata: { n: { $in: 1 } } }, "a list"],
  [{ metadata: { n: undefined } }, "$exists"],
  [{ metadata: { n: /x/ } }, "RegExp"],
  [{ limit: -1 }, "limit"],
  [{ sortBy: "title" }, "metadata.<path>"],
  [{ where: {} }, "where"]
])("the query %j is refused", async (query, cause) => {
  expect(await rejection(storeWith({}).query(query))).toMatchObject({
    _tag: "ContentOperationError",
    operation: "query",
    message: expect.stringContaining(cause)
  })
})

test("a filter may nest 32 levels and no more", async () => {
  const nested = (levels) => ({
    metadata: Array.from({ length: levels - 1 }).reduce((inner) => ({ $and: [inner] }), { n: 2 })
  })
  expect(await uris(nested(32))).toBe("a")
  expect((await rejection(uris(nested(33))))._tag).toBe("ContentLimitError")
})

test.each([
  [undefined, { recursive: false }, ["a.md", "b.md"]],
  ["docs", {}, ["docs/c.md", "docs/deep/d.png"]],
  ["docs", { recursive: false }, ["docs/c.md"]],
  ["docs/**", { depth: 1 }, ["docs/c.md"]],
  ["*/c.md", { recursive: false }, ["docs/c.md"]],
  ["*.md", { recursive: true }, ["a.md", "b.md", "docs/c.md"]],
  ["a.md", {}, ["a.md"]],
  ["**", { contentTypes: ["image/png"] }, ["docs/deep/d.png"]],
  ["**", { metadataFilter: { tags: { $contains: "y" } }, sortBy: "size" }, ["b.md", "a.md"]],
  ["**", { sortBy: "size", sortDirection: "desc", depth: 2, limit: 2 }, ["a.md", "docs/c.md"]],
  ["**", { sortDirection: "desc", offset: 2 }, ["b.md", "a.md"]]
])("list(%j, %j)", async (pattern, options, expected) => {
  expect(await storeWith(entries).list(pattern, options)).toEqual(expected)
})
