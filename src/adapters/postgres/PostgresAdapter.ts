/**
 * Content in PostgreSQL, for any number of servers: real transactions, queries in indexed SQL, and shared changes.
 */
import * as PgClient from "@effect/sql-pg/PgClient"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type pg from "pg"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Options from "../../model/Options.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Driver, Traits } from "../Driver.js"
import * as ChangeLog from "./ChangeLog.js"
import * as Database from "./Database.js"
import * as Reads from "./Reads.js"
import * as Tables from "./Tables.js"
import * as Writes from "./Writes.js"

export type { Connection } from "./Database.js"

/** The options that do not say where the server is. */
export interface TableOptions extends CommonOptions.CommonOptions {
  /** `rex_content` by default. Three more tables have names that start with it. */
  readonly table?: string | undefined
  /** The connection's current schema by default. */
  readonly schema?: string | undefined
  /** How many changes a watcher can miss and still catch up one by one. 10,000 by default. */
  readonly changeLogSize?: number | undefined
  /** How often a watcher looks for changes when no notification comes. 5 seconds by default. */
  readonly pollInterval?: Duration.DurationInput | undefined
}

/** The Postgres adapter's options. Give `url`, `connection` or both, or else `client`. */
export interface PostgresOptions extends TableOptions {
  readonly url?: string | Redacted.Redacted | undefined
  /** Another name for `url`. */
  readonly connectionString?: string | Redacted.Redacted | undefined
  readonly connection?: Database.Connection | undefined
  /** A client that its owner closes. */
  readonly client?: PgClient.PgClient | pg.Pool | undefined
}

const url: Options.Rule = {
  expected: "a URL such as postgres://user@host/database",
  test: (value) =>
    /^(?:postgres(?:ql)?:\/\/|socket:|\/)/.test(String(Redacted.isRedacted(value) ? Redacted.value(value) : value))
}

// PostgreSQL cuts a name short at 63 bytes without a word, which could make two stores one.
const identifier = (bytes: number): Options.Rule => ({
  expected: `a name of 1 to ${bytes} bytes with no control character`,
  test: (value) => typeof value === "string" && /^[^\p{Cc}\p{Surrogate}]+$/u.test(value) && Bytes.sizeOf(value) <= bytes
})

const connectionRules: Options.Rules<Database.Connection> = {
  host: Options.string,
  port: Options.count,
  database: Options.string,
  username: Options.string,
  user: Options.string,
  password: Options.either(Options.string, { expected: "a Redacted", test: Redacted.isRedacted }),
  ssl: Options.either(Options.boolean, Options.object),
  maxConnections: Options.positive,
  connectTimeout: Options.duration,
  applicationName: Options.string
}

/** The rules for the options. */
export const rules: Options.Rules<PostgresOptions> = {
  ...CommonOptions.rules,
  url,
  connectionString: url,
  connection: Options.nested(connectionRules),
  client: {
    expected: "a PgClient or a pg Pool",
    test: (value) => Database.isPgClient(value) || Database.isPool(value)
  },
  table: identifier(55),
  schema: identifier(63),
  changeLogSize: Options.count,
  pollInterval: Options.duration
}

const traits: Traits = {
  name: "Postgres",
  schemes: ["postgres", "postgresql"],
  latency: "network",
  capabilities: ["watch", "transactions", "conditionalWrites", "conditionalDeletes", "persistence"]
}

/** What the adapter can do with these options. */
export const describe = (options: PostgresOptions = {}): Description => ContentAdapter.describe(traits, options)

const sourceOf = ({
  client,
  connection,
  connectionString,
  url
}: PostgresOptions): Effect.Effect<Database.Source, ContentError> =>
  [client, url ?? connectionString ?? connection, url && connectionString].filter(Boolean).length === 1
    ? Effect.succeed(client ?? { ...connection, url: url ?? connectionString })
    : Effect.fail(
        Failure.badArgument(
          'PostgresAdapter needs one way to its server. Give "url" or "connection", or else "client".'
        )
      )

const driver = (options: PostgresOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Options.check("PostgresAdapter", options, rules)
    const { changeLogSize = 10_000, pollInterval = "5 seconds", schema, table = "rex_content" } = options
    const { limits, readOnly } = describe(options).constraints
    const database = yield* Effect.flatMap(sourceOf(options), Database.make)
    const tables = yield* Tables.open(database, { table, schema, readOnly })
    const log = ChangeLog.make(database, tables, { size: changeLogSize, pollInterval })
    return {
      ...traits,
      ...Reads.make(database, tables, limits),
      ...Writes.make(database, tables, log, limits),
      watch: log.watch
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
