/**
 * Lets all that is above a driver deal in `File`s, whether the driver declares `files` or knows only `source`.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Draft, Driver, Extras, Step, StepResult, Stored, Written } from "../Driver.js"

/** The entry with its file, under both of the names that callers know. */
export const withFile = (stored: Stored, file: File.File): Stored => ({ ...stored, file, source: file.bytes })

const completed = (stored: Stored): Stored => {
  const { file, source, uri } = stored
  if (source === undefined) return file === undefined ? stored : withFile(stored, file)
  return source === file?.bytes ? stored : withFile(stored, File.make(uri, source, stored, file?.attributes))
}

/** For a driver with `files`, a `source` in bytes is a file. */
const asFile = (uri: string, draft: Draft): Draft => {
  const { source, ...content } = draft
  return Bytes.isBytes(source) ? { ...content, file: File.make(uri, source, draft, draft.file?.attributes) } : draft
}

/** For any other driver, a Markdown file is the `source`, and another file is the data if that is its very text. */
const asSource = (uri: string, draft: Draft, { encoding }: Constraints): Draft => {
  const { file, ...content } = draft
  if (file === undefined) return draft
  if (File.hasFrontmatter(uri, draft.contentType)) return { ...content, source: file.bytes }
  return Either.getOrUndefined(Text.decode(file.bytes, encoding))?.text === content.data
    ? { ...content, data: file.bytes }
    : content
}

/** The write that puts an entry under another name, whatever the format there. */
export const renamed = (stored: Stored, to: string, constraints: Constraints): Effect.Effect<Draft, ContentError> => {
  const { contentType, data, file, metadata, uri } = stored
  if (file === undefined || File.formatOf(uri, contentType) === File.formatOf(to, contentType)) {
    return Effect.succeed({ data, contentType, metadata, file })
  }
  return Effect.flatMap(LazyCodec.load, (codec) =>
    Either.match(codec.rename(uri, to, file, constraints), {
      onLeft: Effect.fail,
      onRight: (made) => Effect.succeed({ ...codec.viewAny(to, made, constraints), file: made })
    })
  )
}

/** A driver's own move keeps the bytes. One that changes the format is a write and a delete. */
const converting =
  (driver: Driver, move: Extras["move"], constraints: Constraints): Extras["move"] =>
  (from, to, options) => {
    if (File.formatOf(from) === File.formatOf(to)) return move(from, to, options)
    const { failIfExists, ifRevision, ...call } = options
    return Effect.gen(function* () {
      if (driver.transact === undefined) {
        return yield* Failure.unsupported(driver.name, "transactions", "Copy the entry, and then delete it.")
      }
      const stored = yield* driver.read(from, { ...call, format: "source", noCache: true })
      const content = yield* renamed(stored, to, constraints)
      const condition = { ifRevision: ifRevision ?? stored.revision, movedTo: to }
      const steps: ReadonlyArray<Step> = [
        { type: "write", uri: to, content, options: { failIfExists, movedFrom: from } },
        { type: "delete", uri: from, required: true, options: condition }
      ]
      return (yield* driver.transact(steps, call))[0] as Written
    })
  }

/** The driver, taking and giving files. */
export const complete = (driver: Driver, constraints: Constraints): Driver => {
  const { move, transact } = driver
  const keepsFiles = driver.capabilities?.includes("files") === true
  const lower = keepsFiles ? asFile : (uri: string, draft: Draft) => asSource(uri, draft, constraints)
  const lowerStep = (step: Step): Step =>
    step.type === "write" ? { ...step, content: lower(step.uri, step.content) } : step
  const raise = (result: StepResult): StepResult =>
    typeof result === "object" && result !== null && "uri" in result ? completed(result) : result
  return {
    ...driver,
    read: (uri, options) =>
      options.format === "source" ? Effect.map(driver.read(uri, options), completed) : driver.read(uri, options),
    write: (uri, content, options) => driver.write(uri, lower(uri, content), options),
    move: move && keepsFiles ? converting(driver, move, constraints) : move,
    transact: transact && ((steps, call) => Effect.map(transact(steps.map(lowerStep), call), (all) => all.map(raise)))
  }
}
