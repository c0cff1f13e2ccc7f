/**
 * Users' hooks and `contentSchema`. Each step of a transaction meets them as a plain call does. A native call that
 * would go around them (a move, a stream, a scan) is taken away, so that the library builds it from reads and writes.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { identity } from "effect/Function"
import * as Input from "../../formats/Input.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Callback from "../../internal/Callback.js"
import { load } from "../../internal/Load.js"
import * as WriteLock from "../../internal/WriteLock.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import { amend, annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import type * as D from "../Driver.js"
import * as Derive from "./Derive.js"
import * as Files from "./Files.js"
import { type Hooks, schemaOf, seesReads, seesWrites } from "./HookOptions.js"

type Call<A> = Effect.Effect<A, ContentError>

/** The driver with the hooks around its reads, writes and deletes. */
export const apply = (driver: D.Driver, hooks: Hooks, constraints: Constraints): D.Driver => {
  const { encoding, limits, maxSize } = constraints
  const { afterDelete, afterRead, afterWrite, beforeDelete, beforeRead, beforeWrite, extensions = {} } = hooks
  const schema = schemaOf(hooks)

  /** A copy for a hook to keep or change, with text as a string whichever way it came. */
  const view = ({ contentType, data, metadata }: Content): Content => {
    const isText = typeof data !== "string" && ContentType.isText(contentType)
    const text = isText ? Either.getOrUndefined(Text.decode(data, encoding))?.text : undefined
    return { data: text ?? Bytes.copy(data), contentType, metadata: Metadata.clone(metadata) }
  }

  /** What a hook makes of the content, or `undefined` if that is the same, so that the original bytes can stay. */
  const rewrite = (name: string, content: Content, hook: (content: Content) => Callback.Awaitable<Content>) =>
    Effect.gen(function* () {
      const answer = yield* Callback.run(name, () => hook(view(content)))
      if (answer?.data === undefined)
        return yield* Callback.failure(name, "it returned no content. Return the content.")
      const {
        contentType = content.contentType,
        data,
        metadata = content.metadata
      } = yield* Input.parse(answer, limits)
      const isSameData = Bytes.equals(data, view(content).data)
      if (isSameData && contentType === content.contentType && Metadata.equals(metadata, content.metadata)) return
      return { data: isSameData ? content.data : data, contentType, metadata }
    })

  /** The file goes on with its comments and its mode. Malformed frontmatter has no content that a hook could change. */
  const toWrite = (uri: string, { contentType, file, source }: D.Draft, changed: Content): Call<D.Draft> =>
    Effect.gen(function* () {
      const isSameType = changed.contentType === contentType
      if (file === undefined) return { ...changed, source: isSameType ? source : undefined }
      const fault = (yield* LazyCodec.load).view(uri, file, constraints)
      if (Either.isLeft(fault)) return yield* Effect.fail(fault.left)
      return { ...changed, file: isSameType ? file : { ...file, bytes: new Uint8Array() } }
    })

  /** The entry as a hook shows it, with a file that holds what is shown. A malformed file stays in one piece. */
  const toShow = ({ file, source: _, ...entry }: D.Stored, changed: Content): Call<D.Stored> =>
    Effect.gen(function* () {
      const shown = { ...entry, ...changed, size: Bytes.sizeOf(changed.data) }
      if (file === undefined) return shown
      const codec = yield* LazyCodec.load
      if (Either.isLeft(codec.view(entry.uri, file, constraints))) {
        const bytes = Bytes.from(changed.data)
        return Files.withFile({ ...shown, data: bytes, metadata: entry.metadata }, { ...file, bytes })
      }
      const blank = { ...file, bytes: new Uint8Array() }
      const edited = Either.orElse(
        codec.edit(entry.uri, changed.contentType === entry.contentType ? file : blank, changed, constraints),
        // TOML has no null, and a code page has few characters.
        () => codec.edit(entry.uri, blank, changed, constraints)
      )
      return Either.isLeft(edited) ? yield* Effect.fail(edited.left) : Files.withFile(shown, edited.right)
    })

  const before = (step: D.Step): Call<D.Step> =>
    Effect.gen(function* () {
      const { uri } = step
      const options = { ...step.options, extensions }
      if (ContentUri.isReserved(uri)) return step
      if (step.type === "read") yield* Callback.run("beforeRead", () => beforeRead?.(uri, options))
      if (step.type === "delete") yield* Callback.run("beforeDelete", () => beforeDelete?.(uri, options))
      if (step.type !== "write") return step
      const changed =
        beforeWrite && (yield* rewrite("beforeWrite", step.content, (it) => beforeWrite(uri, it, options)))
      if (changed && maxSize !== undefined && Bytes.sizeOf(changed.data) > maxSize) {
        return yield* Failure.overLimit(`"${uri}"`, maxSize, "bytes", "maxSize")
      }
      const content = changed ? yield* toWrite(uri, step.content, changed) : step.content
      if (schema !== undefined) {
        const { validate } = yield* load("validation", () => import("../../formats/schema/lazy.js"))
        yield* validate(schema, view(content), uri)
      }
      return { ...step, content }
    }).pipe(Effect.mapError((error) => annotate(error, { uri: step.uri })))

  const after = (step: D.Step, result: D.StepResult): Call<D.StepResult> =>
    Effect.gen(function* () {
      const { uri } = step
      const options = { ...step.options, extensions }
      if (!result || ContentUri.isReserved(uri)) return result
      if (step.type === "write") yield* Callback.run("afterWrite", () => afterWrite?.(uri, view(step.content), options))
      if (step.type === "delete") yield* Callback.run("afterDelete", () => afterDelete?.(uri, options))
      if (step.type !== "read" || afterRead === undefined) return result
      const entry = result as D.Stored
      const changed = yield* rewrite("afterRead", entry, (content) => afterRead(uri, content, options))
      return changed ? yield* toShow(entry, changed) : entry
    }).pipe(Effect.mapError((error) => annotate(error, { uri: step.uri })))

  // A call that fails is not announced, so a change whose last hook fails is announced from here.
  let announce: ((signal: D.Signal) => void) | undefined
  const landed = (steps: ReadonlyArray<D.Step>, results: ReadonlyArray<D.StepResult>): void => {
    for (const [index, { type, uri }] of steps.entries()) {
      if (type === "write") announce?.({ type: (results[index] as D.Written).created ? "create" : "update", uri })
      if (type === "delete" && results[index]) announce?.({ type, uri })
    }
  }

  const run = (given: ReadonlyArray<D.Step>, perform: (steps: typeof given) => Call<ReadonlyArray<D.StepResult>>) =>
    Effect.gen(function* () {
      const steps = yield* Effect.forEach(given, before)
      const results = yield* perform(steps)
      const isChange = steps.some(({ type }) => type !== "read")
      return yield* Effect.forEach(steps, (step, index) => after(step, results[index] ?? null)).pipe(
        isChange ? WriteLock.releaseIfSlow : identity,
        Effect.onError(() => Effect.sync(() => landed(steps, results))),
        // It must not pass for a conflict or a passing fault, or the change would be made again.
        Effect.mapError((error) => {
          if (!isChange) return error
          const message = `${error.message} (The change itself was stored.)`
          return amend(Callback.failure("A hook", ""), { message, uri: error.uri, cause: error.cause ?? error })
        })
      )
    })

  const perform = (step: D.Step): Call<D.StepResult> => {
    if (step.type === "write") return driver.write(step.uri, step.content, step.options)
    return step.type === "read" ? driver.read(step.uri, step.options) : driver.delete(step.uri, step.options)
  }
  const one = <A extends D.StepResult>(step: D.Step): Call<A> =>
    Effect.map(run([step], Effect.forEach(perform)), ([result]) => result as A)

  /** A signal's entry has met no hook. Without it, each listener reads for itself. */
  const hushed = (watch: D.Watch | undefined): D.Watch | undefined =>
    watch && seesReads(hooks)
      ? (emit) => watch((signal) => emit(signal.type === "resync" ? signal : { ...signal, entry: undefined }))
      : watch

  const { transact } = driver
  return {
    ...driver,
    ...(seesReads(hooks) && {
      read: (uri, options) => one({ type: "read", uri, required: true, options }),
      exists: Derive.reads(driver).exists,
      ...{ stat: undefined, scan: undefined, query: undefined, readStream: undefined }
    }),
    write: (uri, content, options) => one({ type: "write", uri, content, options }),
    delete: (uri, options) => one({ type: "delete", uri, required: false, options }),
    transact: transact && ((given, options) => run(given, (steps) => transact(steps, options))),
    move: undefined,
    writeStream: seesWrites(hooks) ? undefined : driver.writeStream,
    watch: hushed(driver.watch),
    watchOthers: driver.watch
      ? undefined
      : (emit) =>
          Effect.suspend(() => {
            announce = emit
            return hushed(driver.watchOthers)?.(emit) ?? Effect.void
          })
  }
}
