/**
 * SQL text with its values kept apart. A value in a template is a parameter or a quoted literal, and a name is always quoted.
 *
 * A client's own template tag is not used, because it renames identifiers and columns as its owner configured it to.
 */
import { Buffer } from "node:buffer"
import * as Bytes from "../../model/Bytes.js"

/** A statement, or a part of one. There is a value between each two pieces of text. */
export class Sql {
  constructor(
    readonly pieces: ReadonlyArray<string>,
    readonly values: ReadonlyArray<unknown>
  ) {}
}

const assemble = (texts: ReadonlyArray<string>, parts: ReadonlyArray<unknown>): Sql => {
  const pieces: Array<string> = []
  const values: Array<unknown> = []
  let open = texts[0] ?? ""
  for (const [index, part] of parts.entries()) {
    const inner = part instanceof Sql ? part : new Sql(["", ""], [part])
    for (const [position, value] of inner.values.entries()) {
      pieces.push(open + inner.pieces[position])
      values.push(value)
      open = ""
    }
    open += `${inner.pieces.at(-1)}${texts[index + 1] ?? ""}`
  }
  return new Sql([...pieces, open], values)
}

/** The template tag. A nested `Sql` is spliced in. */
export const sql = (texts: TemplateStringsArray, ...parts: ReadonlyArray<unknown>): Sql => assemble(texts, parts)

/** The parts, with a separator between them. */
export const join = (parts: ReadonlyArray<Sql>, separator: ", " | " AND " | " OR " | " UNION ALL "): Sql =>
  assemble(["", ...parts.slice(1).map(() => separator)], parts)

/** A condition that holds if all of these do. */
export const all = (parts: ReadonlyArray<Sql>): Sql => (parts.length === 0 ? sql`true` : sql`(${join(parts, " AND ")})`)

/** A condition that holds if any of these does. */
export const any = (parts: ReadonlyArray<Sql>): Sql => (parts.length === 0 ? sql`false` : sql`(${join(parts, " OR ")})`)

/** A qualified name. */
export const name = (...parts: ReadonlyArray<string>): Sql =>
  new Sql([parts.map((part) => `"${part.replaceAll('"', '""')}"`).join(".")], [])

/** A whole number in the text itself, for a script of several statements, which can have no parameters. */
export const integer = (value: number): Sql => new Sql([value.toFixed(0)], [])

/** The text to send, with `$1`, `$2` and so on for the values. */
export const text = ({ pieces }: Sql): string => pieces.reduce((joined, piece, index) => `${joined}$${index}${piece}`)

// An E string means the same whatever `standard_conforming_strings` is, and the driver always sends UTF-8.
const quoted = (value: string): string => `E'${value.replace(/['\\]/g, "$&$&")}'`

const bufferOf = ({ buffer, byteLength, byteOffset }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, byteLength)

const element = (value: unknown): string => {
  if (value === null) return "NULL"
  return Bytes.isBytes(value)
    ? `"\\\\x${bufferOf(value).toString("hex")}"`
    : `"${String(value).replace(/["\\]/g, "\\$&")}"`
}

const literal = (value: unknown): string => {
  if (value === null) return "NULL"
  if (Bytes.isBytes(value)) return `decode('${bufferOf(value).toString("base64")}', 'base64')`
  return quoted(Array.isArray(value) ? `{${value.map(element).join(",")}}` : String(value))
}

/** Several statements as one message. The protocol gives that no parameters, so each value is a quoted literal. */
export const script = (statements: ReadonlyArray<Sql>): string =>
  statements
    .map(({ pieces, values }) => pieces.reduce((joined, piece, index) => joined + literal(values[index - 1]) + piece))
    .join(";\n")
