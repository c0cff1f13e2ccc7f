import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { History } from "../../middleware/versioning/History.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"

/** `rex rm`. */
export const command: Command.Command = Command.make({
  arguments: "<uri...>",
  flags: {
    recursive: { short: "r", help: "Also delete the entries below a folder" },
    force: { short: "f", help: "Do not fail if nothing is there" },
    "dry-run": { help: "Report what would be deleted, and change nothing" },
    ...Editing.conditional,
    ...Editing.flags
  },
  examples: ["rex rm posts/old.md", "rex rm --recursive drafts --dry-run"],
  run: (uris, flags) =>
    Effect.gen(function* () {
      const dryRun = flags["dry-run"]
      const store = yield* Editing.open(flags, { writes: !dryRun })
      // Every name is checked first, so that a mistake in the last one deletes nothing.
      const found = yield* Effect.forEach(uris, (uri) =>
        Effect.gen(function* () {
          const path = yield* ContentUri.parse(uri)
          const all = yield* store.list(Pattern.literal(path))
          if (all.length === 0 && !flags.force) return yield* Failure.notFound(path)
          const own = all.filter((each) => each === ContentUri.format(path))
          if (own.length === 0 && all.length > 0 && !flags.recursive) {
            return yield* Failure.badArgument(`"${path}" is a folder. Pass --recursive.`)
          }
          const entries = flags.recursive ? all : own
          if (entries.length > own.length && flags["if-revision"] !== undefined) {
            return yield* Failure.badArgument("A folder has no revision. Leave out --if-revision.")
          }
          return { uri, entries, recursive: entries.length > own.length }
        })
      )
      const deleted = Array.from(new Set(found.flatMap(({ entries }) => entries)))
      if (dryRun) {
        for (const uri of flags["if-revision"] === undefined ? [] : deleted) {
          if ((yield* store.open(uri)).revision !== flags["if-revision"]) return yield* Failure.stale(uri)
        }
        const lines = () => deleted.map((uri) => Output.oneLine(`Would delete ${uri}`))
        return yield* Output.result(flags, { deleted, dryRun }, lines)
      }
      const options = { ifRevision: flags["if-revision"], softDelete: Option.isSome(store.service(History)) }
      yield* Output.during(
        "Deleting…",
        Effect.forEach(
          found.filter(({ entries }) => entries.length > 0),
          ({ recursive, uri }) => store.delete(uri, { ...options, recursive })
        )
      )
      yield* Output.result(flags, { deleted }, () => deleted.map((uri) => `Deleted ${uri}`))
    })
})
