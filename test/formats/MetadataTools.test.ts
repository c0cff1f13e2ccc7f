import * as Schema from "effect/Schema"
import { describe, expect, it } from "vitest"
import { z } from "zod"
import * as Tools from "../../src/middleware/index.js"

const { extractDocumentMetadata, extractImageMetadata, MetadataSchema, validateMetadata } = Tools

describe("extractDocumentMetadata", () => {
  it("finds headings and references outside code, and skips frontmatter", async () => {
    const text = [
      ...[
        "---",
        "title: Not counted",
        "---",
        "# Hello *world*",
        "",
        "See [one](a.md 'A'), [two](a.md) and [top](#top)."
      ],
      ...["![alt text](b.png)", "", "```", "# no [x](c.md)", "```", "Hello world", "---", "<div>three more words</div>"]
    ].join("\n")
    expect(await extractDocumentMetadata(text)).toEqual({
      wordCount: 12,
      readingTime: 1,
      toc: [
        { level: 1, title: "Hello world", id: "hello-world" },
        { level: 2, title: "Hello world", id: "hello-world-1" }
      ],
      references: [
        { uri: "a.md", type: "link", title: "A" },
        { uri: "b.png", type: "embed" }
      ]
    })
  })

  it.each([
    ["", 0],
    ["It's well-known — twice", 3],
    ["我们喜欢音乐。", 3],
    ["ภาษา ไทย", 2],
    ["猫と犬", 3]
  ])("counts the words of %j", async (data, words) =>
    expect((await extractDocumentMetadata({ data })).wordCount).toBe(words)
  )

  it("rounds the reading time up", async () => {
    expect((await extractDocumentMetadata("a ".repeat(201))).readingTime).toBe(2)
    expect((await extractDocumentMetadata("a ".repeat(201), { wordsPerMinute: 50 })).readingTime).toBe(5)
    await expect(extractDocumentMetadata(null)).rejects.toMatchObject({ reason: "argument" })
  })
})

describe("extractImageMetadata", () => {
  const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex")
  // A TIFF directory with Orientation and ModifyDate.
  const exif = Buffer.concat([
    hex("4d4d002a 00000008 0002 0112 0003 00000001 00060000 0132 0002 00000014 00000026 00000000"),
    Buffer.from("2031:01:02 03:04:05\0")
  ])
  const png = hex("89504e470d0a1a0a 0000000d 49484452 00000003 00000002 0802000000 00000000")
  const frame = hex("ffc0 0011 08 0002 0003 03 011100 021100 031100 ffd9")
  const images = {
    jpeg: [hex("ffd8 ffe1 0042 457869660000"), exif, frame],
    png: [png, hex("0000003a 65584966"), exif, hex("00000000")],
    webp: [hex("52494646 58000000 57454250 56503858 0a000000 08000000 020000 010000 45584946 3a000000"), exif]
  }

  it.each(Object.entries(images))("reads the size and Exif data of a %s", async (format, parts) =>
    expect(await extractImageMetadata({ data: Buffer.concat(parts) })).toEqual({
      width: 3,
      height: 2,
      format,
      exif: { Orientation: 6, ModifyDate: new Date("2031-01-02T03:04:05Z") }
    })
  )

  it("reads images without Exif data, and refuses what is no image", async () => {
    expect(await extractImageMetadata(png)).toEqual({ width: 3, height: 2, format: "png" })
    expect(await extractImageMetadata('<svg viewBox="0 0 4 5"></svg>')).toEqual({ width: 4, height: 5, format: "svg" })
    for (const data of ["photo.jpg", png.subarray(0, 18), new Uint8Array()]) {
      await expect(extractImageMetadata(data)).rejects.toMatchObject({ _tag: "ContentFormatError" })
    }
  })
})

it("validateMetadata answers at once for each kind of schema", () => {
  for (const schema of [Schema.Struct({ n: Schema.Number }), z.object({ n: z.number() }), { required: ["n"] }]) {
    expect([{ n: 1 }, {}, null].map((metadata) => validateMetadata(metadata, schema))).toEqual([true, false, false])
  }
  expect(() =>
    validateMetadata(
      {},
      z.object({}).refine(async () => true)
    )
  ).toThrow("cannot wait")
  expect(() => validateMetadata({}, undefined)).toThrow("The schema cannot be used")
})

it("serializes metadata exactly, and refuses what it cannot", () => {
  const metadata = { at: new Date(5), text: "2031-01-01", $date: [null, { n: 1.5 }] }
  expect(Tools.deserializeMetadata(Tools.serializeMetadata(metadata))).toEqual(metadata)
  expect(() => Tools.serializeMetadata({ a: { b: () => {} } })).toThrow("a.b")
  expect(() => Tools.deserializeMetadata('{"rex":99,"value":{}}')).toThrow("Upgrade")
})

it("has a Schema for each kind of metadata", async () => {
  const decode = Schema.decodeUnknownSync(MetadataSchema.Content)
  expect(decode({ createdAt: "1970-01-01", updatedAt: new Date(0) })).toEqual({
    createdAt: new Date(0),
    updatedAt: new Date(0)
  })
  expect(validateMetadata(await extractDocumentMetadata("# A [b](c)"), MetadataSchema.Document)).toBe(true)
  const wrong = {
    Content: { createdAt: "soon" },
    Document: { wordCount: -1 },
    Image: { width: "1" },
    Video: { frameRate: 0 },
    Data: { fields: [1] }
  }
  for (const [kind, metadata] of Object.entries(wrong)) {
    expect([metadata, { other: 1 }].map((each) => validateMetadata(each, MetadataSchema[kind]))).toEqual([false, true])
  }
})
