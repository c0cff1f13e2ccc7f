import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../../internal/Eithers.js"
import type { Summary } from "../../model/Content.js"
import { ContentValidationError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Query } from "../../model/Query.js"
import * as UpdateMany from "../../store/bulk/UpdateMany.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Expressions from "../Expressions.js"
import * as FieldEdits from "../FieldEdits.js"
import * as Hints from "../Hints.js"
import * as Output from "../Output.js"
import * as OwnFields from "../OwnFields.js"
import * as Stores from "../Stores.js"

const split = (words: ReadonlyArray<string> = []) => Eithers.toEffect(Either.all(words.map(FieldEdits.assignment)))

const entries = (amount: number): string => Output.count(amount, "entry", "entries")

/** `rex edit`. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: {
    where: Expressions.where,
    set: { value: "FIELD=VALUE", multiple: true, help: "Set a field" },
    rename: { value: "OLD=NEW", multiple: true, help: "Rename a field, which keeps its place and its comments" },
    add: { value: "FIELD=ITEM", multiple: true, help: "Add an item to a list, unless it is there" },
    remove: { value: "FIELD=ITEM", multiple: true, help: "Take an item out of a list" },
    ...FieldEdits.flags,
    sidecars: { help: "Also give fields to files that have no place for them, such as images" },
    "no-atomic": { help: "Write the entries one by one, and go on after one that fails" },
    "no-history": { help: 'Keep nothing for "rex undo"' }
  },
  examples: [
    "rex edit 'posts/**' --where draft=true --set draft=false --dry-run",
    "rex edit --rename summary=description",
    "rex edit --where tags~=js --remove tags=js --add tags=javascript",
    "rex edit 'photos/*.jpg' --sidecars --set license=CC-BY-4.0"
  ],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const signed = FieldEdits.bySign(yield* split(flags.set))
      const words: FieldEdits.Words = {
        set: signed.set,
        add: [...signed.add, ...(yield* split(flags.add))],
        remove: [...signed.remove, ...(yield* split(flags.remove))],
        rename: yield* split(flags.rename),
        unset: flags.unset ?? []
      }
      if (Object.values(words).flat().length === 0) {
        return yield* Failure.badArgument(
          "There is nothing to change. Give --set, --unset, --rename, --add or --remove."
        )
      }
      const edits = yield* Eithers.toEffect(FieldEdits.parse(words, flags.string))
      const query: Query = { pattern, metadata: yield* Eithers.toEffect(Expressions.filter(flags.where)) }
      const dryRun = flags["dry-run"] === true
      // History would take four flushed writes for each entry, and the log has the same copies.
      const store = yield* Editing.logged(yield* Stores.open(flags, { writes: !dryRun }), flags)

      const found = yield* Output.during("Reading…", store.query(query))
      const needed = [...words.rename, ...words.remove].map(([path]) => path)
      yield* Hints.give(store, query, found.entries, [...needed, ...words.unset])
      const editor = FieldEdits.editor(store, edits, !flags["no-validate"])
      const isTaken = (entry: Summary): boolean => flags.sidecars === true || OwnFields.hasFields(store, entry)
      const passedOver = found.entries.filter((entry) => !isTaken(entry) && editor.affects?.(entry))
      const taken = { ...found, entries: found.entries.filter(isTaken) }
      const report = yield* Effect.scoped(
        Effect.flatMap(Output.progress("Editing…"), (show) =>
          UpdateMany.run(store, query, taken, editor, {
            dryRun,
            atomic: !flags["no-atomic"],
            onProgress: ({ done, total }) =>
              show(done < total ? `Edited ${done} of ${total}` : `Writing ${entries(total)}…`)
          })
        )
      )

      const { changed, errors, unchanged } = report
      const failed = errors.length - found.errors.length
      const tally = [
        `${entries(changed.length)} ${dryRun ? "would change" : "changed"}`,
        unchanged.length > 0 && `${Output.number(unchanged.length)} unchanged`,
        found.errors.length > 0 && `${Output.number(found.errors.length)} unreadable`
      ]
        .filter(Boolean)
        .join(", ")
      if (flags.json) yield* Output.json({ ...report, dryRun })
      else {
        const listed = changed.length <= 20 ? changed.map(({ uri }) => Output.oneLine(`Updated ${uri}`)) : []
        yield* dryRun ? Output.diff(changed.map(({ diff }) => diff).join("")) : Output.print([...listed, tally])
        for (const error of errors) Output.complain(Output.explain(error))
        if (dryRun) Output.note(`Dry run: ${tally}`)
      }
      const [example] = passedOver
      if (example !== undefined) {
        const files = `${Output.count(passedOver.length, "file")} with no place for fields, such as ${example.uri}`
        Output.note(`hint: Passed over ${files}. --sidecars keeps fields beside such files.`)
      }
      if (failed > 0) {
        const outcome = dryRun && !flags["no-atomic"] ? ", so nothing would be written" : ""
        return yield* new ContentValidationError({
          message: `${entries(failed)} could not be edited${outcome}.`,
          errors: []
        })
      }
    })
})
