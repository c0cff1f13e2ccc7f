// What a server that keeps files owes to a hand-written one. The expected bytes are spelled out here, by Buffer.
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import * as File from "../../src/formats/File.js"
import * as FileCodec from "../../src/formats/FileCodec.js"
import * as ContentStore from "../../src/store/ContentStore.js"

const yaml = "---\r\n# Check this.\r\ntitle:   'Crème'\r\nn: 1 # so far\r\n---\r\nBrûlée.\r\n"
const toml = '+++\n# Check this.\ntitle = "Crème"\nn = 1 # so far\n+++\nBrûlée.\n'
export const malformed = "---\ntitle: Soup: a guide\nn: 1\n---\nBrûlée.\n"

export const encodings = {
  "UTF-8": (text: string) => Buffer.from(text),
  "UTF-8 with a BOM": (text: string) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "a code page": (text: string) => Buffer.from(text, "latin1")
}

const Store = ContentStore.ContentStore

/** Puts a file into the store's adapter, as a copy from a folder does. */
export const putFile = (uri: string, bytes: Uint8Array, attributes?: File.Attributes, metadata = {}) =>
  Effect.flatMap(Store, ({ adapter }) => {
    const contentType = uri.endsWith(".md") ? "text/markdown" : "text/plain"
    const file = File.make(uri, new Uint8Array(bytes), { contentType, metadata }, attributes)
    return adapter.write(uri, { ...FileCodec.viewAny(uri, file, adapter.description.constraints), file }, {})
  })

/** The file that the store's adapter has. */
export const fileAt = (uri: string) =>
  Effect.flatMap(Store, ({ adapter }) =>
    Effect.map(
      adapter.read(uri, { format: "source" }),
      ({ file }) => file && { ...file, bytes: Buffer.from(file.bytes) }
    )
  )

/** Runs a program on a store over this adapter. */
export const over = (adapter) => Effect.provide(Layer.provide(ContentStore.layer(), adapter))

const setN = (uri: string) =>
  Effect.flatMap(Store, (store) => store.update(uri, ({ metadata }) => ({ metadata: { ...metadata, n: 2 } })))

export const describeKeptFiles = (name: string, layer: () => unknown): void => {
  const test = (title: string, body) => it.live(title, () => Effect.gen(body).pipe(over(layer())))

  describe(`files on ${name}`, () => {
    for (const [encoding, encode] of Object.entries(encodings)) {
      const declared = encoding === "a code page" ? { encoding: "windows-1252" } : {}
      test(`in ${encoding} come back the same, and an update changes one field`, function* () {
        for (const [uri, text] of Object.entries({ "yaml.md": yaml, "toml.md": toml })) {
          yield* putFile(uri, encode(text), { mode: 0o600, ...declared })
          expect(yield* fileAt(uri)).toMatchObject({ bytes: encode(text), attributes: { mode: 0o600 } })
          yield* setN(uri)
          const bytes = encode(text.replace("1 #", "2 #"))
          expect(yield* fileAt(uri)).toMatchObject({ bytes, attributes: { mode: 0o600 } })
          expect((yield* (yield* Store).read(uri)).metadata).toEqual({ title: "Crème", n: 2 })
        }
      })

      test(`of plain text in ${encoding} keep that encoding and their mode through edits`, function* () {
        const store = yield* Store
        yield* putFile("a.txt", encode("Crème"), { mode: 0o755, ...declared })
        expect((yield* store.stat("a.txt")).size).toBe(encode("Crème").length)
        yield* setN("a.txt")
        expect(yield* fileAt("a.txt")).toMatchObject({ bytes: encode("Crème"), sidecar: { n: 2 } })
        yield* store.write("a.txt", { data: "Brûlée" })
        expect(yield* fileAt("a.txt")).toMatchObject({ bytes: encode("Brûlée"), attributes: { mode: 0o755 } })
        expect((yield* store.read("a.txt")).data).toBe("Brûlée")
      })

      test(`with malformed frontmatter in ${encoding} come back the same, and can be repaired`, function* () {
        const store = yield* Store
        yield* putFile("a.md", encode(malformed), { mode: 0o640, ...declared })
        expect((yield* fileAt("a.md")).bytes).toEqual(encode(malformed))
        for (const call of [store.read("a.md"), store.stat("a.md")]) {
          expect(yield* Effect.flip(call)).toMatchObject({ _tag: "ContentFormatError", uri: "a.md", line: 2 })
        }
        const repaired = malformed.replace("Soup:", "Soup,")
        yield* store.write("a.md", { data: repaired }, { format: "source" })
        expect(yield* fileAt("a.md")).toMatchObject({ bytes: encode(repaired), attributes: { mode: 0o640 } })
        expect(yield* store.query()).toMatchObject({ total: 1, errors: [] })
      })
    }

    test("in a code page that nobody has named come back the same", function* () {
      for (const [uri, text] of Object.entries({ "a.md": yaml, "b.md": "---\nn: 1\n---\nBrûlée", "c.txt": "Crème" })) {
        yield* putFile(uri, Buffer.from(text, "latin1"))
        expect((yield* fileAt(uri)).bytes).toEqual(Buffer.from(text, "latin1"))
      }
    })

    test("that are malformed are among a query's errors, and never among its matches", function* () {
      const store = yield* Store
      for (const uri of ["p/bad.md", "q/bad.md"]) yield* putFile(uri, Buffer.from(malformed))
      for (const uri of ["p/a.md", "p/z.md"]) yield* putFile(uri, Buffer.from(yaml))
      const many = { $or: Array.from({ length: 300 }, (_, n) => ({ n: { $gte: n } })) }
      for (const [query, uris, total] of [
        [{}, ["p/a.md", "p/z.md"], 2],
        [{ offset: 1, limit: 1 }, ["p/z.md"], 2],
        [{ metadata: { title: { $exists: false } } }, [], 0],
        [{ metadata: { n: 1 }, sortBy: "metadata.n" }, ["p/a.md", "p/z.md"], 2],
        [{ contentType: "text/*", sortBy: "size" }, ["p/a.md", "p/z.md"], 2],
        [{ metadata: many }, ["p/a.md", "p/z.md"], 2]
      ] as const) {
        const found = yield* store.query({ pattern: "p/**", ...query })
        expect([found.entries.map(({ uri }) => uri), found.total]).toEqual([uris, total])
        expect(found.errors).toMatchObject([{ _tag: "ContentFormatError", uri: "p/bad.md", line: 2 }])
      }
      expect(yield* store.exists("p/bad.md")).toBe(true)
      yield* store.delete("p/bad.md")
      expect((yield* store.query()).errors).toMatchObject([{ uri: "q/bad.md" }])
    })

    for (const size of [10, 5000]) {
      test(`keep ${size} bytes of frontmatter that was set aside, in step with their fields`, function* () {
        const store = yield* Store
        const attributes = (n: number) => ({ mode: 0o600, frontmatter: `---\n# ${"x".repeat(size)}\nn: ${n}\n---\n` })
        yield* putFile("a.txt", Buffer.from("Body"), attributes(1), { n: 1 })
        expect((yield* store.adapter.stat("a.txt", { withAttributes: true })).attributes).toEqual(attributes(1))
        expect(yield* store.stat("a.txt")).not.toHaveProperty("attributes")
        yield* setN("a.txt")
        expect(yield* fileAt("a.txt")).toMatchObject({ bytes: Buffer.from("Body"), attributes: attributes(2) })
        yield* store.writeStream("a.txt", Stream.succeed(Buffer.from("Other")))
        expect(yield* fileAt("a.txt")).toMatchObject({ bytes: Buffer.from("Other"), attributes: attributes(2) })
      })
    }
  })
}
