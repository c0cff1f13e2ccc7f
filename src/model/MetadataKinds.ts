/**
 * The conventional fields of each kind of content. All are optional, and `MetadataSchema` checks them.
 */
import type { ContentMetadata } from "./Content.js"

/** One heading. `id` is its anchor, as GitHub makes it. */
export type TocEntry = { level: number; title: string; id: string }

/** The metadata of prose. */
export interface DocumentMetadata extends ContentMetadata {
  wordCount?: number | undefined
  /** In minutes. */
  readingTime?: number | undefined
  toc?: ReadonlyArray<TocEntry> | undefined
  excerpt?: string | undefined
}

/** The metadata of a picture. */
export interface ImageMetadata extends ContentMetadata {
  width?: number | undefined
  height?: number | undefined
  format?: string | undefined
  alt?: string | undefined
  caption?: string | undefined
  exif?: Readonly<Record<string, unknown>> | undefined
}

/** The metadata of a film. */
export interface VideoMetadata extends ContentMetadata {
  width?: number | undefined
  height?: number | undefined
  format?: string | undefined
  /** In seconds. */
  duration?: number | undefined
  frameRate?: number | undefined
  codec?: string | undefined
  /** The URI of a still. */
  thumbnail?: string | undefined
  captions?: ReadonlyArray<{ uri: string; language: string }> | undefined
}

/** The metadata of a data set. */
export interface DataMetadata extends ContentMetadata {
  format?: string | undefined
  /** The URI of its schema, or the schema itself. */
  schema?: string | Readonly<Record<string, unknown>> | undefined
  recordCount?: number | undefined
  fields?: ReadonlyArray<string> | undefined
  source?: string | undefined
}
