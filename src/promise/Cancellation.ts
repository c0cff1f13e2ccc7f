/**
 * A call's `signal` and `timeout`, which interrupt its fiber.
 */
import * as Duration from "effect/Duration"
import type * as Fiber from "effect/Fiber"
import * as FiberId from "effect/FiberId"
import * as Options from "../internal/Options.js"
import { type ContentError, ContentOperationError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

/** What every call of the Promise API takes. */
export interface RunOptions {
  /** Aborts the call, which then rejects with a `ContentOperationError`. */
  readonly signal?: AbortSignal | undefined
  /** Gives up after this long. A bare number is milliseconds. */
  readonly timeout?: Duration.DurationInput | undefined
}

/** The rule for a signal. */
export const signalRule: Options.Rule = {
  expected: "an AbortSignal",
  test: (value) => typeof (value as AbortSignal | null)?.addEventListener === "function"
}

/** The rules for `RunOptions`. */
export const runRules: Options.Rules<RunOptions> = { signal: signalRule, timeout: Options.duration }

/** The error of a call whose signal was aborted. */
export const aborted = (signal: AbortSignal): ContentError =>
  new ContentOperationError({
    reason: "aborted",
    cause: signal.reason,
    message: "The operation was aborted by its signal. A write may still have landed: check before you repeat it."
  })

/** Interrupts a fiber, and does not wait for it. */
export const stop = (fiber: Fiber.RuntimeFiber<unknown, unknown>): void => fiber.unsafeInterruptAsFork(FiberId.none)

/** Interrupts the fiber on the signal or the timeout. The result removes both triggers, and gives the error if one fired. */
export const cancelOn = (
  fiber: Fiber.RuntimeFiber<unknown, unknown>,
  { signal, timeout }: RunOptions
): (() => ContentError | undefined) => {
  let reason: ContentError | undefined
  const cancel = (error: ContentError): void => {
    reason ??= error
    stop(fiber)
  }
  const onAbort = (): void => signal && cancel(aborted(signal))
  const millis = Duration.toMillis(timeout ?? Duration.infinity)
  // A longer delay than this would overflow, and fire at once.
  const timer = millis < 2 ** 31 ? setTimeout(() => cancel(Failure.timedOut(millis)), millis) : undefined
  signal?.addEventListener("abort", onAbort)
  if (signal?.aborted) onAbort()
  return () => {
    clearTimeout(timer)
    signal?.removeEventListener("abort", onAbort)
    return reason
  }
}
