/**
 * The store for a command that changes content. It logs the command's changes for `rex undo`, and keeps what each
 * replaces for `rex history`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Versioning from "../middleware/versioning/withVersioning.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Common, Flag, Values } from "./Command.js"
import * as ChangeLog from "./changes/ChangeLog.js"
import * as Recording from "./changes/Recording.js"
import * as Stores from "./Stores.js"

type Opening<A> = Effect.Effect<A, ContentError, Scope.Scope>

/** The flags of every command that changes content. */
export const flags = {
  "no-history": { help: 'Keep no earlier versions, and nothing for "rex undo"' }
} as const satisfies Record<string, Flag>

type Given = Common & Values<typeof flags>

/** The flag of a command that changes one entry. */
export const conditional = {
  "if-revision": {
    value: "REVISION",
    help: 'Fail unless the entry still has the revision that "rex cat --json" showed'
  }
} as const satisfies Record<string, Flag>

/** A store's log of changes. A server that has no room for it has it on this machine. */
export const logOf = (store: ContentStore.Store, given: Common): Opening<ChangeLog.ChangeLog> =>
  store.adapter.description.constraints.privateFolder
    ? Effect.succeed(ChangeLog.make(store.adapter))
    : Effect.map(Stores.localState(given), ChangeLog.make)

/** The store, with all that the command changes logged as one change. */
export const logged = (store: ContentStore.Store, given: Given, undoes?: number): Opening<ContentStore.Store> =>
  given["no-history"] || store.adapter.description.constraints.readOnly
    ? Effect.succeed(store)
    : logOf(store, given).pipe(
        Effect.flatMap((log) => Recording.make(store, log, { command: given.commandLine ?? "", undoes })),
        Effect.flatMap(Stores.over)
      )

/** The store, with history wherever there is room for it. */
export const versioned = (store: ContentStore.Store, given: Given): Opening<ContentStore.Store> =>
  given["no-history"] ? Effect.succeed(store) : ContentStore.extend(store, Versioning.make({}, true))

/** The store, with the log and with history. */
export const open = (given: Given, access: Stores.Access = { writes: true }): Opening<ContentStore.Store> =>
  Stores.open(given, access).pipe(
    Effect.flatMap((store) => logged(store, given)),
    Effect.flatMap((store) => versioned(store, given))
  )
