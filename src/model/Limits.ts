/**
 * The bounds that keep hostile or mistaken input from taking the process down. An adapter's `limits` option raises them.
 */

/** Bounds on input. */
export interface Limits {
  /** The UTF-8 length of a URI or pattern. */
  readonly uriBytes: number
  /** The alternatives that a pattern's braces may expand to. */
  readonly patternAlternatives: number
  /** The size of an entry's metadata or frontmatter, also after aliases are expanded. */
  readonly metadataBytes: number
  /** The nesting of metadata. */
  readonly metadataDepth: number
  /** The size of an entry held in memory. Streams have no limit. */
  readonly entryBytes: number
  /** The operations in one transaction. */
  readonly transactionOperations: number
  /** The nesting of a query's filter. */
  readonly queryDepth: number
}

/** The default of `metadataBytes` where `formats` has data files, since all of such a file is metadata. */
export const dataFileBytes = 16 * 1024 * 1024

/** The limits that hold unless they are raised. */
export const defaults: Limits = {
  uriBytes: 1024,
  patternAlternatives: 256,
  metadataBytes: 1024 * 1024,
  metadataDepth: 64,
  entryBytes: 256 * 1024 * 1024,
  transactionOperations: 10_000,
  queryDepth: 32
}
