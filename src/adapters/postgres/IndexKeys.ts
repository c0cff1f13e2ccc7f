/**
 * Metadata as byte strings that sort as `Query.sort` does, so that one B-tree serves every filter and every order.
 *
 * A key is a field's 16-byte name, one byte for the section, and the value. Whatever a value means is worked out here
 * by the model's own functions. PostgreSQL only compares bytes, so it cannot disagree about dates or collation.
 */
import { Buffer } from "node:buffer"
import { hash } from "node:crypto"
import * as Envelope from "../../formats/Envelope.js"
import type { Content } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Query from "../../model/Query.js"
import * as Timestamp from "../../model/Timestamp.js"

/**
 * Each value has one key in a section up to `null`: the first five are the kinds of `Query.SortPosition`. Times and
 * containers that sort together may still differ, so they have a second key in one of the later sections.
 */
export const Section = {
  boolean: 0,
  number: 1,
  time: 2,
  text: 3,
  container: 4,
  null: 5,
  timeText: 6,
  date: 7,
  digest: 8
} as const

/** The bytes of a key that come before the value. */
export const headLength = 17

/** The bytes of a key that are indexed. A B-tree's row is limited, so the rest is kept beside them. */
export const indexedLength = 256

const digest = (parent: Uint8Array, child: string | Uint8Array): Buffer => {
  const bytes = typeof child === "string" ? Buffer.from(child, "utf16le") : child
  return Buffer.from(hash("sha256", Buffer.concat([parent, bytes])).slice(0, 32), "hex")
}

const root = /* @__PURE__ */ Buffer.alloc(16)

/** The name under which an entry's content type is kept. No path has it. */
export const typeField: Buffer = /* @__PURE__ */ Buffer.alloc(16, 1)

/** The key that marks a malformed file. No field has it, and any later write of the entry removes it. */
export const malformed: Buffer = /* @__PURE__ */ Buffer.alloc(17, 2)

/** The name of the field at a dotted path. */
export const field = (path: string): Buffer => path.split(".").reduce<Buffer>(digest, root)

/** Eight bytes whose order is that of the numbers. */
const ordered = (value: number): Uint8Array => {
  const bytes = Buffer.allocUnsafe(8)
  bytes.writeDoubleBE(Math.abs(value))
  bytes.writeUInt8(bytes.readUInt8() | 0x80)
  return value < 0 ? bytes.map((byte) => ~byte) : bytes
}

/** A key. With no value, it comes before every other key of its section. */
export const make = (name: Buffer, section: number, value: string | number | Uint8Array = ""): Buffer =>
  Buffer.concat([
    name,
    Uint8Array.of(section),
    typeof value === "number" ? ordered(value) : typeof value === "string" ? Buffer.from(value) : value
  ])

const sortKeys = (_: string, value: unknown): unknown =>
  Metadata.isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value

const sortKey = (name: Buffer, value: unknown): Buffer => {
  // The keys are a stored format, in which an informal date is text. `InformalDates` deals with it.
  if (typeof value === "string" && Timestamp.parse(value) === undefined) return make(name, Section.text, value)
  const position = Query.sortPosition(value)
  return position === undefined ? make(name, Section.null) : make(name, position.kind, position.value)
}

const exactKey = (name: Buffer, value: unknown): Buffer | undefined => {
  if (value instanceof Date) return make(name, Section.date, value.getTime())
  if (typeof value === "string")
    return Timestamp.parse(value) === undefined ? undefined : make(name, Section.timeText, value)
  if (typeof value !== "object" || value === null) return undefined
  return make(name, Section.digest, digest(root, JSON.stringify(Envelope.toJson(value), sortKeys)))
}

const held = (name: Buffer, value: unknown): Array<Buffer> => {
  const exact = exactKey(name, value)
  return exact === undefined ? [sortKey(name, value)] : [sortKey(name, value), exact]
}

/** A field equals the value if it has one of these keys. It never has more than one. */
export const equalTo = (name: Buffer, value: unknown): Array<Buffer> => {
  const exact = value instanceof Date ? undefined : exactKey(name, value)
  if (exact === undefined) return [sortKey(name, value)]
  const time = Timestamp.of(value)
  return time === undefined ? [exact] : [exact, make(name, Section.date, time)]
}

/** The key that a list has if one of its items would have this key in the list's place. */
export const item = (key: Buffer): Buffer => digest(typeField, key)

/** Every key of an entry, once each. */
export const of = ({ contentType, metadata }: Omit<Content, "data">): Array<Buffer> => {
  const values = new Map<string, readonly [Buffer, unknown]>()
  const visit = (name: Buffer, value: unknown): void => {
    if (name !== root) values.set(name.toString("latin1"), [name, value])
    if (!Array.isArray(value) && !Metadata.isRecord(value)) return
    for (const [key, child] of Object.entries(value)) if (!key.includes(".")) visit(digest(name, key), child)
  }
  visit(root, metadata)
  // As in `Metadata.get`, a top-level key with dots wins over nested keys, and no path leads into it.
  for (const [path, value] of Object.entries(metadata)) {
    if (path.includes(".")) values.set(field(path).toString("latin1"), [field(path), value])
  }

  const keys = [make(typeField, Section.text, ContentType.essence(contentType))]
  for (const [name, value] of values.values()) {
    keys.push(...held(name, value))
    if (!Array.isArray(value)) continue
    const items = value.flatMap((each) => held(name, each).map(item))
    for (const key of new Map(items.map((key) => [key.toString("latin1"), key])).values()) keys.push(key)
  }
  return keys
}
