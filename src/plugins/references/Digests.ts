/**
 * What the graph keeps of an entry. It is plain data, so that it can be saved and passed between threads.
 */
import * as Projects from "../../formats/links/Projects.js"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Mentions from "./Mentions.js"
import * as Sites from "./Sites.js"
import * as Words from "./Words.js"

/** A link as it is written. */
export type Link = Pick<Mentions.Mention, "syntax" | "tool" | "form" | "target" | "isTentative" | "type" | "line">

/** One entry. */
export interface Digest {
  /** Those from which it may take an address. */
  readonly fields: ContentMetadata
  /** Its links within the store, or `undefined` if it has not been parsed. */
  readonly links: ReadonlyArray<Link> | undefined
  /** Those of its text and of all that may be a link. It has none if it cannot be text. */
  readonly words: Words.Words | undefined
  /** Its text, if it is a generator's own file. */
  readonly config: string | undefined
}

/** Whether an entry of this type can be text. Templates and components have no type of their own. */
const mayBeText = (contentType: string): boolean =>
  ContentType.isText(contentType) || contentType === ContentType.binary

const stringsOf = (value: unknown): string => {
  if (typeof value === "string") return value
  return Array.isArray(value) || Metadata.isRecord(value) ? Object.values(value).map(stringsOf).join("\n") : ""
}

const encoder = /* @__PURE__ */ new TextEncoder()

// A string in the metadata or in a canvas may be written with escapes, and metadata may lie beside the file.
const wordsOf = (source: Uint8Array, strings: unknown): Words.Words =>
  Words.of(source, encoder.encode(stringsOf(strings)))

/** The digest of an entry that could not be read. */
export const unread: Digest = { fields: {}, links: [], words: Words.any, config: undefined }

/** The digest of a page. `source` is its text in UTF-8, if that is at hand. Its strings may keep the text alive. */
export const of = (page: Mentions.Page, source?: Uint8Array): Digest => {
  const { contentType, metadata, path, text } = page
  const unknown = mayBeText(contentType) ? Words.any : undefined
  const bytes = source ?? (text === undefined ? undefined : encoder.encode(text))
  const links = Mentions.inward(page).map(({ form, isTentative, line, syntax, target, tool, type }): Link => {
    return { syntax, tool, form, target, isTentative, type, line }
  })
  return {
    fields: Sites.fieldsOf(metadata),
    links,
    words:
      bytes === undefined
        ? unknown
        : wordsOf(
            bytes,
            links.map(({ target }) => target)
          ),
    config: Projects.isConfig(path) ? text : undefined
  }
}

/** The digest of Markdown in UTF-8, without its links. They can be looked for later, if its words call for that. */
export const unparsed = (source: Uint8Array, metadata: ContentMetadata): Digest => ({
  fields: Sites.fieldsOf(metadata),
  links: undefined,
  words: wordsOf(source, metadata),
  config: undefined
})
