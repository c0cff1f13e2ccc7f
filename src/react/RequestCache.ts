/**
 * Results that stay current for as long as a component shows them. Each request has one read and one watch, however many
 * components use it, and a late result can only update its own request.
 */
import * as Bytes from "../model/Bytes.js"
import { type ContentError, isContentError, toContentError } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"
import type { Operations } from "../promise/Operations.js"
import type { Request } from "./Requests.js"

/** A request's state. After a failure of the back end, the last result stays beside the error. */
export interface State<A> {
  readonly value: A | null
  /** True until the first result or error. */
  readonly loading: boolean
  readonly error: ContentError | null
}

/** One request, in the shape that `useSyncExternalStore` takes. */
export interface Live<A> {
  readonly subscribe: (notify: () => void) => () => void
  readonly current: () => State<A>
  /** What the server rendered, so what hydration must render too. */
  readonly initial: () => State<A>
  /** Loads again. It resolves once the state is at least as new as the call. */
  readonly refresh: () => Promise<void>
}

/** The live requests of one provider. */
export type Cache = <A>(request: Request<A>) => Live<A>

/** The state before any result. */
const loading: State<never> = { value: null, loading: true, error: null }

const isSame = (self: unknown, that: unknown): boolean => {
  if (Bytes.isBytes(self)) return Bytes.isBytes(that) && Bytes.equals(self, that)
  if (isContentError(self)) return isContentError(that) && self.uri === that.uri && self.message === that.message
  if (Array.isArray(self)) {
    return Array.isArray(that) && self.length === that.length && self.every((item, index) => isSame(item, that[index]))
  }
  if (!Metadata.isRecord(self) || !Metadata.isRecord(that)) return Metadata.equals(self, that)
  return isSame(Object.entries(self), Object.entries(that))
}

const retryMillis = 3000
const maxThrottleMillis = 1500

const start = <A>(
  store: Operations,
  request: Request<A>,
  initial: State<A>,
  onUse: (isUsed: boolean) => void
): Omit<Live<A>, "initial"> => {
  const listeners = new Set<() => void>()
  let state = initial
  let running: Promise<void> | undefined
  let queued: Promise<void> | undefined
  let stopWatching: (() => void) | undefined
  let throttledUntil = 0
  let throttleTimer: ReturnType<typeof setTimeout> | undefined
  let retry: ReturnType<typeof setTimeout> | undefined

  const settle = (next: State<A>): void => {
    if (isSame(state, next)) return
    state = next
    for (const notify of Array.from(listeners)) notify()
  }
  /** Schedules a retry after a retryable failure, if the request has subscribers. */
  const scheduleRetry = (error: ContentError): boolean => {
    if (error._tag !== "ContentAdapterError" || !error.retryable) return false
    clearTimeout(retry)
    if (listeners.size > 0) retry = setTimeout(connect, retryMillis)
    return true
  }
  const load = async (): Promise<void> => {
    const began = performance.now()
    try {
      settle({ value: await request.load(store), loading: false, error: null })
    } catch (thrown) {
      const error = toContentError(thrown)
      settle({ value: scheduleRetry(error) ? state.value : null, loading: false, error })
    }
    throttledUntil = performance.now() + Math.min(3 * (performance.now() - began), maxThrottleMillis)
  }
  // Any number of calls during one read make for one more read.
  const refresh = (): Promise<void> => {
    if (running === undefined) {
      running = load().finally(() => {
        running = undefined
      })
      return running
    }
    queued ??= running.then(() => {
      queued = undefined
      return refresh()
    })
    return queued
  }
  // In a flood of changes, reads are throttled in proportion to their duration, so that the page stays usable.
  const changed = (): void => {
    const wait = throttledUntil - performance.now()
    if (running === undefined && wait <= 0) return void refresh()
    throttleTimer ??= setTimeout(
      () => {
        throttleTimer = undefined
        changed()
      },
      Math.max(wait, 10)
    )
  }
  const connect = (): void => {
    // If the watch cannot start, the read says why, or else the store simply has no changes to report.
    const onError = (error: ContentError): void => {
      stopWatching = undefined
      scheduleRetry(error)
    }
    try {
      if (request.pattern !== undefined)
        stopWatching ??= store.watch(request.pattern, changed, { recursive: request.recursive, onError })
    } catch (thrown) {
      onError(toContentError(thrown))
    }
    void refresh()
  }

  let isConnected = false
  const release = (): void => {
    if (listeners.size > 0 || !isConnected) return
    isConnected = false
    clearTimeout(retry)
    clearTimeout(throttleTimer)
    throttleTimer = undefined
    stopWatching?.()
    stopWatching = undefined
    onUse(false)
  }
  return {
    current: () => state,
    refresh,
    subscribe: (notify) => {
      listeners.add(notify)
      if (!isConnected) {
        isConnected = true
        onUse(true)
        connect()
      }
      return () => {
        listeners.delete(notify)
        // StrictMode, or a component that takes another's place, subscribes again in the same task.
        queueMicrotask(release)
      }
    }
  }
}

/** An empty cache. A request starts from its preloaded state, if there is one. */
export const cache = (store: Operations, preloaded: ReadonlyMap<string, State<unknown>>): Cache => {
  const all = new Map<string, Live<unknown>>()
  const shown = new Set<string>()
  return <A>(request: Request<A>): Live<A> => {
    const { key } = request
    const known = all.get(key)
    if (known !== undefined) return known as Live<A>
    const initial = (preloaded.get(key) ?? loading) as State<A>
    // On coming back to a request, the preloaded result is old. It is kept only for a part of the page that hydrates late.
    const first = shown.has(key) ? loading : initial
    const live: Live<A> = {
      ...start(store, request, first, (isUsed) => {
        if (preloaded.has(key)) shown.add(key)
        if (isUsed && !all.has(key)) all.set(key, live)
        if (!isUsed && all.get(key) === live) all.delete(key)
      }),
      initial: () => initial
    }
    all.set(key, live)
    return live
  }
}
