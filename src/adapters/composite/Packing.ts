/**
 * Transformations that pack a whole file into other content, as compression does. The base sees only the package, so the
 * smallest edit is made here: the old file is unpacked, edited and packed again.
 */
import * as Effect from "effect/Effect"
import * as File from "../../formats/File.js"
import * as Input from "../../formats/Input.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Derive from "../common/Derive.js"
import * as Files from "../common/Files.js"
import * as HookContent from "../common/HookContent.js"
import * as Hooks from "../common/Hooks.js"
import type { Draft, Driver, ReadOptions, Step, StepResult, Stored } from "../Driver.js"
import { type CallOf, intercept } from "../intercept.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Content, with the file that holds it if it has one. Only a transformation that `packsFiles` gets or gives the file. */
export interface Packable extends Content {
  file?: File.File | undefined
}

/** What a transformation may say of itself. */
export interface PacksFiles {
  /** As `write`, it keeps `content.file` in what it gives. As `read`, it gives that file back. */
  readonly packsFiles?: boolean | undefined
}

/** The two directions. */
export interface Packer {
  readonly afterRead: ((uri: string, content: Packable) => Op<Packable>) | undefined
  readonly beforeWrite: ((uri: string, content: Packable) => Op<Packable>) | undefined
}

const withAttributesOf = (packed: File.File | undefined, file: File.File): File.File => ({
  ...file,
  attributes: { ...packed?.attributes, ...file.attributes }
})

/** The driver, with files packed on the way in and unpacked on the way out. */
export const apply = (driver: Driver, { afterRead, beforeWrite }: Packer, constraints: Constraints): Driver => {
  /** `undefined` if the entry is not packed. */
  const unpack = (stored: Stored): Op<Packable | undefined> =>
    HookContent.run("read", stored, (it) => afterRead?.(stored.uri, it) ?? it, constraints)

  const show = (stored: Stored, { format }: ReadOptions): Op<Stored> =>
    Effect.gen(function* () {
      const unpacked = yield* unpack(stored)
      if (unpacked?.file === undefined)
        return unpacked ? yield* HookContent.toShow(stored, unpacked, constraints) : stored
      const { file: packed, source: _, ...entry } = stored
      const codec = yield* LazyCodec.load
      // The base's metadata wins, since it can be edited there, and the attributes are kept there too.
      const whole = { ...unpacked, file: withAttributesOf(packed, unpacked.file) }
      const file = yield* Eithers.toEffect(codec.edit(entry.uri, undefined, whole, File.withoutFormats(constraints)))
      const content =
        format === undefined
          ? yield* Eithers.toEffect(codec.view(entry.uri, file, File.withoutFormats(constraints)))
          : (format === "bytes" ? codec.viewBytes : codec.viewAny)(entry.uri, file, File.withoutFormats(constraints))
      const shown = { ...entry, ...content, size: Bytes.sizeOf(content.data) }
      return format === "source" ? Files.withFile(shown, file) : shown
    })

  /** The file that an edit starts from. An entry that was only ever written as values has none. */
  const oldFile = ({ options: { authentication }, uri }: CallOf<"write">): Op<File.File | undefined> =>
    Effect.gen(function* () {
      const stored = yield* driver.read(uri, { authentication, format: "source", noCache: true })
      const unpacked = yield* unpack(stored)
      if (unpacked === undefined) return stored.file
      const { contentType, data, file } = unpacked
      const attributes = stored.file?.attributes
      const isOwnFile = typeof data !== "string" && !File.hasFrontmatter(uri, contentType)
      return file
        ? withAttributesOf(stored.file, file)
        : isOwnFile
          ? File.make(uri, data, unpacked, attributes)
          : undefined
    }).pipe(
      Effect.catchIf(
        (error) => isNotFoundError(error) || Derive.isUndecodable(error),
        () => Effect.succeed(undefined)
      )
    )

  /** `written` has the files that earlier steps of the same transaction leave. */
  const pack = (step: Step, written: Map<string, File.File | undefined>): Op<Step> =>
    Effect.gen(function* () {
      const { uri } = step
      if (step.type === "delete") written.set(uri, undefined)
      if (step.type !== "write" || ContentUri.isReserved(uri)) return step
      const draft = step.content
      const old = draft.file ?? (written.has(uri) ? written.get(uri) : yield* oldFile(step))
      const hasFile = (old ?? draft.source) !== undefined
      const file = hasFile
        ? yield* Eithers.toEffect((yield* LazyCodec.load).edit(uri, old, draft, constraints))
        : undefined
      written.set(uri, file)
      const values: Draft = { data: draft.data, contentType: draft.contentType, metadata: draft.metadata }
      if (beforeWrite === undefined) return { ...step, content: { ...values, file } }
      const answer = yield* beforeWrite(uri, { ...values, file })
      const {
        contentType = draft.contentType,
        data,
        metadata = draft.metadata
      } = yield* Eithers.toEffect(Input.parse(answer, constraints.limits))
      const { maxSize = Number.POSITIVE_INFINITY } = constraints
      if (Bytes.sizeOf(data) > maxSize)
        return yield* Effect.fail(Failure.overLimit(`"${uri}"`, maxSize, "bytes", "maxSize"))
      const packed = { data, contentType, metadata }
      return {
        ...step,
        content: { ...packed, file: file && File.make(uri, Bytes.from(data), packed, file.attributes) }
      }
    }).pipe(Effect.mapError((error) => annotate(error, { uri: step.uri })))

  const finish = (step: Step, result: StepResult | undefined): Op<unknown> =>
    step.type === "read" && result && !ContentUri.isReserved(step.uri)
      ? Effect.mapError(show(result as Stored, step.options), (error) => annotate(error, { uri: step.uri }))
      : Effect.succeed(result)

  const packing = intercept(
    driver,
    (call, next) =>
      Effect.gen(function* () {
        const written = new Map<string, File.File | undefined>()
        if (call.type !== "transact") return yield* finish(call, yield* next(yield* pack(call, written)))
        const results = yield* next({
          ...call,
          steps: yield* Effect.forEach(call.steps, (step) => pack(step, written))
        })
        return yield* Effect.forEach(call.steps, (step, index) => finish(step, results[index]))
      }),
    ["read", "write", "transact"]
  )
  // A package may depend on its name, so a move unpacks it and packs it again.
  return { ...Hooks.readingWhole(packing, driver), move: undefined, writeStream: undefined }
}
