import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../../internal/Eithers.js"
import type { Entry } from "../../model/Content.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import * as EntryEdit from "../../store/bulk/EntryEdit.js"
import type { Store } from "../../store/Store.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as FieldEdits from "../FieldEdits.js"
import * as Output from "../Output.js"
import * as OwnFields from "../OwnFields.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A field and its value may be two words only on their own, or a forgotten pair of quotes would set stray fields. */
const assignments = (
  words: ReadonlyArray<string>
): Either.Either<ReadonlyArray<FieldEdits.Assignment>, ContentError> => {
  const [field = "", text = ""] = words
  const isPair = words.length === 2 && /^[^=]+$/.test(field) && !/^[\w.-]+\+?=/.test(text)
  return isPair ? Either.right([[field, text]]) : Either.all(words.map(FieldEdits.assignment))
}

const pointToEdit = (what: string, pattern: string): ContentError =>
  Failure.badArgument(`"rex set" changes one entry, and ${what}. For many, use: rex edit ${pattern} --set field=value`)

/** The entry. A name such as `[id].md` is read as it is, and taken for a glob only if nothing has it. */
const read = (store: Store, uri: string): Op<Entry> =>
  Effect.catchIf(store.read(uri, { noCache: true }), isNotFoundError, (error) =>
    Effect.gen(function* () {
      if (!Pattern.isLiteral(uri)) return yield* pointToEdit(`"${uri}" is a glob`, `'${uri}'`)
      const below = yield* Effect.orElseSucceed(store.list(Pattern.quote(uri), { limit: 1 }), () => [])
      return yield* below.length > 0 ? pointToEdit(`"${uri}" is a folder`, uri) : error
    })
  )

/** `rex set`. */
export const command: Command.Command = Command.make({
  arguments: "<uri> [field=value...]",
  flags: { ...FieldEdits.flags, ...Editing.conditional, ...Editing.flags },
  examples: [
    "rex set posts/hello.md draft=false date=2031-01-01",
    "rex set posts/hello.md 'title=Soup: a guide' 'tags=[food, howto]' author.name=Kim",
    "rex set posts/hello.md tags+=soup tags-=todo --dry-run",
    "rex set posts/hello.md title 'A new title'",
    "rex set posts/hello.md --unset legacyId"
  ],
  run: ([uri = "", ...words], flags) =>
    Effect.gen(function* () {
      const dryRun = flags["dry-run"] === true
      const store = yield* Editing.open(flags, { writes: !dryRun })
      // A shell makes a glob that is not in quotes into several names. The second must not become a field.
      const [next = "="] = words
      const isSameKind = !next.includes("=") && ContentUri.extension(next) === ContentUri.extension(uri)
      if (isSameKind && (yield* Effect.orElseSucceed(store.exists(next), () => false))) {
        return yield* pointToEdit(`"${next}" is a second one`, "'PATTERN'")
      }
      const given = FieldEdits.bySign(yield* Eithers.toEffect(assignments(words)))
      if (words.length === 0 && flags.unset === undefined) {
        return yield* Failure.badArgument("There is nothing to change. Give field=value or --unset.")
      }
      const edits = FieldEdits.parse({ ...given, rename: [], unset: flags.unset ?? [] }, flags.string)
      const editor = FieldEdits.editor(store, yield* Eithers.toEffect(edits), !flags["no-validate"])

      let seen = ""
      const attempt = Effect.gen(function* () {
        const entry = yield* read(store, uri)
        seen = entry.revision
        if ((flags["if-revision"] ?? seen) !== seen) return undefined
        const { diff = "", write } = yield* EntryEdit.plan(store, entry, editor, dryRun)
        const { revision } = write === undefined || dryRun ? entry : yield* EntryEdit.send(store, write)
        return { entry, diff, revision, isChanged: write !== undefined }
      })
      const outcome = yield* EntryEdit.retrying(attempt, () => seen)
      if (outcome === undefined) return yield* Failure.stale(uri)

      const { diff, entry, isChanged, revision } = outcome
      const receipt = { uri: entry.uri, revision }
      if (dryRun && flags.json) return yield* Output.json({ ...receipt, dryRun, changed: isChanged, diff })
      if (dryRun && isChanged) return yield* Output.diff(diff)
      const what = OwnFields.holdsFields(store, entry)
        ? entry.uri
        : `the sidecar of ${entry.uri}. The file itself is as it was.`
      yield* Output.result(flags, receipt, () => (isChanged ? `Updated ${what}` : `Unchanged ${entry.uri}`))
    })
})
