/**
 * The values that a store takes and gives.
 */

/** Someone who made or helped with a piece of content. */
export type Person =
  string | { name: string; email?: string | undefined; url?: string | undefined; role?: string | undefined }

/** A pointer from one entry to another. */
export type Reference = {
  uri: string
  type: "embed" | "link" | "dependency"
  title?: string | undefined
  description?: string | undefined
}

/**
 * JSON plus `Date`, exactly as the user wrote it. The named fields are conventions: a file that uses one of them
 * otherwise still loads, so put a schema on what you depend on.
 */
export interface ContentMetadata {
  id?: string | undefined
  slug?: string | undefined
  title?: string | undefined
  description?: string | undefined
  createdAt?: Date | string | undefined
  updatedAt?: Date | string | undefined
  publishedAt?: Date | string | undefined
  expiresAt?: Date | string | undefined
  archivedAt?: Date | string | undefined
  tags?: ReadonlyArray<string> | undefined
  categories?: ReadonlyArray<string> | undefined
  language?: string | undefined
  region?: string | undefined
  author?: Person | undefined
  contributors?: ReadonlyArray<Person> | undefined
  status?: "draft" | "published" | "archived" | undefined
  visibility?: "public" | "private" | "protected" | undefined
  version?: string | number | undefined
  draft?: boolean | undefined
  references?: ReadonlyArray<Reference> | undefined
  [field: string]: unknown
}

/** Text for text types, bytes for all others. */
export type Data = string | Uint8Array

/** A JSON value. */
export type Json = null | boolean | number | string | ReadonlyArray<Json> | { readonly [key: string]: Json }

/** Data with its type and metadata. */
export interface Content<T = Data> {
  data: T
  contentType: string
  metadata: ContentMetadata
}

/** What `write` takes. Whatever is left out is kept from the entry that is there. */
export interface ContentInput {
  /** Text, bytes, or a value to store as JSON. */
  readonly data: Data | Json | object
  readonly contentType?: string | undefined
  readonly metadata?: ContentMetadata | Readonly<Record<string, unknown>> | undefined
}

/** An entry without its data. */
export interface Summary {
  uri: string
  contentType: string
  metadata: ContentMetadata
  /** The bytes that the entry takes: the whole file in a folder, the data alone elsewhere. */
  size: number
  updatedAt: Date
  createdAt?: Date
}

/** A summary with the revision that conditional writes take. */
export interface Stat extends Summary {
  /** Opaque. It differs whenever anything stored differs. */
  revision: string
}

/** Stored content. */
export interface Entry<T = Data> extends Content<T>, Stat {}

/** What a write leaves behind. */
export interface Receipt {
  uri: string
  revision: string
}

/** Bytes from `start` up to, and not including, `end`. */
export interface ByteRange {
  readonly start?: number | undefined
  readonly end?: number | undefined
}

/** Something that happened to an entry. */
export interface Change {
  type: "create" | "update" | "delete" | "move"
  uri: string
  /** Where a moved entry was. */
  from?: string
  /** Absent on a delete, and for an entry that cannot be decoded or is too large to send along. */
  content?: Content
  timestamp: number
}

/** Credentials for an adapter that talks to a server. */
export type Authentication =
  | { readonly type: "basic"; readonly username: string; readonly password: string }
  | { readonly type: "bearer"; readonly token: string }
  | {
      readonly type: "custom"
      readonly headerFactory: () => Record<string, string> | PromiseLike<Record<string, string>>
    }

/** Credentials as a caller may give them. `none` sends none, whatever the adapter was given. */
export type AuthenticationInput =
  | Authentication
  | { readonly type: "basic"; readonly credentials: { readonly username: string; readonly password: string } }
  | { readonly type: "none" }
