/**
 * The symbolic links among a folder's entries. Reads and writes go through links, so only this service shows them.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"

/** What can be done with links. */
export interface Service {
  /** Where the entry points, as the link spells it, if it is a link. */
  readonly targetOf: (uri: string) => Effect.Effect<string | undefined, ContentError>
  /** Puts a link in the place of an entry's file, if it leads to the same bytes. No read gives anything new after it. */
  readonly restore: (uri: string, target: string) => Effect.Effect<void, ContentError>
}

/** The folder adapter provides it. */
export class Symlinks extends Context.Tag("rex-content/Symlinks")<Symlinks, Service>() {}
