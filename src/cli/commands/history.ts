import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Remote } from "../../adapters/http/Remote.js"
import * as Eithers from "../../internal/Eithers.js"
import { History } from "../../middleware/versioning/History.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Command from "../Command.js"
import * as ChangeLog from "../changes/ChangeLog.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex history`. */
export const command: Command.Command = Command.make({
  arguments: "<uri>",
  flags: {
    show: { value: "ID", help: "Print that version as a file" },
    diff: { value: "ID", help: "Compare that version with the entry as it is now" },
    restore: { value: "ID", help: "Write that version back, also if the entry was deleted" },
    purge: { help: "Erase the entry's versions for good, and the logged changes that have a copy of it" }
  },
  examples: [
    "rex history posts/hello.md",
    "rex history posts/hello.md --diff 1",
    "rex history posts/hello.md --restore 1"
  ],
  run: ([uri = ""], flags) =>
    Effect.gen(function* () {
      const { diff, purge, restore, show } = flags
      if ([diff, purge, restore, show].filter((flag) => flag !== undefined).length > 1) {
        return yield* Failure.badArgument("Give only one of --show, --diff, --restore and --purge.")
      }
      if (show !== undefined && flags.json) {
        return yield* Failure.badArgument("--show prints a file, and has no --json form. Leave one out.")
      }
      const store = yield* Editing.open(flags, { writes: restore !== undefined || purge })
      if (show !== undefined) return yield* Output.file(store.readStream(uri, { version: show }))
      if (purge) {
        yield* (yield* Stores.service(store, History)).purge(uri)
        yield* ChangeLog.purge(yield* Editing.logOf(store, flags), yield* Eithers.toEffect(ContentUri.parse(uri)))
        return yield* Output.result(flags, { purged: uri }, () => `Erased the history of ${uri}`)
      }
      // A server keeps its own history.
      const remote = Context.getOption(store.adapter.services, Remote)
      const history = Option.isSome(remote) ? remote.value : yield* Stores.service(store, History)
      if (diff !== undefined) {
        const difference = yield* history.diff(uri, diff)
        return yield* Output.result(flags, difference, () => difference.patch.trimEnd())
      }
      if (restore !== undefined) {
        return yield* Output.result(
          flags,
          yield* history.restore(uri, restore),
          () => `Restored version ${restore} of ${uri}`
        )
      }
      const versions = yield* history.getVersions(uri)
      if (versions.length === 0) yield* store.stat(uri)
      const rows = versions.map(({ createdAt, deletedAt, id, size }) => [id, createdAt, size, deletedAt])
      yield* Output.result(flags, versions, () =>
        rows.length === 0
          ? "No versions yet. The next change by rex records them."
          : Output.table(["id", "time", "size", "deleted"], rows)
      )
    })
})
