import * as Effect from "effect/Effect"
import { onTestFinished } from "vitest"
import * as Middleware from "../../src/middleware/Middleware.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { createContentStore } from "../../src/promise/Store.js"
import type { StoreMiddleware } from "../../src/promise/StoreMiddleware.js"

/** A store behind the middleware, one beside it with none, and the operations that got through. */
export const open = (middleware: Array<StoreMiddleware>, adapter = createMemoryAdapter()) => {
  const seen: Array<string> = []
  const spy = Middleware.make({
    name: "spy",
    handle: (operation, next) =>
      Effect.zipRight(
        Effect.sync(() => seen.push(operation._tag)),
        next
      )
  })
  const store = createContentStore({ adapter, middleware: [...middleware, spy] })
  const raw = createContentStore({ adapter })
  onTestFinished(async () => void (await Promise.all([store.dispose(), raw.dispose()])))
  return { store, raw, seen, reads: () => seen.filter((tag) => tag === "Read").length }
}

export const streamOf = (text: string) => new Blob([text]).stream()

export const textOf = (stream: ReadableStream<Uint8Array>) => new Response(stream).text()

/** More than the store holds in memory before it streams. */
export const large = "x".repeat(4 * 1024 * 1024 + 200_000)

export const failure = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error
  )
