import * as Effect from "effect/Effect"
import { ContentNotFoundError } from "../../model/ContentError.js"
import * as Command from "../Command.js"
import * as Timeline from "../changes/Timeline.js"
import * as Undo from "../changes/Undo.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex undo`. */
export const command: Command.Command = Command.make({
  arguments: "[id]",
  flags: {
    "dry-run": { help: "Report what would be put back, and change nothing" },
    "no-atomic": { help: "Go ahead in several steps, on a store without transactions or past their limit" }
  },
  examples: ["rex undo", "rex undo 12 --dry-run"],
  run: ([id], flags) =>
    Effect.gen(function* () {
      const dryRun = flags["dry-run"] === true
      const store = yield* Stores.open(flags, { writes: !dryRun })
      const log = yield* Editing.logOf(store, flags)
      const changes = yield* Output.during("Reading the log…", Timeline.read(store, log))
      const change =
        id === undefined
          ? changes.find(({ undoes, undoneBy }) => undoes === undefined && undoneBy === undefined)
          : yield* Timeline.find(changes, id)
      if (change === undefined) return yield* new ContentNotFoundError({ message: "There is no change to undo." })

      const steps = yield* Output.during("Comparing…", Undo.plan(store, change))
      if (!dryRun && steps.length > 0) {
        const logged = yield* Editing.logged(store, flags, change.id)
        // The log has the copies, so history is needed only to follow an entry back to its old name.
        const target = steps.some(({ movedFrom }) => movedFrom) ? yield* Editing.versioned(logged, flags) : logged
        const status = `Putting back ${Output.count(steps.length, "entry", "entries")}…`
        yield* Output.during(status, Undo.apply(target, log, change.id, steps, !flags["no-atomic"]))
      }
      const restored = steps.flatMap(({ before, uri }) => (before === null ? [] : [uri]))
      const deleted = steps.flatMap(({ before, uri }) => (before === null ? [uri] : []))
      const what = `change ${change.id} (rex ${change.command})`
      yield* Output.result(flags, { id: change.id, command: change.command, restored, deleted, dryRun }, () =>
        [
          ...(dryRun || steps.length <= 20
            ? restored.map((uri) => `${dryRun ? "Would restore" : "Restored"} ${uri}`)
            : []),
          ...(dryRun || steps.length <= 20
            ? deleted.map((uri) => `${dryRun ? "Would delete" : "Deleted"} ${uri}`)
            : []),
          steps.length === 0
            ? `Every entry is already as it was before ${what}.`
            : `${dryRun ? "Dry run: would undo" : "Undid"} ${what}: ${Output.count(steps.length, "entry", "entries")}`
        ].map(Output.oneLine)
      )
    })
})
