/**
 * Lets all that is above a driver deal in `File`s, whether the driver declares `files` or knows only `source`.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/text/Decoding.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Draft, Driver, Step, StepResult, Stored } from "../Driver.js"
import { type CallOf, intercept } from "../intercept.js"

/** The entry with its file, under both of the names that callers know. */
export const withFile = (stored: Stored, file: File.File): Stored =>
  // V8 takes several times as long for a spread that adds fields.
  Object.assign({}, stored, { file, source: file.bytes })

/** The file without its bytes. An edit of it brings only the attributes along. */
export const emptied = (file: File.File): File.File => ({ ...file, bytes: new Uint8Array() })

const completed = (stored: Stored, rules: File.Rules): Stored => {
  const { file, source, uri } = stored
  if (source === undefined) return file === undefined ? stored : withFile(stored, file)
  return source === file?.bytes ? stored : withFile(stored, File.make(uri, source, stored, file?.attributes, rules))
}

/** For a driver with `files`, a `source` in bytes is a file. */
const asFile = (uri: string, draft: Draft, rules: File.Rules): Draft => {
  const { source, ...content } = draft
  return Bytes.isBytes(source)
    ? { ...content, file: File.make(uri, source, draft, draft.file?.attributes, rules) }
    : draft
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
  if (file === undefined || File.survivesMove(contentType, uri, to, constraints)) {
    return Effect.succeed({ data, contentType, metadata, file })
  }
  return Effect.flatMap(LazyCodec.load, (codec) =>
    Either.match(codec.rename(uri, to, file, constraints), {
      onLeft: Effect.fail,
      onRight: (made) => Effect.succeed({ ...codec.viewAny(to, made, constraints), file: made })
    })
  )
}

/** A move as the two steps of a transaction. */
export const moveSteps = (
  { from, options, uri }: CallOf<"move">,
  content: Draft
): readonly [CallOf<"write">, CallOf<"delete">] => {
  const { authentication, failIfExists, ifRevision } = options
  return [
    { type: "write", uri, content, options: { authentication, failIfExists, movedFrom: from } },
    { type: "delete", uri: from, required: true, options: { authentication, ifRevision, movedTo: uri } }
  ]
}

/** The driver, taking and giving files. */
export const complete = (driver: Driver, constraints: Constraints): Driver => {
  const keepsFiles = driver.capabilities?.includes("files") === true
  const lower = <S extends Step>(step: S): S => {
    if (step.type !== "write") return step
    const { content, uri } = step
    const takesFiles = keepsFiles || driver.forwardsFiles
    return { ...step, content: takesFiles ? asFile(uri, content, constraints) : asSource(uri, content, constraints) }
  }
  const raise = (result: StepResult): StepResult =>
    typeof result === "object" && result !== null && "uri" in result ? completed(result, constraints) : result

  /** A driver's own move keeps the bytes. One that changes the format is a write and a delete. */
  const convert = (call: CallOf<"move">): Effect.Effect<unknown, ContentError> =>
    Effect.gen(function* () {
      const { failIfExists, ifRevision, ...options } = call.options
      if (driver.transact === undefined) {
        const remedy = "Copy the entry, and then delete it."
        return yield* Effect.fail(Failure.unsupported(driver.name, "transactions", remedy))
      }
      const stored = yield* driver.read(call.from, { ...options, format: "source", noCache: true })
      const conditional = { ...call, options: { ...call.options, ifRevision: ifRevision ?? stored.revision } }
      const steps = moveSteps(conditional, yield* renamed(stored, call.uri, constraints))
      return (yield* driver.transact(steps, options))[0]
    })

  const changing = intercept(
    driver,
    (call, next) => {
      if (call.type === "write") return next(lower(call))
      if (call.type === "transact") {
        return Effect.map(next({ ...call, steps: call.steps.map(lower) }), (results) => results.map(raise))
      }
      return keepsFiles && !File.survivesMove(undefined, call.from, call.uri, constraints) ? convert(call) : next(call)
    },
    ["write", "transact", "move"]
  )
  return {
    ...changing,
    // Every read of every adapter comes this way, so it builds no `Call`.
    read: (uri, options) =>
      options.format === "source"
        ? Effect.map(driver.read(uri, options), (it) => completed(it, constraints))
        : driver.read(uri, options)
  }
}
