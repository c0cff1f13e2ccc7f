/**
 * What a store may offer the search and the references plugin in place of a read for each entry.
 */
import * as Context from "effect/Context"
import type { Digest } from "../references/Digests.js"
import type { Document } from "../search/Documents.js"
import type { Bulk } from "./LiveIndex.js"

/** The entries as each index keeps them. */
export interface Service {
  readonly documents: Bulk<Document>
  /** While `isParsing` gives false, a digest may come without its links. */
  readonly digests: (isParsing: () => boolean) => Bulk<Digest>
}

/** The `rex` command provides it for a folder, where it knows that no middleware changes or hides what is read. */
export class BulkReads extends Context.Tag("rex-content/BulkReads")<BulkReads, Service>() {}
