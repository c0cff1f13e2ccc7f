/**
 * Content in PostgreSQL, for any number of servers: real transactions, queries in indexed SQL, and shared changes.
 */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import type { Driver, Traits } from "../Driver.js"
import * as ChangeFeed from "./ChangeFeed.js"
import * as Connection from "./Connection.js"
import { type PostgresOptions, rules, sourceOf, type TableOptions } from "./PostgresOptions.js"
import * as Reads from "./Reads.js"
import * as Tables from "./Tables.js"
import * as Writes from "./Writes.js"

export type { Connection } from "./Connection.js"
export { type PostgresOptions, rules, type TableOptions }

const traits = ({ keepsFiles }: Pick<Tables.Tables, "keepsFiles">): Traits => ({
  name: "Postgres",
  schemes: ["postgres", "postgresql"],
  latency: "network",
  capabilities: [
    ...(["watch", "transactions", "conditionalWrites", "conditionalDeletes", "persistence"] as const),
    ...(keepsFiles ? (["files"] as const) : [])
  ]
})

/** What the adapter can do with these options. */
export const describe = (options: PostgresOptions = {}): Description =>
  ContentAdapter.describe(traits({ keepsFiles: true }), options)

const driver = (options: PostgresOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("PostgresAdapter", options, rules))
    const { changeLogSize = 10_000, pollInterval = "5 seconds", schema, table = "rex_content" } = options
    const { constraints } = describe(options)
    const database = yield* Effect.flatMap(sourceOf(options), Connection.make)
    const tables = yield* Tables.open(database, { table, schema, readOnly: constraints.readOnly })
    const feed = ChangeFeed.make(database, tables, { size: changeLogSize, pollInterval })
    return {
      ...traits(tables),
      locations: [{ prefix: tables.location }],
      ...Reads.make(database, tables, constraints.limits),
      ...Writes.make(database, tables, feed, constraints),
      watch: feed.watch
    }
  })

/** Connects, and creates or migrates the tables. */
export const layer = (options: PostgresOptions): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)

/** The same, on the program's own `PgClient`. */
export const layerFromClient = (
  options: TableOptions = {}
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, PgClient.PgClient> =>
  Layer.unwrapEffect(Effect.map(PgClient.PgClient, (client) => layer({ ...options, client })))
