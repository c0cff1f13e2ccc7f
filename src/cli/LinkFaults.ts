/**
 * The links of a store for the commands that use them, and broken ones as faults.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { ContentError } from "../model/ContentError.js"
import { type BrokenReference, References, type Service } from "../plugins/references/References.js"
import * as ReferencesPlugin from "../plugins/references/ReferencesPlugin.js"
import * as Plugin from "../registry/Plugin.js"
import type { Store } from "../store/Store.js"
import * as Bulk from "./bulk/Bulk.js"
import * as Output from "./Output.js"
import * as Stores from "./Stores.js"

/** A link that leads nowhere. */
export interface LinkFault {
  readonly uri: string
  readonly line: number | undefined
  readonly message: string
}

/** The references plugin on a store. */
export const open = (store: Store, findings?: Bulk.Findings): Effect.Effect<Service, ContentError, Scope.Scope> =>
  Bulk.offer(store, findings).pipe(
    Effect.flatMap((quick) => Plugin.install(quick, [ReferencesPlugin.make()])),
    Effect.flatMap((linked) => Stores.service(linked, References))
  )

/** A call that may have to read every page first. */
export const reading = <A>(call: Effect.Effect<A, ContentError>): Effect.Effect<A, ContentError> =>
  Output.during("Reading the links…", call)

/** What is wrong with a link. */
export const explain = ({ anchor, target }: BrokenReference): string =>
  anchor === undefined
    ? `The link to "${target}" leads nowhere.`
    : `The link to "${target}" leads to a page that has no "${anchor}".`

/** The faults in the entries that match a glob. */
export const find = (
  store: Store,
  pattern: string | undefined,
  anchors: boolean | undefined,
  findings: Bulk.Findings
): Effect.Effect<ReadonlyArray<LinkFault>, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const broken = yield* reading((yield* open(store, findings)).getBrokenReferences(pattern, { anchors }))
    return broken.map((link) => ({ uri: link.uri, line: link.line, message: explain(link) }))
  })
