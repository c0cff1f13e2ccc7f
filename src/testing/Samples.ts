/**
 * Generators of content that lean towards what back ends get wrong.
 */
import * as FastCheck from "effect/FastCheck"
import type { Content, ContentMetadata } from "../model/Content.js"

/** Text that a careless back end takes for something else. */
export const awkwardTexts: ReadonlyArray<string> = [
  ...["", "007", "false", "null", "base64:QQ==", '{"$bytes":"QQ=="}', "a\r\nb\n", " end ", "a\0b", "e\u0301 🍮"],
  "---\nx: 1\n---\nhi"
]

/** Metadata that a careless back end changes. */
export const awkwardMetadata = (): ContentMetadata => ({
  title: "Crème 🍮\nline 2",
  date: new Date("2031-01-01T08:00:00.123Z"),
  spellings: ["2031-01-01", "2031-01-01T08:00:00.123Z", "true", "1.10", "no", "12:30", "null", "", 'it\'s \\ "so"'],
  nested: { days: [new Date("1969-07-20T00:00:00Z")], empty: {}, none: [], nothing: null },
  numbers: [0, -1.5, 1e21, 2 ** 53 - 1, 1e-7],
  $date: "not a tag",
  tagged: { $date: "2031-01-01T00:00:00.000Z" },
  "dotted.key": true
})

/** Any text without a byte-order mark, which belongs to a file's encoding and not to its text. */
export const text = (): FastCheck.Arbitrary<string> =>
  FastCheck.string({ unit: "binary", maxLength: 40 }).filter((value) => !/[\0\ufeff]/.test(value))

/** Any metadata. */
export const metadata = (): FastCheck.Arbitrary<ContentMetadata> => {
  const key = FastCheck.constantFrom("a", "title", "two words", "é", "$ref", "1", "a:b")
  const { value } = FastCheck.letrec((tie) => ({
    value: FastCheck.oneof(
      { maxDepth: 2 },
      FastCheck.constantFrom(null, true, false),
      FastCheck.integer(),
      FastCheck.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
      text(),
      FastCheck.date({ min: new Date("1900-01-01"), max: new Date("2200-01-01"), noInvalidDate: true }),
      FastCheck.array(tie("value"), { maxLength: 3 }),
      FastCheck.dictionary(key, tie("value"), { maxKeys: 3 })
    )
  }))
  return FastCheck.dictionary(key, value, { maxKeys: 4 })
}

/** Small content of a text type or a binary one. */
export const content = (): FastCheck.Arbitrary<Content> => {
  const fields = FastCheck.record(
    { n: FastCheck.nat(3), on: FastCheck.constant(new Date("2031-01-01T08:00:00Z")) },
    { requiredKeys: [] }
  )
  return FastCheck.oneof(
    FastCheck.record({
      data: FastCheck.string({ maxLength: 8 }),
      contentType: FastCheck.constantFrom("text/plain", "text/markdown"),
      metadata: fields
    }),
    FastCheck.record({
      data: FastCheck.uint8Array({ maxLength: 8 }),
      contentType: FastCheck.constant("application/octet-stream"),
      metadata: fields
    })
  )
}
