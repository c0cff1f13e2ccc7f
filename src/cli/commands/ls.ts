import * as Effect from "effect/Effect"
import * as Command from "../Command.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex ls`. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: { long: { short: "l", help: "Also show each entry's size, time of change and type" } },
  examples: ["rex ls", "rex ls posts --long", "rex ls '**/*.{png,jpg}' --store site"],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const store = yield* Stores.open(flags)
      if (!flags.long) {
        const uris = yield* store.list(pattern)
        return yield* Output.result(flags, uris, () => uris.map(Output.oneLine))
      }
      const { entries, errors } = yield* Output.during("Reading…", store.query({ pattern }))
      for (const error of errors) Output.complain(Output.explain(error))
      const rows = entries.map(({ contentType, size, updatedAt, uri }) => ({ size, updatedAt, contentType, uri }))
      yield* Output.result(flags, rows, () => Output.table(["size", "updated", "type", "uri"], rows.map(Object.values)))
    })
})
