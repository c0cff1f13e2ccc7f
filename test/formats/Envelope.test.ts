import { readFileSync } from "node:fs"
import * as Either from "effect/Either"
import * as fc from "fast-check"
import { expect, test } from "vitest"
import * as Envelope from "../../src/formats/Envelope.js"

const fixture = readFileSync(new URL("../fixtures/envelope/v1.json", import.meta.url), "utf8").trim()
const faultOf = (text) => Either.getOrThrow(Either.flip(Envelope.decode(text)))

const key = fc.oneof(fc.constantFrom("$", "$$", "$date", "$$date", "$bytes", "rex", "constructor"), fc.string())
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(fc.constant(null), fc.boolean(), fc.integer(), fc.string16bits()),
    fc.oneof(fc.date({ noInvalidDate: true }), fc.uint8Array()),
    fc.array(tie("tree"), { maxLength: 4 }),
    fc.dictionary(key, tie("tree"), { maxKeys: 4, noNullPrototype: true })
  )
}))

test("version 1 opens, and is written again byte for byte", () => {
  const { contentType, data, metadata } = Either.getOrThrow(Envelope.decode(fixture))
  expect([data, contentType]).toEqual([Uint8Array.of(0x00, 0xc3, 0x28, 0xff), "image/png"])
  expect(Object.entries(metadata)).toEqual([
    ["date", new Date("2031-01-01T08:00:00.250Z")],
    ["text", "2031-01-01"],
    ["$date", "mine"],
    ["$$bytes", [null, true, 1.5, "Crème 🍮"]],
    ["__proto__", { x: 1 }]
  ])
  expect(Envelope.encode({ data, contentType, metadata })).toBe(fixture)
})

test("a newer version is refused by its number", () => {
  expect(faultOf(fixture.replace('"rex":1', '"rex":2'))).toMatchObject({
    code: "FORMAT_ERROR",
    context: { version: 2 }
  })
})

test.each([
  "",
  "null",
  '{"value":1}',
  '{"rex":"1","value":1}',
  '{"rex":1,"value":{"$date":"soon"}}',
  '{"rex":1,"value":{"$bytes":"*"}}'
])("%j is damaged", (text) => expect(faultOf(text)._tag).toBe("ContentFormatError"))

test("nesting that is too deep to follow is a tagged error", () => {
  expect(faultOf(`{"rex":1,"value":${"[".repeat(200_000)}${"]".repeat(200_000)}}`)._tag).toBe("ContentFormatError")
})

test("any tree comes back exactly, also when its keys look like tags", () => {
  fc.assert(
    fc.property(tree, (value) => {
      expect(Either.getOrThrow(Envelope.decode(Envelope.encode(value)))).toEqual(value)
    })
  )
})

test("a record that is cut short is refused, and one with any character changed never throws", () => {
  fc.assert(
    fc.property(fc.nat(fixture.length - 1), fc.string({ maxLength: 2 }), (at, noise) => {
      expect(faultOf(fixture.slice(0, at))._tag).toBe("ContentFormatError")
      const opened = Envelope.decode(fixture.slice(0, at) + noise + fixture.slice(at + 1))
      if (Either.isLeft(opened)) expect(opened.left._tag).toBe("ContentFormatError")
    }),
    { numRuns: 1000 }
  )
})
