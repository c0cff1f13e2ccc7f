import * as Effect from "effect/Effect"
import * as Failure from "../../model/Failure.js"
import * as Command from "../Command.js"
import * as Timeline from "../changes/Timeline.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const toJson = ({ command, id, isInDoubt, items, time, undoes, undoneBy }: Timeline.Landed) => ({
  ...{ id, time, command, undoes, undoneBy, inDoubt: isInDoubt || undefined },
  entries: items.map((item) => ({ uri: item.uri, action: Timeline.actionOf(item), movedFrom: item.movedFrom }))
})

const remarkOn = ({ isInDoubt, undoes, undoneBy }: Timeline.Landed): string =>
  [undoes && `undoes ${undoes}`, undoneBy && `undone by ${undoneBy}`, isInDoubt && "cut short"]
    .filter(Boolean)
    .join(", ")

const tabulate = (changes: ReadonlyArray<Timeline.Landed>): ReadonlyArray<string> =>
  Output.table(
    ["id", "time", "entries", "command", "note"],
    changes.map((change) => {
      const time = new Date(Math.floor(change.time.getTime() / 1000) * 1000)
      return [change.id, time, change.items.length, `rex ${change.command}`, remarkOn(change)]
    })
  )

/** `rex log`. */
export const command: Command.Command = Command.make({
  arguments: "[id]",
  flags: { limit: { short: "n", value: "N", help: "Show this many at most, the newest first" } },
  examples: ["rex log", "rex log --limit 5 --json", "rex log 12"],
  run: ([id], flags) =>
    Effect.gen(function* () {
      if (id !== undefined && flags.limit !== undefined) {
        return yield* Failure.badArgument("--limit has no effect with an id. Leave one out.")
      }
      const store = yield* Stores.open(flags)
      const changes = yield* Output.during("Reading the log…", Timeline.read(store, yield* Editing.logOf(store, flags)))
      if (id !== undefined) {
        const change = yield* Timeline.find(changes, id)
        const lines = change.items.map((item) => Output.oneLine(`${Timeline.actionOf(item)}  ${item.uri}`))
        return yield* Output.result(flags, toJson(change), () => [...tabulate([change]), "", ...lines])
      }
      const shown = changes.slice(0, flags.limit)
      yield* Output.result(flags, shown.map(toJson), () => (changes.length === 0 ? "No changes yet." : tabulate(shown)))
    })
})
