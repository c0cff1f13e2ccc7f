/**
 * The fields that lie beside a file which holds its own. They travel in `Attributes.sidecar`.
 */
import * as Either from "effect/Either"
import type { ContentMetadata } from "../model/Content.js"
import * as Metadata from "../model/Metadata.js"
import * as Envelope from "./Envelope.js"
import type { Attributes } from "./File.js"

/** The fields that these attributes carry. */
export const get = (attributes: Attributes | undefined): ContentMetadata => {
  const fields = attributes?.sidecar === undefined ? {} : Either.getOrUndefined(Envelope.decode(attributes.sidecar))
  return Metadata.isRecord(fields) ? (fields as ContentMetadata) : {}
}

/** The attributes with these fields, and no others. */
export const set = (attributes: Attributes | undefined, fields: ContentMetadata): Attributes | undefined => {
  if (Object.keys(fields).length > 0) return { ...attributes, sidecar: Envelope.encode(fields) }
  if (attributes?.sidecar === undefined) return attributes
  const { sidecar: _, ...others } = attributes
  return others
}

/** A file's own fields, and after them those beside it that they do not hide. */
export const add = (own: ContentMetadata, attributes: Attributes | undefined): ContentMetadata =>
  attributes?.sidecar === undefined ? own : { ...own, ...get(attributes), ...own }

/**
 * Parts the fields into those for the file's text and those that lie beside it. Each stays where it is, and a new one
 * goes into the text if that has room. One that the text hides stays beside it for as long as the field exists.
 */
export const divide = (
  metadata: ContentMetadata,
  beside: ContentMetadata,
  own: ContentMetadata,
  hasRoom: boolean
): { inside: ContentMetadata; outside: ContentMetadata } => {
  const inside: ContentMetadata = {}
  const outside: ContentMetadata = {}
  for (const [key, value] of Object.entries(metadata)) {
    const isBeside = Object.hasOwn(beside, key)
    const isInside = hasRoom && (!isBeside || Object.hasOwn(own, key))
    Metadata.setField(isInside ? inside : outside, key, value)
    if (isInside && isBeside) Metadata.setField(outside, key, beside[key])
  }
  return { inside, outside }
}
