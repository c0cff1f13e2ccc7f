/**
 * The links in the strings of structured data, which is an entry's metadata or an Obsidian canvas.
 */
import type { Reference } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import * as BodyLinks from "./BodyLinks.js"
import * as Sites from "./Sites.js"

/** A string, and the keys that lead to it. */
export interface Field {
  readonly keys: ReadonlyArray<string>
  readonly value: string
}

/** A link, with its offsets in the field's value. */
export interface Found extends BodyLinks.Found {
  readonly field: Field
  readonly type?: Reference["type"] | undefined
}

const whole = (field: Field) => ({ field, target: field.value, start: 0, end: field.value.length })

const inText = (path: string, field: Field, read: BodyLinks.Reader): Array<Found> =>
  BodyLinks.inMarkdown(path, field.value, false, read).map((link) => ({ ...link, field }))

const membersOf = (value: unknown): Array<[string, unknown]> =>
  Array.isArray(value) || Metadata.isRecord(value) ? Object.entries(value) : []

/** The links in metadata. The fields in which a page gives its own addresses have none. */
export const inMetadata = (path: string, metadata: unknown, read: BodyLinks.Reader): Array<Found> => {
  const found: Array<Found> = []
  const keys: Array<string> = []
  const inString = (value: string, parent: unknown): Array<Found> => {
    const field = { keys: keys.slice(), value }
    if (keys.length === 3 && keys[0] === "references" && keys[2] === "uri") {
      const { type } = parent as Reference
      return [{ ...whole(field), syntax: "uri", type: type === "embed" || type === "dependency" ? type : "link" }]
    }
    if (/\[\[|\]\(|<[a-z]|\{[{%]/i.test(value)) return inText(path, field, read)
    const isAddress = Sites.addressFields.includes(keys[0] ?? "")
    const pointer = isAddress ? undefined : BodyLinks.inValue(keys.findLast((key) => !/^\d+$/.test(key)) ?? "", value)
    return pointer === undefined ? [] : [{ ...whole(field), ...pointer }]
  }
  const visit = (parent: unknown): void => {
    for (const [key, value] of membersOf(parent)) {
      keys.push(key)
      if (typeof value === "string") for (const link of inString(value, parent)) found.push(link)
      else visit(value)
      keys.pop()
    }
  }
  visit(metadata)
  return found
}

/** The files that a canvas shows, and the links on its cards. */
export const inCanvas = (path: string, canvas: unknown, read: BodyLinks.Reader): Array<Found> =>
  membersOf(Metadata.isRecord(canvas) ? canvas.nodes : undefined).flatMap(([index, node]) =>
    membersOf(node).flatMap(([key, value]): Array<Found> => {
      if (typeof value !== "string") return []
      const field = { keys: ["nodes", index, key], value }
      if (key === "file" || key === "background") return [{ ...whole(field), syntax: "uri", embed: true }]
      return key === "text" ? inText(path, field, read) : []
    })
  )

/** A copy of the data with another string in one field. */
export const withValue = (data: unknown, [key, ...rest]: ReadonlyArray<string>, value: string): unknown => {
  if (key === undefined) return value
  const members = membersOf(data).map(([name, item]) => [name, name === key ? withValue(item, rest, value) : item])
  return Array.isArray(data) ? members.map(([, item]) => item) : Object.fromEntries(members)
}
