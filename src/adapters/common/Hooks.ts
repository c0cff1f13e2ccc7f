/**
 * Users' hooks and `contentSchema`. Each step of a transaction meets them as a plain call does, and a move as a read, a
 * write and a delete. A stream or a scan would go around them, so the library builds those from reads and writes.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../../internal/Callback.js"
import * as Deadlock from "../../internal/Deadlock.js"
import { load } from "../../internal/Load.js"
import * as WriteLock from "../../internal/WriteLock.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { amend, annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Draft, Driver, Signal, Step, StepResult, Stored, Watch } from "../Driver.js"
import { type CallOf, type Change, intercept, type Next } from "../intercept.js"
import * as Derive from "./Derive.js"
import * as Events from "./Events.js"
import * as Files from "./Files.js"
import * as HookContent from "./HookContent.js"
import { altersContent, type Hooks, schemaOf, seesReads, seesWrites } from "./HookOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The driver with the hooks around its reads, writes and deletes. */
export const apply = (driver: Driver, hooks: Hooks, constraints: Constraints): Driver => {
  const { maxSize } = constraints
  const { afterDelete, afterRead, afterWrite, beforeDelete, beforeRead, beforeWrite, extensions = {} } = hooks
  const schema = schemaOf(hooks)

  const before = (step: Step): Op<Step> =>
    Effect.gen(function* () {
      const { uri } = step
      const options = { ...step.options, extensions }
      if (ContentUri.isReserved(uri)) return step
      if (step.type === "read") yield* Callback.run("beforeRead", () => beforeRead?.(uri, options))
      if (step.type === "delete" && beforeDelete) {
        yield* Deadlock.failIfStuck(
          "beforeDelete",
          Callback.run("beforeDelete", () => beforeDelete(uri, options))
        )
      }
      if (step.type !== "write") return step
      const changed =
        beforeWrite &&
        (yield* Deadlock.failIfStuck(
          "beforeWrite",
          HookContent.run("beforeWrite", step.content, (it) => beforeWrite(uri, it, options), constraints)
        ))
      if (changed && maxSize !== undefined && Bytes.sizeOf(changed.data) > maxSize) {
        return yield* Effect.fail(Failure.overLimit(`"${uri}"`, maxSize, "bytes", "maxSize"))
      }
      const content = changed ? yield* HookContent.toWrite(uri, step.content, changed, constraints) : step.content
      if (schema !== undefined) {
        const { validate } = yield* load("validation", () => import("../../formats/schema/lazy.js"))
        yield* validate(schema, HookContent.view(content, constraints), uri)
      }
      return changed ? { ...step, content } : step
    }).pipe(Effect.mapError((error) => annotate(error, { uri: step.uri })))

  const after = (step: Step, result: StepResult): Op<StepResult> =>
    Effect.gen(function* () {
      const { uri } = step
      const options = { ...step.options, extensions }
      if (!result || ContentUri.isReserved(uri)) return result
      if (step.type === "write") {
        yield* Callback.run("afterWrite", () => afterWrite?.(uri, HookContent.view(step.content, constraints), options))
      }
      if (step.type === "delete") yield* Callback.run("afterDelete", () => afterDelete?.(uri, options))
      if (step.type !== "read" || afterRead === undefined) return result
      const entry = result as Stored
      const changed = yield* HookContent.run("afterRead", entry, (it) => afterRead(uri, it, options), constraints)
      return changed ? yield* HookContent.toShow(entry, changed, constraints) : entry
    }).pipe(Effect.mapError((error) => annotate(error, { uri: step.uri })))

  let emit: ((signal: Signal) => void) | undefined

  /** Makes a call whose steps have passed `before`, and takes their results through `after`. */
  const complete = (call: Exclude<Change, CallOf<"writeStream">> | Step, steps: ReadonlyArray<Step>, next: Next) =>
    Effect.flatMap(next(call), (result) => {
      const results = (call.type === "transact" ? result : [result, true]) as ReadonlyArray<StepResult>
      const shown = Effect.forEach(steps, (step, index) => after(step, results[index] ?? null))
      if (steps.every(({ type }) => type === "read")) return shown
      return WriteLock.releaseIfSlow(shown).pipe(
        // A call that fails gets no event, but this change has been stored.
        Effect.onError(() => Effect.sync(() => Events.ofChange(call, result).map((signal) => emit?.(signal)))),
        // It must not pass for a conflict or a passing fault, or the change would be made again.
        Effect.mapError((error) => {
          const message = `${error.message} (The change itself was stored.)`
          return amend(Callback.failure("A hook", ""), { message, uri: error.uri, cause: error.cause ?? error })
        })
      )
    })

  /** The driver's own move, unless the hooks change what is stored. */
  const move = (call: CallOf<"move">, next: Next): Op<unknown> =>
    Effect.gen(function* () {
      if (!seesReads(hooks) && !seesWrites(hooks)) {
        const remove = yield* before(Files.moveSteps(call, { data: "", contentType: "", metadata: {} })[1])
        return (yield* complete(call, [remove], next))[0]
      }
      const { authentication, ifRevision } = call.options
      const options = { authentication, format: "source", noCache: true } as const
      const read: CallOf<"read"> = { type: "read", uri: call.from, required: true, options }
      const stored = yield* Effect.zipRight(before(read), next(read))
      if (ifRevision !== undefined && ifRevision !== stored.revision)
        return yield* Effect.fail(Failure.stale(call.from))
      const shown = (yield* after(read, stored)) as Stored
      const isConditional = driver.exclusive || driver.capabilities?.includes("conditionalDeletes")
      const guarded = isConditional ? { ...call, options: { ...call.options, ifRevision: stored.revision } } : call
      const planned = Files.moveSteps(guarded, yield* Files.renamed(shown, call.uri, constraints))
      const steps = yield* Effect.forEach(planned, before)
      const written: Draft = (steps[0] as CallOf<"write">).content
      const isIntact = (shown === stored && steps[0] === planned[0]) || HookContent.isSame(written, stored)
      const transaction = { type: "transact", steps, options: { authentication } } as const
      return (yield* complete(isIntact ? guarded : transaction, steps, next))[0]
    })

  const hooked = intercept(
    driver,
    (call, next) => {
      if (call.type === "move") return move(call, next)
      if (call.type === "transact") {
        return Effect.flatMap(Effect.forEach(call.steps, before), (steps) => complete({ ...call, steps }, steps, next))
      }
      return Effect.flatMap(before(call), (step) => Effect.map(complete(step, [step], next), ([result]) => result))
    },
    ["write", "delete", "transact", "move", ...(seesReads(hooks) ? (["read"] as const) : [])]
  )

  return {
    ...(seesReads(hooks) ? readingWhole(hooked, driver) : hooked),
    move: altersContent(hooks) && driver.transact === undefined ? undefined : hooked.move,
    writeStream: seesWrites(hooks) ? undefined : hooked.writeStream,
    watchOthers: driver.watch
      ? undefined
      : (listener) =>
          Effect.suspend(() => {
            emit = listener
            const others = seesReads(hooks) ? withoutEntries(driver.watchOthers) : driver.watchOthers
            return others?.(listener) ?? Effect.void
          })
  }
}

/** An event's entry has met no hook. Without it, each listener reads for itself. */
const withoutEntries = (watch: Watch | undefined): Watch | undefined =>
  watch && ((emit) => watch((signal) => emit(signal.type === "resync" ? signal : { ...signal, entry: undefined })))

/** A wrapper of `inner` without the calls that would show content that has not passed its `read`. */
export const readingWhole = (wrapper: Driver, inner: Driver): Driver => ({
  ...wrapper,
  ...{ stat: undefined, scan: undefined, query: undefined, readStream: undefined },
  exists: Derive.reads(inner).exists,
  watch: withoutEntries(inner.watch)
})
