/**
 * Effect 4's client has a driver of its own, which takes several statements only as a list.
 */
import type * as PgClient from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import type { Session } from "./Shared.js"

export interface Settings extends Omit<PgClient.PgPoolConfig, "password"> {
  readonly password?: Redacted.Redacted | undefined
}

/** A password that is an Effect is left out. If the server then refuses the listener, watchers poll. */
export const settingsOf = ({ config }: PgClient.PgClient): Settings => ({
  ...config,
  password: Redacted.isRedacted(config.password) ? config.password : undefined
})

/** Splits the adapter's own SQL, in which a quote inside a literal is always doubled. */
const statementsOf = (text: string): Array<string> => {
  const ends = Array.from(text.matchAll(/'[^']*'|"[^"]*"|(\$[a-z]*\$).*?\1|--[^\n]*|;/gs)).flatMap(
    ({ 0: token, index }) => (token === ";" ? [index] : [])
  )
  return [...ends, text.length]
    .map((end, at) => text.slice((ends[at - 1] ?? -1) + 1, end))
    .filter((each) => /\S/.test(each))
}

const withCause = <A, R>(effect: Effect.Effect<A, SqlError, R>): Effect.Effect<A, unknown, R> =>
  Effect.mapError(effect, ({ reason }) => reason)

export const reserve = (client: PgClient.PgClient): Effect.Effect<Session, unknown, Scope.Scope> =>
  Effect.map(withCause(client.reserve), (connection) => {
    const batch = (statements: ReadonlyArray<string>): Effect.Effect<ReadonlyArray<object>, unknown> =>
      connection.executeBatch === undefined
        ? Effect.fail(new Error("This version of @effect/sql-pg cannot send a batch"))
        : Effect.map(withCause(connection.executeBatch(statements.map((each) => [each, []]))), (all) => all.flat())
    return {
      query: (text, values) => {
        const statements = statementsOf(text)
        return statements.length > 1
          ? Effect.map(batch(statements), (rows) => rows.map(Object.values))
          : withCause(connection.executeValuesUnprepared(text, values))
      },
      // Outside a transaction block, `SET LOCAL` in a batch draws a warning.
      script: (text) => {
        const statements = statementsOf(text)
        return statements.at(-1)?.trim() === "COMMIT"
          ? batch(statements)
          : Effect.onError(batch(["BEGIN", ...statements, "COMMIT"]), () => Effect.ignore(batch(["ROLLBACK"])))
      }
    }
  })
