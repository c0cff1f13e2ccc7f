/**
 * Files as people and other tools write them, which a back end that keeps only values cannot give back.
 */
import * as FastCheck from "effect/FastCheck"
import * as Bytes from "../model/Bytes.js"

/** One file. */
export interface SourceSample {
  readonly name: string
  readonly bytes: Uint8Array
  /** The file after its field `n` has been set to 2, if it has that field. */
  readonly updated?: Uint8Array | undefined
  /** Whether it may have no reading as text and fields. */
  readonly isMalformed?: boolean | undefined
}

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text)

const latin1 = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0))

const utf16 =
  (isLittleEndian: boolean) =>
  (text: string): Uint8Array => {
    const view = new DataView(new ArrayBuffer(text.length * 2))
    for (let index = 0; index < text.length; index++) view.setUint16(index * 2, text.charCodeAt(index), isLittleEndian)
    return new Uint8Array(view.buffer)
  }

const editable = (name: string, text: (n: number) => string, encode = utf8): SourceSample => ({
  name,
  bytes: encode(text(1)),
  updated: encode(text(2))
})

const yaml = (n: number): string =>
  `---\n# Ask first\ntitle:   'Crème'  # working title\n\nn: ${n}\ntags: [ a,b ]\n---\n\nBody 🍮\n`

const marked = (n: number): string => `\ufeff${yaml(n)}`

/** The fixed samples. */
export const files = (): ReadonlyArray<SourceSample> => [
  editable("yaml.md", yaml),
  editable("toml.md", (n) => `+++\n# Ask first\ntitle   = 'Crème'\nn = ${n}\n\n[extra]\nsize = 1_000\n+++\nBody\n`),
  editable("json.md", (n) => `{\n    "title": "Cr\\u00e8me",\n    "n": ${n},\n    "price": 2.50\n}\nBody\n`),
  editable("crlf.md", (n) => yaml(n).replaceAll("\n", "\r\n")),
  editable("bom.md", marked),
  editable("utf-16le.md", marked, utf16(true)),
  editable("utf-16be.md", marked, utf16(false)),
  editable("no-final-newline.md", (n) => `---\nn: ${n}\ntitle: "Soup"\n---\nBody`),
  editable("no-body.md", (n) => `---\nn: ${n}\ntitle: "Soup"\n---`),
  { name: "empty-frontmatter.md", bytes: utf8("---\n---\nBody\n") },
  { name: "only-a-comment.md", bytes: utf8("---\n# TODO\n---\nA\n") },
  { name: "no-frontmatter.md", bytes: utf8("A\n") },
  { name: "empty.md", bytes: new Uint8Array() },
  { name: "malformed.md", bytes: utf8("---\ntitle: Soup: good\n---\n"), isMalformed: true },
  { name: "code-page.md", bytes: latin1("---\ntitle: Crème # brûlée\n---\nDéjà vu\n"), isMalformed: true },
  { name: "code-page.txt", bytes: latin1("Déjà vu\r\n"), isMalformed: true },
  { name: "utf-16le.txt", bytes: utf16(true)("\ufeffCrème\r\n") },
  { name: "bom.csv", bytes: utf8("\ufeffname,price\r\nCrème,2.50\r\n") },
  { name: "binary.bin", bytes: Uint8Array.from({ length: 256 }, (_, index) => 255 - index) }
]

/** Any bytes, often behind the start of a frontmatter block or a byte-order mark. */
export const file = (): FastCheck.Arbitrary<SourceSample> =>
  FastCheck.tuple(
    FastCheck.constantFrom("random.md", "random.txt", "random.bin"),
    FastCheck.constantFrom("", "---\n", "---\nn: 1\n---\n", "+++\n", "{", "\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"),
    FastCheck.uint8Array({ maxLength: 40 })
  ).map(([name, start, rest]) => ({ name, bytes: Bytes.concat([latin1(start), rest]), isMalformed: true }))
