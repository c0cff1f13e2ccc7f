/**
 * What the graph keeps of an entry. It is plain data, so that it can be saved and passed between threads.
 */
import * as Projects from "../../formats/links/Projects.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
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
  /** Those of its text. It has none if it cannot be text. */
  readonly words: Words.Words | undefined
  /** Its text, if it is a generator's own file. */
  readonly config: string | undefined
}

/** Whether an entry of this type can be text. Templates and components have no type of their own. */
const mayBeText = (contentType: string): boolean =>
  ContentType.isText(contentType) || contentType === ContentType.binary

/** The digest of an entry that could not be read. */
export const unread: Digest = { fields: {}, links: [], words: Words.any, config: undefined }

/** The digest of a page whose text is cheap to read again, so that its words need not be known. */
export const withoutWords = (page: Mentions.Page): Digest => {
  const { contentType, metadata, path, text } = page
  const links = Mentions.inward(page).map(({ form, isTentative, line, syntax, target, tool, type }): Link => {
    return { syntax, tool, form, target, isTentative, type, line }
  })
  return {
    fields: Sites.fieldsOf(metadata),
    links,
    words: text !== undefined || mayBeText(contentType) ? Words.any : undefined,
    config: Projects.isConfig(path) ? text : undefined
  }
}

/** The digest of a page. Its strings may keep the text alive. */
export const of = (page: Mentions.Page): Digest => {
  const digest = withoutWords(page)
  return page.text === undefined ? digest : { ...digest, words: Words.of(Bytes.from(page.text)) }
}

/** The digest of Markdown without its links. They can be looked for later, if its text calls for that. */
export const unparsed = (metadata: ContentMetadata): Digest => ({
  ...unread,
  fields: Sites.fieldsOf(metadata),
  links: undefined
})
