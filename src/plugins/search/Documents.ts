/**
 * An entry as search keeps it: its title, its keywords and its body, as plain text.
 */
import type { Content, ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as PlainText from "./PlainText.js"
import * as Utf8 from "./Utf8.js"

/** It is plain data, so that it can be saved and passed between threads. */
export interface Document {
  /** UTF-8, with a line for each field. */
  readonly text: Uint8Array
  /** Of the fields as strings. */
  readonly lengths: ReadonlyArray<number>
}

/** How much of an entry is indexed. */
const maxCharacters = 1_000_000

const joined = (...values: ReadonlyArray<unknown>): string =>
  values
    .flat()
    .filter((value) => typeof value === "string" || typeof value === "number")
    .join(" ")
    .replace(/[\s\p{Cc}]{2,}|[^\S ]|\p{Cc}/gu, " ")
    .trim()

const headOf = (uri: string, metadata: ContentMetadata): readonly [title: string, keywords: string] => {
  const { categories, description, keywords, summary, tags, title } = metadata
  const name = ContentUri.basename(uri).replace(/\.\w+$/, "")
  return [joined(title), joined(description, summary, tags, categories, keywords, name)]
}

/** The document for an entry with this body. Bytes must be well-formed UTF-8, and no more than `maxCharacters`. */
export const make = (
  uri: string,
  { contentType, metadata }: Omit<Content, "data">,
  body: string | Uint8Array
): Document => {
  const markup = ContentType.isMarkdown(contentType) ? "markdown" : /html|xml/.test(contentType) ? "html" : "none"
  const [title, keywords] = headOf(uri, metadata)
  const head = Utf8.encode(`${title}\n${keywords}\n`)
  const plain = PlainText.plain(typeof body === "string" ? Utf8.encode(body.slice(0, maxCharacters)) : body, markup)
  const text = new Uint8Array(head.length + plain.bytes.length)
  text.set(head)
  text.set(plain.bytes, head.length)
  return { text, lengths: [title.length, keywords.length, plain.length] }
}

/** The title, the keywords and the body. */
export const fieldsOf = ({ text }: Document): ReadonlyArray<string> => Utf8.decode(text).split("\n")
