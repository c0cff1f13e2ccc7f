// Files as people write them, and a check that an adapter keeps them. It runs in Node and in a page.
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { ContentAdapter } from "../../src/adapters/ContentAdapter.js"
import * as File from "../../src/formats/File.js"
import * as FileCodec from "../../src/formats/FileCodec.js"
import * as Pattern from "../../src/model/Pattern.js"

const units = (text: string) => Array.from({ length: text.length }, (_, index) => text.charCodeAt(index))
const utf8 = (text: string) => new TextEncoder().encode(text)
const marked = (text: string) => utf8(`\ufeff${text}`)
const latin = (text: string) => Uint8Array.from(units(text))
const wide = (text: string) => Uint8Array.from(units(`\ufeff${text}`).flatMap((unit) => [unit & 255, unit >> 8]))

const yaml = "---\n# Café\ntitle:   'Tea'  # short\ncount: 1 # cups\n---\nCrème, version one\n"

/** The code page of the samples that are in one. */
export const encoding = "windows-1252"

/** Each file's text, and how that is encoded. */
export const samples: Record<string, readonly [text: string, encode: (text: string) => Uint8Array]> = {
  "comments.md": [yaml, utf8],
  "crlf.md": [yaml.replaceAll("\n", "\r\n"), utf8],
  "toml.md": ["+++\n# Café\ncount = 1 # cups\n+++\nversion one\n", utf8],
  "bom.md": [yaml, marked],
  "utf16.md": [yaml, wide],
  "latin.md": [yaml, latin],
  "latin-head.md": [yaml.replace("Crème", "Cream"), latin],
  "bare-bom.md": ["version one\n", marked],
  "malformed.md": ["---\ntitle: [never closed\n---\nCrème\n", utf8],
  "malformed-utf16.md": ["---\ntitle: [never closed\n---\nCrème\n", wide],
  "plain.txt": ["Crème, version one\n", utf8],
  "bom.csv": ["Crème, version one\n", marked],
  "utf16.txt": ["Crème, version one\n", wide],
  "latin.txt": ["Crème, version one\n", latin],
  "photo.png": ["\x89PNG\0\xff", latin]
}

const isMalformed = (uri: string) => uri.startsWith("malformed")
const types = { md: "text/markdown", txt: "text/plain", csv: "text/csv", png: "image/png" }
const bytesOf = (uri: string, change = (text: string) => text) => samples[uri][1](change(samples[uri][0]))

/** Writes every sample as a file with the mode 0600. */
export const writeAll = Effect.gen(function* () {
  const adapter = yield* ContentAdapter
  for (const uri of Object.keys(samples)) {
    const label = { contentType: types[uri.split(".")[1]], metadata: { count: 1 } }
    const file = File.make(uri, bytesOf(uri), label, { mode: 0o600, ...(uri.startsWith("latin") && { encoding }) })
    yield* adapter.write(uri, { ...FileCodec.viewAny(uri, file, {}), file }, {})
  }
})

/** Reads and edits what `writeAll` wrote. Gives what was seen and what should have been, to be compared. */
export const inspect = Effect.gen(function* () {
  const adapter = yield* ContentAdapter
  const [seen, wanted] = [{}, {}]
  const note = (what: string, found: unknown, right: unknown) => {
    seen[what] = found
    wanted[what] = right
  }
  const compare = (step: string, uri: string, bytes: Uint8Array) =>
    Effect.map(adapter.read(uri, { format: "source" }), ({ file }) =>
      note(`${uri} ${step}`, [String(file?.bytes), file?.attributes?.mode], [String(bytes), 0o600])
    )
  const tagOf = Effect.match({ onFailure: ({ _tag }) => _tag, onSuccess: () => "ok" })

  const { errors } = yield* Effect.map(Stream.runCollect(adapter.scan(Pattern.all, {})), (all) => ({
    errors: Array.from(all).filter((each) => each instanceof Error)
  }))
  note("errors", errors.map(({ uri }) => uri).sort(), Object.keys(samples).filter(isMalformed).sort())

  for (const [uri, [text]] of Object.entries(samples)) {
    yield* compare("as written", uri, bytesOf(uri))
    if (isMalformed(uri)) {
      const outcomes = [yield* tagOf(adapter.read(uri, {})), yield* tagOf(adapter.stat(uri, {}))]
      note(
        `${uri} read`,
        [...outcomes, yield* adapter.exists(uri, {})],
        ["ContentFormatError", "ContentFormatError", true]
      )
      const { contentType, data, metadata } = yield* adapter.read(uri, { format: "bytes" })
      yield* adapter.write(uri, { contentType, data, metadata }, {})
      yield* compare("written back", uri, bytesOf(uri))
      note(`${uri} deleted`, yield* adapter.delete(uri, {}), true)
      continue
    }
    const { attributes } = yield* adapter.stat(uri, { withAttributes: true })
    note(`${uri} stat`, attributes?.mode, 0o600)
    if (!/^(?:---|\+\+\+)/.test(text)) {
      note(`${uri} bytes`, String((yield* adapter.read(uri, { format: "bytes" })).data), String(bytesOf(uri)))
    }
    const { contentType, data, metadata } = yield* adapter.read(uri, {})
    const edited = "count" in metadata ? { ...metadata, count: 2 } : metadata
    const recount = (text: string) => text.replace("1 # cups", "2 # cups")
    yield* adapter.write(uri, { contentType, data, metadata: edited }, {})
    yield* compare("with a new field", uri, bytesOf(uri, recount))
    if (uri.endsWith(".png")) continue
    const reword = (text: string) => text.replace("version one", "version two")
    const body = typeof data === "string" ? data : new TextDecoder().decode(data)
    yield* adapter.write(uri, { contentType, data: reword(body), metadata: edited }, {})
    yield* compare(
      "with a new body",
      uri,
      bytesOf(uri, (text) => reword(recount(text)))
    )
  }
  return { seen, wanted }
})
