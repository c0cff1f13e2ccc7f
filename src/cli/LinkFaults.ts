/**
 * The part of `rex check` that looks at links.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { ContentError } from "../model/ContentError.js"
import { References } from "../plugins/references/References.js"
import * as ReferencesPlugin from "../plugins/references/ReferencesPlugin.js"
import * as Plugin from "../registry/Plugin.js"
import type { Store } from "../store/Store.js"
import * as Output from "./Output.js"
import * as Stores from "./Stores.js"

/** A link that leads nowhere. */
export interface LinkFault {
  readonly uri: string
  readonly line: number | undefined
  readonly message: string
}

/** The faults in the entries that match a glob. */
export const find = (
  store: Store,
  pattern: string | undefined
): Effect.Effect<ReadonlyArray<LinkFault>, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const references = yield* Stores.service(yield* Plugin.install(store, [ReferencesPlugin.make()]), References)
    const broken = yield* Output.during("Reading the links…", references.getBrokenReferences(pattern))
    return broken.map(({ line, target, uri }) => ({ uri, line, message: `The link to "${target}" leads nowhere.` }))
  })
