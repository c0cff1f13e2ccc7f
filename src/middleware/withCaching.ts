/**
 * Answers repeated reads from memory, until the entry changes or the copy grows old.
 */
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type { Signal } from "../adapters/Driver.js"
import * as Options from "../internal/Options.js"
import * as ReadCache from "./common/ReadCache.js"
import * as Selection from "./common/Selection.js"
import * as Middleware from "./Middleware.js"
import * as Operation from "./Operation.js"

/** Options of `withCaching`. */
export interface CachingOptions {
  /** How long a copy is good for, one minute by default. A bare number is seconds. */
  readonly maxAge?: Duration.DurationInput | undefined
  /** The most entries to keep. 1,000 by default. */
  readonly maxItems?: number | undefined
  /** The most bytes to keep. 64 MiB by default. */
  readonly maxSize?: number | undefined
}

const rules: Options.Rules<CachingOptions> = {
  maxAge: Options.duration,
  maxItems: Options.positive,
  maxSize: Options.positive
}

/** Whether a read asks for the present entry as everyone sees it. A step must reach the handler, to be committed. */
const isPlain = ({ announced, options, partOf }: Operation.Read): boolean =>
  !partOf && !announced && options.version === undefined && options.authentication === undefined

/** Caches reads. A write through the store drops the copy, and so does any change that the adapter reports. */
export const withCaching = (options: CachingOptions = {}): Middleware.Middleware => {
  const { maxAge = 60, maxItems = 1000, maxSize = 64 * 1024 * 1024 } = Options.assert("withCaching", options, rules)
  const lifetime = Options.maxAgeMillis(maxAge)

  return Middleware.scoped({
    name: "withCaching",
    start: (adapter) => {
      const cache = ReadCache.make(maxItems, maxSize)
      const keyOf = (uri: string): string => Selection.fold(uri, adapter.description.constraints)
      const onChange = (signal: Signal): void => {
        if (signal.type === "resync") cache.clear()
        else for (const uri of [signal.uri, signal.from ?? signal.uri]) cache.invalidate(keyOf(uri))
      }

      const read = <E, R>(operation: Operation.Read, next: Effect.Effect<Operation.Result, E, R>) =>
        Effect.clockWith((clock) => {
          const { format = "", maxAge: wanted = Number.POSITIVE_INFINITY, noCache } = operation.options
          const [key, variant, now] = [
            keyOf(operation.uri),
            `${format}:${operation.uri}`,
            clock.unsafeCurrentTimeMillis()
          ]
          if (noCache) cache.invalidate(key)
          const hit = cache.get(key, variant, now - Math.min(lifetime, Options.maxAgeMillis(wanted)))
          if (hit !== undefined) return Effect.succeed(hit)
          return Effect.acquireUseRelease(
            Effect.sync(() => cache.begin(key, variant, now)),
            (pending) =>
              Effect.tapBoth(Operation.run(next, operation), {
                onSuccess: (found) => Effect.sync(() => (found.stream ? cache.invalidate(key) : pending.fill(found))),
                onFailure: () => Effect.sync(() => cache.invalidate(key))
              }),
            (pending) => Effect.sync(pending.release)
          )
        })

      const handle: Middleware.Handle = (operation, next) => {
        if (operation._tag === "Read") return isPlain(operation) ? read(operation, next) : next
        if (operation._tag !== "Write" && operation._tag !== "Delete") return next
        // A write that was interrupted may have landed, and one that met a conflict shows that the copy is stale.
        const invalidate = Effect.sync(() => cache.invalidate(keyOf(operation.uri)))
        return Effect.ensuring(Effect.zipRight(invalidate, next), invalidate)
      }

      return adapter.subscribe(onChange).pipe(
        Effect.catchAll(({ _tag, code }) =>
          _tag === "UnsupportedOperationError"
            ? Effect.void
            : Effect.logWarning(`withCaching cannot watch the adapter (${code}). Outside changes show after "maxAge".`)
        ),
        Effect.zipRight(Effect.addFinalizer(() => Effect.sync(cache.clear))),
        Effect.as({ handle })
      )
    }
  })
}
