import * as Effect from "effect/Effect"
import { annotate, ContentAdapterError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import { type SyncReport, syncStores } from "../../store/Sync.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const changes = ["created", "updated", "deleted", "differing", "extra"] as const

const describe = (report: SyncReport): ReadonlyArray<string> => {
  const tally = ([...changes, "unchanged", "failed"] as const)
    .filter((outcome) => report[outcome].length > 0)
    .map((outcome) => `${Output.number(report[outcome].length)} ${outcome}`)
  // A first sync creates thousands of entries, and the count says all that there is to say about them.
  const listed = changes.filter((outcome) => report.dryRun || outcome !== "created" || report.created.length <= 20)
  return [
    ...listed.flatMap((outcome) => report[outcome].map((uri) => `${outcome.padEnd(9)}  ${uri}`)),
    `${report.dryRun ? "Dry run: " : ""}${tally.join(", ") || "nothing to sync"}`
  ]
}

/** `rex sync`. With one argument, `--store` is the source. */
export const command: Command.Command = Command.make({
  arguments: "[from] <to>",
  flags: {
    overwrite: { help: "Replace a target entry that differs" },
    delete: { help: "Delete a target entry that the source lacks" },
    "dry-run": { help: "Report what would happen, and change nothing" },
    pattern: { value: "GLOB", help: "Only entries that match" },
    "no-history": { help: 'Keep nothing for "rex undo" of what --overwrite and --delete replace' }
  },
  examples: [
    "rex sync content postgres://localhost/site --dry-run",
    "rex sync content 's3://bucket/site?region=eu-west-1' --overwrite",
    "rex sync https://example.com/content backup"
  ],
  run: (stores, flags) =>
    Effect.gen(function* () {
      if (stores.length === 2 && flags.store !== undefined) {
        return yield* Failure.badArgument("--store and the first argument both name the source. Leave one out.")
      }
      const dryRun = flags["dry-run"]
      const [source, target] = [stores.at(-2) ?? flags.store ?? ".", stores.at(-1) ?? "."]
      // Between a folder and a server, the encoding is the folder's.
      const side = (store: string, other: string): Command.Common =>
        Stores.isServer(store) && !Stores.isServer(other)
          ? { store, ...(flags.ignore && { ignore: flags.ignore }) }
          : { ...flags, store }
      const from = yield* Stores.open(side(source, target))
      const opened = yield* Stores.open(side(target, source), { writes: !dryRun, creates: true })
      // A sync that only creates entries replaces nothing, and is not slowed down by a record for each.
      const to = flags.overwrite || flags.delete ? yield* Editing.logged(opened, { ...flags, store: target }) : opened
      const report = yield* Effect.scoped(
        Effect.flatMap(Output.progress("Listing…"), (show) =>
          syncStores(from, to, {
            dryRun,
            delete: flags.delete,
            overwrite: flags.overwrite,
            pattern: flags.pattern,
            onProgress: ({ done, total }) => show(`Synced ${done} of ${total}`)
          }).pipe(Effect.mapError((error) => annotate(error, { operation: "sync" })))
        )
      )
      yield* Output.result(flags, report, () => describe(report))
      if (!flags.json) for (const { error } of report.failed) Output.complain(Output.explain(error))
      if (report.differing.length > 0) Output.note("Entries that differ were left alone. --overwrite replaces them.")
      if (report.failed.length > 0) {
        if (flags.delete && report.extra.length > 0) Output.note("Nothing was deleted, because a copy failed.")
        const message = `${Output.count(report.failed.length, "entry", "entries")} could not be synced.`
        return yield* new ContentAdapterError({ message, retryable: false })
      }
    })
})
