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
import * as Commit from "./Commit.js"
import * as Connection from "./Connection.js"
import * as CurrentRows from "./CurrentRows.js"
import * as Listener from "./Listener.js"
import { nameOf, type PostgresOptions, rules, sourceOf, type TableOptions } from "./PostgresOptions.js"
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
    const { changeLogSize = 10_000, listenUrl, pollInterval } = options
    const { constraints } = describe(options)
    const source = yield* sourceOf(options)
    const name = yield* nameOf(options, source)
    const database = yield* Connection.make(source)
    const { settings } = yield* Connection.resolve(source, listenUrl)
    const listen = Listener.make(settings, { isSession: listenUrl !== undefined })
    const tables = yield* Tables.open(database, { ...name, readOnly: constraints.readOnly })
    const feed = ChangeFeed.make(database, tables, { listen, pollInterval })
    const [rows, commit] = [CurrentRows.make(database, tables), Commit.make(database, tables, changeLogSize)]
    return {
      ...traits(tables),
      locations: [{ prefix: tables.location }],
      ...Reads.make(database, tables, rows, constraints.limits),
      ...Writes.make(database, tables, { commit, feed, rows }, constraints),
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
