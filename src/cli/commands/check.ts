import { readFile } from "node:fs/promises"
import { pathToFileURL } from "node:url"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Derive from "../../adapters/common/Derive.js"
import * as Buffering from "../../formats/Buffering.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Text from "../../formats/Text.js"
import * as Validator from "../../formats/Validator.js"
import * as Eithers from "../../internal/Eithers.js"
import type { Summary } from "../../model/Content.js"
import { type ContentError, ContentValidationError, messageOf } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Pattern from "../../model/Pattern.js"
import type { QueryResult } from "../../model/Query.js"
import type { Store } from "../../store/Store.js"
import type * as Bulk from "../bulk/Bulk.js"
import * as Collections from "../Collections.js"
import * as Command from "../Command.js"
import * as Hints from "../Hints.js"
import * as LinkFaults from "../LinkFaults.js"
import * as Output from "../Output.js"
import * as OwnFields from "../OwnFields.js"
import * as Stores from "../Stores.js"

interface Fault {
  readonly uri: string
  readonly line?: number | undefined
  readonly column?: number | undefined
  readonly field?: string | undefined
  readonly message: string
}

type Faults = Effect.Effect<ReadonlyArray<Fault>, ContentError>

const toFault = (error: ContentError): Fault => ({
  uri: error.uri ?? "",
  ...(error._tag === "ContentFormatError" && { line: error.line, column: error.column }),
  message: error.message
})

const loadSchema = (file: string): Effect.Effect<Validator.ContentSchema, ContentError> =>
  Effect.tryPromise({
    try: async (): Promise<unknown> =>
      /\.[cm]?[jt]s$/.test(file)
        ? (await import(pathToFileURL(file).href)).default
        : JSON.parse(Either.getOrThrowWith(Text.decode(await readFile(file)), (error) => error).text),
    catch: (thrown) => Failure.badArgument(`The schema "${file}" cannot be loaded: ${messageOf(thrown)}`)
  }).pipe(
    Effect.filterOrFail(
      (schema): schema is Validator.ContentSchema => Validator.rule.test(schema),
      () => Failure.badArgument(`"${file}" must hold, or export by default, ${Validator.rule.expected}.`)
    )
  )

/** A query reads only the head of a file, so this reads the rest of each text. */
const checkEntry = (store: Store, summary: Summary, schemas: ReadonlyArray<Validator.ContentSchema>): Faults =>
  Effect.gen(function* () {
    const { contentType, uri } = summary
    const { constraints } = store.adapter.description
    const needsData =
      ContentType.isText(contentType) || schemas.some((each) => Validator.parts(each).data !== undefined)
    const content = needsData ? yield* store.read(uri) : { ...summary, data: new Uint8Array() }
    const issues = (yield* Effect.forEach(schemas, (schema) => Validator.issues(schema, content))).flat()
    if (issues.length === 0) return []
    const opened = OwnFields.holdsFields(store, summary) ? yield* store.open(uri) : undefined
    const file = opened && { ...opened, bytes: yield* Buffering.collect(opened.stream(), constraints.limits) }
    return issues.map(({ message, path }) => ({
      uri,
      ...(file && (FileCodec.locate(uri, file, path, constraints) ?? { line: 1 })),
      field: path || undefined,
      message
    }))
  }).pipe(Effect.catchIf(Derive.isUndecodable, (error) => Effect.succeed([toFault(error)])))

/** Up to this many files are asked for one by one, where a query would read all the others again. */
const maxDoubtful = 16

/** The entries to look at. Those that are listed and known to be well formed may be left out, and only counted. */
const toCheck = (
  store: Store,
  pattern: string | undefined,
  listed: ReadonlyArray<string> | undefined,
  wellFormed: ReadonlySet<string>
): Effect.Effect<Pick<QueryResult, "entries" | "errors"> & { readonly passed: number }, ContentError> => {
  const doubtful = listed?.filter((path) => !wellFormed.has(path)) ?? []
  const isFew = listed !== undefined && doubtful.length <= maxDoubtful
  return Effect.map(
    Effect.forEach(isFew ? doubtful.map(Pattern.literal) : [pattern], (each) => store.query({ pattern: each })),
    (results) => ({
      entries: results.flatMap(({ entries }) => entries),
      errors: results.flatMap(({ errors }) => errors),
      passed: isFew ? listed.length - doubtful.length : 0
    })
  )
}

/** `rex check`. */
export const command: Command.Command = Command.make({
  arguments: "[pattern]",
  flags: {
    schema: { value: "FILE", help: "A JSON Schema, or a module whose default export is an Effect or Standard Schema" },
    links: { help: "Also find links that lead nowhere" },
    anchors: { help: "Also find links to a heading or an id that is not there. Implies --links" }
  },
  examples: ["rex check", "rex check 'posts/*.md' --schema post.schema.json", "rex check --links --json"],
  run: ([pattern], flags) =>
    Effect.gen(function* () {
      const schema = flags.schema === undefined ? undefined : yield* loadSchema(flags.schema)
      const store = yield* Stores.open(flags)
      yield* Collections.verify(store)
      const findings: Bulk.Findings = { listed: undefined, wellFormed: new Set() }
      const inLinks =
        flags.links || flags.anchors ? yield* LinkFaults.find(store, pattern, flags.anchors, findings) : []
      const glob = Pattern.parse(pattern, store.adapter.description.constraints.limits)
      const listed = findings.listed?.filter((yield* Eithers.toEffect(glob)).matches)
      const hasSchemas = schema !== undefined || Collections.hasSchemas(store)
      const { entries, errors, passed } = yield* Output.during(
        "Reading…",
        toCheck(store, pattern, hasSchemas ? undefined : listed, findings.wellFormed)
      )
      // With no pattern to say what the schema is for, it is not for the images and scripts that lie around.
      const isMeant = (entry: Summary): boolean =>
        pattern !== undefined || ContentType.isMarkdown(entry.contentType) || !Metadata.equals(entry.metadata, {})
      const schemasFor = (entry: Summary): ReadonlyArray<Validator.ContentSchema> => [
        ...(schema !== undefined && isMeant(entry) ? [schema] : []),
        ...Collections.schemasFor(store, entry)
      ]
      const unchecked = entries.filter((entry) => !findings.wellFormed.has(entry.uri) || schemasFor(entry).length > 0)
      const inEntries = yield* Effect.scoped(
        Effect.flatMap(Output.progress("Checking…"), (show) =>
          Effect.forEach(
            unchecked,
            (entry, index) =>
              Effect.tap(checkEntry(store, entry, schemasFor(entry)), () =>
                show(`Checked ${index + 1} of ${unchecked.length}`)
              ),
            { concurrency: 8 }
          )
        )
      )
      const faults = [...errors.map(toFault), ...inEntries.flat(), ...inLinks]
      faults.sort((self, that) => ContentUri.compare(self.uri, that.uri) || (self.line ?? 0) - (that.line ?? 0))

      yield* Hints.unreadFiles(store, pattern, listed?.map(ContentUri.format))
      const checked = entries.length + errors.length + passed
      const tally = `${Output.count(faults.length, "fault")} in ${Output.count(checked, "entry", "entries")}.`
      const describe = ({ column, field, line, message, uri }: Fault): string =>
        Output.oneLine([Output.place(uri, line, column), field, message].filter(Boolean).join(": "))
      yield* Output.result(flags, { checked, faults }, () => (faults.length === 0 ? tally : faults.map(describe)))
      if (faults.length > 0) return yield* new ContentValidationError({ message: tally, errors: [] })
    })
})
