/**
 * The program's own client of `@effect/sql-pg`.
 */
import type * as PgClient from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { Session } from "./Shared.js"

/** A client's settings, for a connection of our own to its server. */
export interface Settings extends Omit<PgClient.PgClientConfig, "password"> {
  readonly password?: Redacted.Redacted | undefined
}

/** The settings that a client was made with. */
export const settingsOf = (client: PgClient.PgClient): Settings => client.config

/** Takes one of the client's connections until the Scope closes. */
export const reserve = (client: PgClient.PgClient): Effect.Effect<Session, unknown, Scope.Scope> =>
  Effect.map(client.reserve, (connection) => ({
    query: (text, values) => connection.executeValues(text, values),
    script: (text) => Effect.map(connection.execute(text, [], undefined), (results) => results.flat())
  }))
