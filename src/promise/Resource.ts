/**
 * The bridge from Effect to Promises: a scoped value that starts on first use, and calls on it that reject with the
 * tagged error itself.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as KeyedLock from "../internal/KeyedLock.js"
import * as Options from "../internal/Options.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import { aborted, cancelOn, type RunOptions, runRules, stop } from "./Cancellation.js"

export type { RunOptions }

/** What every subscription of the Promise API takes. */
export interface ListenOptions {
  /** Ends the subscription. */
  readonly signal?: AbortSignal | undefined
  /** Gets the error that ended the subscription, and what a listener threw. Without it, these are logged as warnings. */
  readonly onError?: ((error: ContentError) => void) | undefined
}

/** Ends a subscription. */
export interface Unsubscribe {
  (): void
  /** Settles once no change by another program can be missed. Calls on the same store wait for this by themselves. */
  readonly ready: Promise<void>
  /** Resolves once the subscription is over, for whatever reason. */
  readonly ended: Promise<void>
}

/** A value with resources behind it. */
export interface Resource<A> {
  /**
   * Runs an effect on the value. Calls start in the order in which they were made. `dispose` waits for a call, but
   * interrupts one with `endsOnDispose`, such as a stream that waits for its reader. `needs` runs first, and later
   * calls wait for it too.
   */
  readonly run: <B>(
    use: (value: A) => Effect.Effect<B, unknown>,
    options?: RunOptions & {
      readonly endsOnDispose?: boolean
      readonly needs?: Effect.Effect<unknown, ContentError> | undefined
    }
  ) => Promise<B>
  /** Calls a listener with each item of a stream. A slow or throwing listener does not affect the stream. */
  readonly listen: <B>(
    subscribe: (value: A) => Effect.Effect<Stream.Stream<B, unknown>, unknown, Scope.Scope>,
    listener: (item: B) => unknown,
    options?: ListenOptions
  ) => Unsubscribe
  /** The value, kept open for the length of the Scope. */
  readonly lease: Effect.Effect<A, ContentError, Scope.Scope>
  /** Keeps it from closing for being idle, without starting it, until the function that this gives is called. */
  readonly reserve: () => () => Promise<void>
  /** The value, if it has started. */
  readonly current: () => A | undefined
  /** Ends the subscriptions, lets running calls finish, and releases everything. Later calls are refused. */
  readonly dispose: () => Promise<void>
}

/** How a resource is shared. */
interface Sharing<A> {
  /**
   * Whether to close when the last lease ends, and start again on the next use. By default it closes unless it has
   * been used directly, in which case its user will dispose of it.
   */
  readonly closesWhenIdle?: ((value: A) => boolean) | undefined
  /** Called each time that it closes, also if it had not started. */
  readonly onClose?: (() => Promise<unknown>) | undefined
}

/** The error with which a failed fiber rejects. */
export const toError = (cause: Cause.Cause<unknown>): ContentError => toContentError(Cause.squash(cause))

/** A resource. `what` names it in the error for a call after `dispose`. A start that fails is tried again on the next use. */
export const make = <A>(
  what: string,
  acquire: Effect.Effect<A, ContentError, Scope.Scope>,
  { closesWhenIdle, onClose }: Sharing<A> = {}
): Resource<A> => {
  let live: { readonly value: A; readonly scope: Scope.CloseableScope } | undefined
  let disposal: Promise<void> | undefined
  let isUsedDirectly = false
  let leases = 0
  let queued = 0
  const lock = KeyedLock.make()
  const calls = new Set<Fiber.RuntimeFiber<unknown, unknown>>()
  const subscriptions = new Set<Fiber.RuntimeFiber<unknown, unknown>>()

  /** Runs after every earlier start, close and subscription. `unlock` lets the next one go before this has ended. */
  const withLock = <B, E, R>(use: (unlock: () => void) => Effect.Effect<B, E, R>): Effect.Effect<B, E, R> =>
    Effect.suspend(() => {
      let isWaiting = true
      const leave = (): void => {
        if (isWaiting) queued--
        isWaiting = false
      }
      queued++
      const locked = lock.take([what], ({ release }) =>
        use(() => {
          leave()
          release()
        })
      )
      return Effect.ensuring(locked, Effect.sync(leave))
    })

  const started: Effect.Effect<A, ContentError> = Effect.suspend(() =>
    live !== undefined
      ? Effect.succeed(live.value)
      : Effect.flatMap(Scope.make(), (scope) =>
          Effect.onExit(Scope.extend(acquire, scope), (exit) =>
            Exit.isFailure(exit)
              ? Scope.close(scope, exit)
              : Effect.sync(() => {
                  live = { value: exit.value, scope }
                })
          )
        )
  )

  const ended = (fibers: Iterable<Fiber.RuntimeFiber<unknown, unknown>>): Effect.Effect<void> =>
    Effect.forEach(Array.from(fibers), Fiber.await, { discard: true })

  const close: Effect.Effect<void> = Effect.suspend(() => {
    const scope = live?.scope
    live = undefined
    const notify = onClose === undefined ? Effect.void : Effect.promise(onClose)
    return scope === undefined ? notify : Effect.ensuring(Scope.close(scope, Exit.void), notify)
  })

  const isIdle = (): boolean =>
    leases + subscriptions.size === 0 &&
    (closesWhenIdle === undefined ? !isUsedDirectly : live === undefined || closesWhenIdle(live.value))
  const closeIfIdle: Effect.Effect<void> = Effect.suspend(() =>
    isIdle()
      ? Effect.zipRight(
          ended(calls),
          withLock(() => (isIdle() && calls.size === 0 ? close : Effect.void))
        )
      : Effect.void
  )

  const run: Resource<A>["run"] = (use, options) =>
    new Promise((resolve, reject) => {
      if (disposal !== undefined) throw Failure.disposed(what)
      if (options) Options.assert("this call", { signal: options.signal, timeout: options.timeout }, runRules)
      if (options?.signal?.aborted) throw aborted(options.signal)
      isUsedDirectly = true
      const fiber = Effect.runFork(
        live !== undefined && queued === 0 && !options?.needs
          ? use(live.value)
          : withLock((unlock) =>
              Effect.flatMap(Effect.zipLeft(started, options?.needs ?? Effect.void), (value) => {
                unlock()
                return use(value)
              })
            )
      )
      const done = fiber.unsafePoll()
      if (done) return Exit.isSuccess(done) ? resolve(done.value) : reject(toError(done.cause))
      const stopWatching = options && cancelOn(fiber, options)
      const running = options?.endsOnDispose ? subscriptions : calls
      running.add(fiber)
      fiber.addObserver((exit) => {
        running.delete(fiber)
        const reason = stopWatching?.()
        if (Exit.isSuccess(exit)) resolve(exit.value)
        else
          reject(
            reason ?? (disposal && Cause.isInterruptedOnly(exit.cause) ? Failure.disposed(what) : toError(exit.cause))
          )
      })
    })

  const listen: Resource<A>["listen"] = (subscribe, listener, { onError, signal } = {}) => {
    if (disposal !== undefined) throw Failure.disposed(what)
    if (typeof listener !== "function") throw Failure.badArgument("The listener must be a function.")
    isUsedDirectly = true
    let isActive = true
    let settleReady: { resolve: () => void; reject: (error: ContentError) => void } | undefined
    const ready = new Promise<void>((resolve, reject) => {
      settleReady = { resolve, reject }
    })
    // `report` passes a failure on, so this rejection may go unhandled.
    ready.catch(() => undefined)

    const warn = (thrown: unknown): void =>
      void Effect.runFork(Effect.logWarning(`rex-content: ${toContentError(thrown).message}`))
    const report = (thrown: unknown): void => {
      if (onError === undefined) warn(thrown)
      else (async () => onError(toContentError(thrown, { operation: "watch" })))().catch(warn)
    }
    const subscribed = withLock(() => Effect.flatMap(started, subscribe))
    const fiber = Effect.runFork(
      Effect.scoped(
        Effect.flatMap(subscribed, (items) => {
          settleReady?.resolve()
          return Stream.runForEach(items, (item) =>
            Effect.sync(() => isActive && disposal === undefined && (async () => listener(item))().catch(report))
          )
        })
      )
    )
    const unsubscribe = (): void => {
      isActive = false
      stop(fiber)
    }
    subscriptions.add(fiber)
    signal?.addEventListener("abort", unsubscribe)
    fiber.addObserver((exit) => {
      subscriptions.delete(fiber)
      signal?.removeEventListener("abort", unsubscribe)
      if (Exit.isSuccess(exit) || Cause.isInterruptedOnly(exit.cause)) return settleReady?.resolve()
      settleReady?.reject(toError(exit.cause))
      report(toError(exit.cause))
    })
    if (signal?.aborted) unsubscribe()
    return Object.assign(unsubscribe, {
      ready,
      ended: new Promise<void>((resolve) => fiber.addObserver(() => resolve()))
    })
  }

  const releaseLease: Effect.Effect<void> = Effect.suspend(() => {
    leases--
    return closeIfIdle
  })
  const acquireLease = Effect.acquireRelease(
    Effect.sync(() => leases++),
    () => releaseLease
  )

  return {
    run,
    listen,
    lease: Effect.suspend(() =>
      disposal === undefined
        ? Effect.zipRight(
            acquireLease,
            withLock(() => started)
          )
        : Effect.fail(Failure.disposed(what))
    ),
    reserve: () => {
      let released: Promise<void> | undefined
      leases++
      return () => {
        released ??= Effect.runPromise(releaseLease)
        return released
      }
    },
    current: () => live?.value,
    dispose: () => {
      if (disposal !== undefined) return disposal
      disposal = Effect.runPromise(
        Effect.zipRight(
          ended([...subscriptions, ...calls]),
          withLock(() => close)
        )
      )
      for (const fiber of subscriptions) stop(fiber)
      return disposal
    }
  }
}
