/**
 * Conditional writes and deletes for a back end that has none, from a lock in the one process that writes to it.
 */
import * as Effect from "effect/Effect"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Driver, Step, WriteOptions } from "../Driver.js"
import * as Derive from "./Derive.js"

type Call<A> = Effect.Effect<A, ContentError>

const unconditional = <A extends WriteOptions>({ failIfExists: _, ifRevision: __, ...rest }: A) => rest

/** The driver with every change made in turn. It gets no condition: each has been tested here. */
export const apply = (driver: Driver): Driver => {
  const { move, transact, writeStream } = driver
  const { exists, stat } = Derive.reads(driver)
  const turns = KeyedLock.make()

  // An abandoned Promise may still land, so the change keeps its turn to the end while its caller is free to leave.
  const inTurn = <A>(uris: ReadonlyArray<string>, test: Call<unknown>, change: () => Call<A>): Call<A> =>
    Effect.disconnect(turns.take(uris, () => Effect.flatMap(test, () => Effect.uninterruptible(change()))))

  const judge = (uri: string, revision: string | undefined, options: WriteOptions): Call<void> =>
    Conditions.conflict(uri, revision, options) ?? Effect.void

  const test = (uri: string, options: WriteOptions): Call<void> => {
    const call = { authentication: options.authentication }
    if (options.ifRevision === undefined) {
      if (!options.failIfExists) return Effect.void
      return Effect.flatMap(exists(uri, call), (isThere) => judge(uri, isThere ? "" : undefined, options))
    }
    return stat(uri, call).pipe(
      Effect.catchTag("ContentNotFoundError", () => Effect.succeed(undefined)),
      Effect.flatMap((found) => judge(uri, found?.revision, options))
    )
  }

  /** A step sees the steps before it, and nobody can know the revision that one of those will give. */
  const testAll = (steps: ReadonlyArray<Step>): Call<void> =>
    Effect.gen(function* () {
      const changed = new Map<string, string | undefined>()
      for (const { options, type, uri } of steps) {
        if (type === "read") continue
        yield* changed.has(uri) ? judge(uri, changed.get(uri), options) : test(uri, options)
        changed.set(uri, type === "write" ? Conditions.freshRevision() : undefined)
      }
    })

  return {
    ...driver,
    write: (uri, content, options) =>
      inTurn([uri], test(uri, options), () => driver.write(uri, content, unconditional(options))),
    delete: (uri, options) => inTurn([uri], test(uri, options), () => driver.delete(uri, unconditional(options))),
    move:
      move &&
      ((from, to, { failIfExists, ifRevision, ...call }) =>
        inTurn(
          [from, to],
          Effect.zipRight(test(from, { ...call, ifRevision }), test(to, { ...call, failIfExists })),
          () => move(from, to, call)
        )),
    transact:
      transact &&
      ((steps, options) => {
        const bare = steps.map((step) =>
          step.type === "read" ? step : { ...step, options: unconditional(step.options) }
        )
        const uris = steps.map(({ uri }) => uri)
        return inTurn(uris, testAll(steps), () => transact(bare, options))
      }),
    // A stream may never end, so it stays open to interruption.
    writeStream:
      writeStream &&
      ((uri, content, options) =>
        turns.take([uri], () =>
          Effect.flatMap(test(uri, options), () => writeStream(uri, content, unconditional(options)))
        ))
  }
}
