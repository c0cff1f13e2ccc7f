// Few names and values, chosen to be easily confused, so that random queries hit them often.
import * as fc from "fast-check"
import type { MetadataFilter } from "../../../src/model/Filter.js"
import type { Query } from "../../../src/model/Query.js"

// With its 17-byte head, this is a key of exactly the indexed length.
const edge = `${"é".repeat(119)}x`
const day = new Date("2031-01-01")

export const values: ReadonlyArray<unknown> = [
  ...[null, true, false, 0, 1, -1, 0.1, -0.5, 10, 5e-324, -1e300, day.getTime()],
  ...["", "1", "true", "B", "a", "ab", "é", "Ｚ", "😀", "%", "_", "'", "\\"],
  ...[edge.slice(0, -1), edge, `${edge}a`, `${edge}b`, `${edge}${"z".repeat(4000)}😀`],
  ...[day, new Date(day.getTime() + 1), new Date(-8.64e15), new Date(0)],
  ...["2031-01-01", "2031-1-1 05:30 +0530", "2031-01-01T00:00:00.001Z", "2031-02-30", "2031"],
  ...[[], {}, [1], ["a", "b"], [day], ["2031-01-01"], [day, "2031-01-01"], { a: 1, b: 2 }, { b: 2, a: 1 }],
  ...[{ $date: day.toISOString() }, { b: { "": day } }, { "a.b": 1 }]
]

export const isBound = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "number" || value instanceof Date

const leaf = fc.constantFrom(...values)
const key = fc.constantFrom("a", "a", "b", "a.b", "a.0", "", "__proto__", "length", "$schema", "é'\"")
const record = (value: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(key, value), { minLength: 1, maxLength: 6 }).map((pairs) => Object.fromEntries(pairs))

export const metadata = record(fc.oneof(leaf, leaf, fc.array(leaf, { maxLength: 4 }), record(leaf)))
export const contentType = fc.constantFrom("text/plain", "Text/Plain; charset=utf-8", "image/png", "image/svg+xml")

const field = fc.oneof(
  key,
  key,
  fc.constantFrom("a.a", "a.a.b", "a.b.a", "a.", "a.length", "b.1", "a.00", "constructor")
)
const operators = fc.oneof(
  ...["$eq", "$ne", "$contains"].map((name) => leaf.map((value) => ({ [name]: value }))),
  ...["$gt", "$gte", "$lt", "$lte"].map((name) => leaf.filter(isBound).map((value) => ({ [name]: value }))),
  ...["$in", "$nin"].map((name) => fc.array(leaf, { maxLength: 12 }).map((value) => ({ [name]: value }))),
  fc.record({ $gte: leaf.filter(isBound), $lt: leaf.filter(isBound) }),
  fc.record({ $exists: fc.boolean() }),
  fc.record({ $startsWith: leaf.filter((value) => typeof value === "string") })
)
const test = fc.tuple(field, operators).map(([path, tests]) => ({ [path]: tests }))
const combined = (inner: fc.Arbitrary<object>) =>
  fc.oneof(
    test,
    test,
    fc.record({ $not: inner }),
    fc.record({ $or: fc.array(inner, { maxLength: 3 }) }),
    fc.record({ $and: fc.array(inner, { maxLength: 2 }) })
  )
const sometimes = <A>(value: fc.Arbitrary<A>) => fc.oneof(fc.constant(undefined), fc.constant(undefined), value)

export const query: fc.Arbitrary<Query> = fc.record({
  metadata: combined(combined(test)) as fc.Arbitrary<MetadataFilter>,
  pattern: sometimes(fc.constantFrom("é", "*/1*", "{B,😀}/**")),
  contentType: sometimes(fc.subarray(["text/plain", "IMAGE/*", "*/*", "image/png; x=1"])),
  sortBy: fc.oneof(
    fc.constantFrom("name" as const, "size" as const),
    field.filter(Boolean).map((path) => `metadata.${path}` as const)
  ),
  sortDirection: fc.constantFrom("asc" as const, "desc" as const),
  limit: sometimes(fc.nat(20)),
  offset: sometimes(fc.nat(20))
})

const joined = (pieces: ReadonlyArray<string>) =>
  fc
    .array(fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 })
    .map((segments) => segments.map((segment) => segment.join("")).join("/"))

export const path = joined(["a", "a", "b", ".md", "%", "_", "\\", "😀", "é", "[a]", "*", "-", "^"])
export const glob = joined([
  ...["a", "b", ".md", "%", "_", "\\", "\\*", "😀", "[", "{a,b}", "{,a/}", "{a}"],
  ...["*", "*", "*", "**", "**", "?", "[a]", "[!a]", "[a-é]", "[+-9]", "[^😀-😁]", "[]-^]", "[\\\\-]"]
])
