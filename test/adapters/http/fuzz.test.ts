import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, it, onTestFinished } from "vitest"
import * as ChangeFeed from "../../../src/adapters/http/ChangeFeed.js"
import * as EventStream from "../../../src/adapters/http/EventStream.js"
import * as Protocol from "../../../src/adapters/http/Protocol.js"
import * as Envelope from "../../../src/formats/Envelope.js"
import { createContentHandler } from "../../../src/server.js"
import { memory } from "../../support/http.js"

const utf8 = (text: string) => new TextEncoder().encode(text)
const text = fc.string({ unit: fc.constantFrom(..."a :é🍮\n\u2028", "data:", "id") })

const parse = (bytes: Uint8Array, cuts: ReadonlyArray<number> = []) => {
  const parser = EventStream.parser()
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)), bytes.length].sort((a, b) => a - b)
  return ends.flatMap((end, index) => parser(bytes.subarray(ends[index - 1] ?? 0, end)))
}

describe("the event stream", () => {
  it("reads back what was written, with any line ends and cut anywhere", () => {
    const event = fc.record({ type: fc.constantFrom("change", "resync"), id: fc.nat().map(String), data: text })
    fc.assert(
      fc.property(fc.array(event), fc.constantFrom("\n", "\r\n", "\r"), fc.array(fc.nat()), (events, eol, cuts) => {
        const stream = `\ufeff${events.map(EventStream.encode).join(": comment\n")}`.replaceAll("\n", eol)
        expect(parse(utf8(stream), cuts)).toEqual(events)
      })
    )
  })

  it("makes the same of noise wherever it is cut", () => {
    const piece = fc.oneof(
      fc.constantFrom("\r", "\n", "\n\n", "data", ":", " ", "id: 1").map(utf8),
      fc.uint8Array({ maxLength: 3 })
    )
    fc.assert(
      fc.property(fc.array(piece, { size: "medium" }), fc.array(fc.nat()), (pieces, cuts) => {
        expect(parse(Buffer.concat(pieces), cuts)).toEqual(parse(Buffer.concat(pieces)))
      })
    )
  })

  it("gives up on an event with no end", () => {
    expect(EventStream.parser()(utf8(`data: ${"x".repeat(EventStream.eventLimit)}`))).toBeNull()
  })

  it("takes a change that makes no sense for a resync", () => {
    const odd = [{ type: "create", uri: "../a" }, { type: "move", uri: "a" }, { type: "drop", uri: "a" }, null]
    for (const data of [...odd.map(Envelope.encode), "{"]) expect(ChangeFeed.toSignal(data)).toEqual({ type: "resync" })
  })
})

describe("the envelope", () => {
  const key = fc.constantFrom(
    "a",
    "$date",
    "$bytes",
    "$$date",
    "$",
    "__proto__",
    "constructor",
    "toJSON",
    "rex",
    "value"
  )
  const tree = (leaf: fc.Arbitrary<unknown>) =>
    fc.letrec((tie) => ({
      node: fc.oneof(
        { maxDepth: 4 },
        leaf,
        fc.array(tie("node"), { maxLength: 3 }),
        fc.array(fc.tuple(key, tie("node")), { maxLength: 3 }).map(Object.fromEntries)
      )
    })).node
  const scalar = fc.oneof(fc.string({ unit: "binary" }), fc.integer(), fc.boolean(), fc.constant(null))

  it("keeps any tree of JSON, Dates and bytes", () => {
    fc.assert(
      fc.property(tree(fc.oneof(scalar, fc.date({ noInvalidDate: true }), fc.uint8Array())), (value) => {
        const back = Either.getOrThrow(Envelope.decode(Envelope.encode(value)))
        expect(back).toEqual(value)
        expect(Envelope.encode(back)).toBe(Envelope.encode(value))
      }),
      { numRuns: 500 }
    )
  })

  it("opens damaged text to a value that it can write again, or to a format error", () => {
    fc.assert(
      fc.property(tree(scalar), fc.nat(), fc.nat(3), fc.string({ maxLength: 2 }), (value, at, lost, added) => {
        const whole = JSON.stringify({ rex: 1, value })
        const result = Envelope.decode(
          whole.slice(0, at % whole.length) + added + whole.slice((at % whole.length) + lost)
        )
        if (Either.isLeft(result)) expect(result.left._tag).toBe("ContentFormatError")
        else expect(Either.isRight(Envelope.decode(Envelope.encode(result.right)))).toBe(true)
      }),
      { numRuns: 500 }
    )
    const deep = `{"rex":1,"value":${"[".repeat(100_000)}${"]".repeat(100_000)}}`
    expect(Envelope.decode(deep).left._tag).toBe("ContentFormatError")
  })

  it("never makes the server fail, whatever a call holds", async () => {
    const handler = createContentHandler(memory({ a: "a" }), { readOnly: false })
    onTestFinished(handler.dispose)
    const field = fc.constantFrom(
      "uri",
      "uris",
      "content",
      "data",
      "source",
      "metadata",
      "options",
      "steps",
      "from",
      "to",
      "limit"
    )
    const value = fc.oneof(
      fc.constant("a"),
      fc.constant({ data: "b" }),
      tree(scalar),
      fc.dictionary(field, tree(scalar))
    )
    const name = fc.constantFrom("write", "delete", "move", "transaction", "query", "batch", "directory")
    await fc.assert(
      fc.asyncProperty(
        name,
        fc.oneof(fc.dictionary(field, value, { maxKeys: 2 }), tree(scalar)),
        async (route, input) => {
          const init = { method: "POST", headers: { "content-type": Protocol.mediaType }, body: JSON.stringify(input) }
          expect((await handler(new Request(`http://localhost/.rex/${route}`, init))).status).toBeLessThan(500)
        }
      ),
      { numRuns: 300 }
    )
  })
})

it("spells any revision as a tag that reads back", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: "grapheme" }), { minLength: 1 }), (revisions) => {
      expect(Protocol.fromTags(revisions.map((each) => `W/${Protocol.toTag(each)}`).join(", "))).toEqual(revisions)
    })
  )
})
