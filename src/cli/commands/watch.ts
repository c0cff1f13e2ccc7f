import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Change } from "../../model/Content.js"
import * as Failure from "../../model/Failure.js"
import * as Command from "../Command.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const printJson = ({ content, ...change }: Change): Effect.Effect<void> =>
  Output.json({ ...change, contentType: content?.contentType, metadata: content?.metadata }, 0)

const printText = ({ from, type, uri }: Change): Effect.Effect<void> =>
  Output.print(`${type.padEnd(6)}  ${from === undefined ? "" : `${from} -> `}${uri}`)

/** `rex watch`. With `--json`, each change is one line. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: {
    initial: { help: "First report each existing entry as created" },
    debounce: { value: "N", help: "Wait until an entry has been quiet for this many milliseconds" }
  },
  examples: ["rex watch", "rex watch 'posts/**' --json"],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const store = yield* Stores.open(flags)
      if (!store.hasCapability("watch")) {
        return yield* Failure.unsupported(
          store.adapter.description.name,
          "watch",
          "It cannot detect changes by other programs."
        )
      }
      const changes = yield* store.subscribe(pattern, { debounce: flags.debounce, ignoreInitial: !flags.initial })
      Output.note("Watching. Stop with Ctrl-C.")
      yield* Stream.runForEach(changes, flags.json ? printJson : printText)
    })
})
