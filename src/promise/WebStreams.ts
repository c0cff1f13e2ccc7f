/**
 * Effect's streams as the platform's, and the other way round.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Input from "../formats/Input.js"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentError } from "../model/ContentError.js"
import { runRules } from "./Cancellation.js"
import type { Resource, RunOptions, Unsubscribe } from "./Resource.js"

type Chunk = Uint8Array | string

/** What `writeStream` reads from: a web stream, a Blob, a Node stream, or any other iterable of bytes or text. */
export type ByteSource = ReadableStream<Chunk> | Blob | AsyncIterable<Chunk> | Iterable<Chunk>

interface Reader {
  readonly next: () => PromiseLike<{ done?: boolean | undefined; value?: unknown }> | IteratorResult<unknown>
  readonly cancel: () => unknown
}

const toReader = (source: ByteSource | Chunk): Reader => {
  if (typeof source === "string" || Bytes.isBytes(source)) return toReader([source])
  if ("arrayBuffer" in source) return toReader(source.stream())
  if ("getReader" in source) {
    const reader = source.getReader()
    return { next: () => reader.read(), cancel: () => reader.cancel() }
  }
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]()
  return { next: () => iterator.next(), cancel: () => iterator.return?.() }
}

/** Reads with text as bytes. A chunk may end inside a surrogate pair, whose first half then waits for the next. */
const encoding = ({ next }: Reader): (() => Promise<{ done?: boolean | undefined; bytes: Uint8Array }>) => {
  let half = ""
  return async () => {
    const { done, value } = await next()
    const isText = !done && typeof value === "string"
    const text = isText ? half + value : half
    half = isText && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : ""
    const whole = half ? text.slice(0, -1) : text
    if (Bytes.hasLoneSurrogate(whole)) throw Input.loneSurrogate()
    // The store refuses any other chunk.
    return { done, bytes: isText ? Bytes.from(whole) : (value as Uint8Array) }
  }
}

/** The source as an Effect stream. It is cancelled if the stream ends early. */
export const fromSource = (source: ByteSource): Stream.Stream<Uint8Array, ContentError> =>
  Effect.acquireRelease(
    Callback.attempt("Opening the stream", () => toReader(source)),
    // Not awaited: a generator that is stuck in a read would not answer.
    (reader) => Effect.sync(() => (async () => reader.cancel())().catch(() => undefined))
  ).pipe(
    Effect.map((reader) => Stream.repeatEffect(Callback.attempt("The stream", encoding(reader)))),
    Streams.unwrapScoped,
    Stream.takeWhile(({ done }) => !done),
    Stream.map(({ bytes }) => bytes)
  )

/** A stream on a resource as a web stream. It starts on the first read, and goes only as fast as its reader. */
export const toReadable = <A>(
  resource: Resource<A>,
  open: (value: A) => Stream.Stream<Uint8Array, ContentError>,
  options?: RunOptions
): ReadableStream<Uint8Array> => {
  const cancelled = new AbortController()
  let demand: (() => void) | undefined
  let isRunning = false
  const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    const send = (chunk: Uint8Array): Effect.Effect<void> =>
      Effect.async((resume) => {
        demand = () => resume(Effect.void)
        controller.enqueue(chunk)
      })
    const pump = (value: A): Effect.Effect<void, ContentError> => Stream.runForEach(open(value), send)
    const { signal, timeout } = options ?? {}
    Options.assert("readStream", { signal }, runRules)
    signal?.addEventListener("abort", () => cancelled.abort(signal.reason), { signal: cancelled.signal })
    if (signal?.aborted) cancelled.abort(signal.reason)
    resource
      .run(pump, { signal: cancelled.signal, timeout, endsOnDispose: true })
      .then(() => controller.close())
      .catch((error) => controller.error(error))
      .finally(() => cancelled.abort())
  }
  return new ReadableStream<Uint8Array>(
    {
      pull: (controller) => {
        const resume = demand
        demand = undefined
        if (!isRunning) start(controller)
        isRunning = true
        resume?.()
      },
      cancel: (reason) => cancelled.abort(reason)
    },
    { highWaterMark: 0 }
  )
}

/** A subscription for `for await`. A loop that falls behind gets the latest item and skips the rest. */
export const latest = <A>(
  subscribe: (next: (item: A) => void, onError: (error: ContentError) => void) => Unsubscribe
): AsyncIterable<A> => ({
  async *[Symbol.asyncIterator]() {
    let pending: (() => A) | undefined
    let isOver = false
    let wake: (() => void) | undefined
    const offer = (item: () => A): void => {
      pending = item
      wake?.()
    }
    const unsubscribe = subscribe(
      (item) => offer(() => item),
      (error) =>
        offer(() => {
          throw error
        })
    )
    unsubscribe.ended.then(() => {
      isOver = true
      wake?.()
    })
    try {
      while (pending !== undefined || !isOver) {
        const item = pending
        pending = undefined
        if (item !== undefined) yield item()
        else {
          await new Promise<void>((resolve) => {
            wake = resolve
          })
        }
      }
    } finally {
      unsubscribe()
    }
  }
})
