import * as Effect from "effect/Effect"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import { References } from "../../plugins/references/References.js"
import * as ReferencesPlugin from "../../plugins/references/ReferencesPlugin.js"
import * as Plugin from "../../registry/Plugin.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex mv`. */
export const command: Command.Command = Command.make({
  arguments: "<from> <to>",
  flags: {
    "update-links": { help: "Rewrite the links to the entry, and its own relative links" },
    overwrite: { help: "Replace an entry at the target" },
    "no-atomic": { help: "Go ahead on a store that cannot rule out losing a concurrent edit, such as S3" },
    ...Editing.flags
  },
  examples: ["rex mv drafts/hello.md posts/", "rex mv guide.md docs/start.md --update-links"],
  run: ([from = "", target = ""], flags) =>
    Effect.gen(function* () {
      const to = target.endsWith("/") ? target + ContentUri.basename(from) : target
      const atomic = !flags["no-atomic"]
      if (flags.overwrite && flags["update-links"]) {
        return yield* Failure.badArgument("--update-links does not overwrite. Delete the target first.")
      }
      const store = yield* Editing.open(flags)
      if (!flags["update-links"]) {
        const receipt = yield* store.move(from, to, { atomic, overwrite: flags.overwrite })
        return yield* Output.result(flags, receipt, () => `Moved ${from} to ${receipt.uri}`)
      }
      const references = yield* Stores.service(yield* Plugin.install(store, [ReferencesPlugin.make()]), References)
      const renamed = yield* Output.during("Reading the links…", references.rename(from, to, { atomic }))
      yield* Output.result(flags, renamed, () => [
        `Moved ${from} to ${renamed.uri}`,
        ...renamed.updated.map((uri) => `Updated ${uri}`)
      ])
    })
})
