import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as v from "valibot"
import { describe, expect, it } from "vitest"
import { z } from "zod"
import * as Validator from "../../src/formats/Validator.js"

const content = (fields) => ({ data: "", contentType: "text/markdown", metadata: {}, ...fields })
const issues = (schema, fields) => Effect.runPromise(Validator.issues(schema, content(fields)))
const paths = async (schema, fields) => (await issues(schema, fields)).map(({ path }) => path).sort()

const kinds = {
  Effect: Schema.Struct({
    title: Schema.String,
    author: Schema.optional(Schema.Struct({ "e/m é": Schema.String })),
    tags: Schema.optional(Schema.Array(Schema.Literal("a", "b")))
  }),
  zod: z.object({
    title: z.string(),
    author: z.object({ "e/m é": z.string() }).optional(),
    tags: z.array(z.enum(["a", "b"])).optional()
  }),
  "async valibot": v.objectAsync({
    title: v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true)
    ),
    author: v.optional(v.object({ "e/m é": v.string() })),
    tags: v.optional(v.array(v.picklist(["a", "b"])))
  }),
  JSON: Object.freeze({
    type: "object",
    required: ["title"],
    properties: {
      author: { $ref: "#/$defs/author" },
      tags: { type: "array", items: { anyOf: [{ const: "a" }, { const: "b" }] } }
    },
    $defs: { author: { required: ["e/m é"], properties: { "e/m é": { type: "string" } } } }
  })
}

describe.each(Object.entries(kinds))("a schema of %s", (_, schema) => {
  it("gives each fault once, with its exact path", async () => {
    expect(await paths(schema, { metadata: { title: "T", other: 1 } })).toEqual([])
    expect(await paths(schema, { metadata: { author: {}, tags: ["a", "c"] } })).toEqual([
      "author.e/m é",
      "tags.1",
      "title"
    ])
    expect(await paths(schema, { metadata: { title: "T", author: { "e/m é": 1 } } })).toEqual(["author.e/m é"])
  })

  it("checks JSON data as its value, also when it comes as bytes", async () => {
    const json = (text) => ({ contentType: "application/json", data: new TextEncoder().encode(text) })
    expect(await paths({ data: schema }, json('{"title":"T"}'))).toEqual([])
    expect(await paths({ metadata: schema, data: schema }, json("{}"))).toEqual(["data.title", "title"])
    expect(await paths({ data: schema }, json("{"))).toEqual(["data"])
  })
})

it("checks text that comes as bytes as text, and other bytes as bytes", async () => {
  expect(await paths({ data: z.literal("é") }, { data: Uint8Array.of(0xc3, 0xa9) })).toEqual([])
  expect(await paths({ data: z.string() }, { data: Uint8Array.of(0xe9) })).toEqual(["data"])
  expect(
    await paths({ data: Schema.Uint8ArrayFromSelf }, { data: Uint8Array.of(1), contentType: "image/png" })
  ).toEqual([])
})

it("shows JSON Schema a Date as ISO text, which is a date if it is midnight", async () => {
  const schema = (format) => ({ properties: { at: { type: "string", format } }, additionalProperties: false })
  expect(await paths(schema("date-time"), { metadata: { at: new Date(1), extra: 1 } })).toEqual(["extra"])
  expect(await paths(schema("date"), { metadata: { at: new Date(0) } })).toEqual([])
  expect(await paths(schema("date"), { metadata: { at: "2031-01-01" } })).toEqual([])
  expect(await paths(schema("date"), { metadata: { at: new Date(1) } })).toEqual(["at"])
})

it.each([
  [{ type: "strnig" }, "#/type must be"],
  [{ properties: { a: { required: true } } }, "#/properties/a/required must be"],
  [{ properties: { a: "string" } }, "#/properties/a must be an object"],
  [{ properties: { a: { $ref: "#/$defs/none" } } }, "points to nothing"],
  [{ properties: { a: { pattern: "(" } } }, "Invalid regular expression"],
  [{ title: "string" }, "no keyword"],
  [{ title: Schema.String }, "another kind"],
  [{ name: z.string() }, "another kind"],
  [{ metadata: "x" }, "not a plain object"]
])("refuses the mistaken schema %#", async (schema, cause) => {
  const error = await Effect.runPromise(Effect.flip(Validator.validate(schema, content({}), "a.md")))
  expect([error.reason, error.message]).toEqual(["argument", expect.stringContaining(cause)])
})

it("reports a schema that throws as a failure, not a defect", async () => {
  const boom = () => JSON.parse("{")
  for (const schema of [Schema.Unknown.pipe(Schema.filter(boom)), v.pipe(v.unknown(), v.check(boom))]) {
    expect((await Effect.runPromise(Effect.flip(Validator.issues(schema, content({}))))).reason).toBe("callback")
  }
})
