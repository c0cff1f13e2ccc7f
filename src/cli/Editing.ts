/**
 * The store for a command that changes content. It keeps what each change replaces, for `rex history`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Versioning from "../middleware/versioning/withVersioning.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Common, Flag, Values } from "./Command.js"
import * as Stores from "./Stores.js"

/** The flags of every command that changes content. */
export const flags = {
  "no-history": { help: "Keep no earlier versions" }
} as const satisfies Record<string, Flag>

/** The flag of a command that changes one entry. */
export const conditional = {
  "if-revision": {
    value: "REVISION",
    help: 'Fail unless the entry still has the revision that "rex cat --json" showed'
  }
} as const satisfies Record<string, Flag>

/** The store, with history wherever there is room for it. */
export const open = (
  given: Common & Values<typeof flags>,
  access: Stores.Access = { writes: true }
): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> =>
  Effect.flatMap(Stores.open(given, access), (store) =>
    given["no-history"] ? Effect.succeed(store) : ContentStore.extend(store, Versioning.make({}, true))
  )
