/**
 * What a store may offer the search and the references plugin in place of a read for each entry.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import type { Digest } from "../references/Digests.js"
import type { NameTest } from "../references/NameTest.js"
import type { Document } from "../search/Documents.js"
import type { Bulk } from "./LiveIndex.js"

/** Leaves out those of the entries whose text fails a test. */
export type Grep = (names: ReadonlyArray<string>, test: NameTest) => Effect.Effect<ReadonlyArray<string>, ContentError>

/** The entries as each index keeps them. */
export interface Service {
  readonly documents: Bulk<Document>
  /** While `isParsing` gives false, a digest may come without its links. */
  readonly digests: (isParsing: () => boolean) => Bulk<Digest>
  readonly grep: Grep
}

/** The `rex` command provides it for a folder, where it knows that no middleware changes or hides what is read. */
export class BulkReads extends Context.Tag("rex-content/BulkReads")<BulkReads, Service>() {}
