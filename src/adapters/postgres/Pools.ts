/**
 * Connections from a pool of `pg`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import pg from "pg"
import type { Session } from "../../effect/Shared.js"
import * as Listener from "./Listener.js"

const ignore = (): void => {}

const attempt = <A>(call: () => Promise<A>): Effect.Effect<A, unknown> =>
  Effect.tryPromise({ try: call, catch: (cause) => ({ cause }) })

// An idle connection that breaks is an `error` event on its pool, and one without a listener ends the process.

/** A pool of our own, which closes with the Scope. */
export const open = (settings: pg.PoolConfig): Effect.Effect<pg.Pool, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => new pg.Pool(settings).on("error", ignore)),
    Listener.close
  )

/** The user's pool, which stays open. */
export const borrow = (pool: pg.Pool): Effect.Effect<pg.Pool, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => pool.on("error", ignore)),
    () => Effect.sync(() => pool.off("error", ignore))
  )

/** Takes a connection until the Scope closes. One that has broken meanwhile does not go back into the pool. */
export const reserve = (pool: pg.Pool): Effect.Effect<Session, unknown, Scope.Scope> =>
  Effect.suspend(() => {
    let broken: Error | undefined
    const onError = (error: Error): void => {
      broken = error
    }
    // The listener is added in the callback: an error could come before a promise has settled.
    const connect = (): Promise<pg.PoolClient> =>
      new Promise((resolve, reject) =>
        pool.connect((error, client) => (client ? resolve(client.on("error", onError)) : reject(error)))
      )
    const taken = Effect.acquireRelease(attempt(connect), (client) =>
      Effect.sync(() => client.off("error", onError).release(broken))
    )
    const rowsOf = (results: pg.QueryResultBase & { rows: Array<unknown> }): ReadonlyArray<unknown> =>
      [results].flat().flatMap(({ rows }) => rows)
    return Effect.map(taken, (client) => ({
      query: (text, values) =>
        attempt(() => client.query({ text, values: [...values], rowMode: "array" }).then(rowsOf)),
      script: (text) => attempt(() => client.query(text).then(rowsOf))
    }))
  })
