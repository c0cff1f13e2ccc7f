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
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Driver, Traits } from "../Driver.js"
import * as ChangeFeed from "./ChangeFeed.js"
import * as Connection from "./Connection.js"
import * as Reads from "./Reads.js"
import * as Tables from "./Tables.js"
import * as Writes from "./Writes.js"

export type { Connection } from "./Connection.js"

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
  /** The settings, or a URL. */
  readonly connection?: Connection.Connection | string | Redacted.Redacted | undefined
  /** A client that its owner closes. Of a single `pg` Client, only the settings are used. */
  readonly client?: PgClient.PgClient | pg.Pool | pg.Client | undefined
}

const url: Options.Rule = {
  expected: "a URL such as postgres://user@host/database",
  test: (value) => {
    const text = Redacted.isRedacted(value) ? Redacted.value(value) : value
    return typeof text === "string" && /^(?:postgres(?:ql)?:\/\/|socket:|\/)/.test(text)
  }
}

// PostgreSQL cuts a name short at 63 bytes without a word, which could make two stores one.
const identifier = (bytes: number): Options.Rule => ({
  expected: `a name of 1 to ${bytes} bytes with no control character`,
  test: (value) => typeof value === "string" && /^[^\p{Cc}\p{Surrogate}]+$/u.test(value) && Bytes.sizeOf(value) <= bytes
})

const connectionRules: Options.Rules<Connection.Connection> = {
  url,
  connectionString: url,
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
  connection: Options.either(Options.nested(connectionRules), url),
  client: {
    expected: "a PgClient, or a Pool or Client of pg",
    test: (value) => Connection.isPgClient(value) || Connection.isPool(value) || Connection.isSingle(value)
  },
  table: identifier(55),
  schema: identifier(63),
  changeLogSize: Options.count,
  pollInterval: Options.duration
}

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

const sourceOf = (options: PostgresOptions): Effect.Effect<Connection.Source, ContentError> => {
  const { client, connection } = options
  const settings: Connection.Connection | undefined =
    typeof connection === "string" || Redacted.isRedacted(connection) ? { url: connection } : connection
  const urls = [options.url, options.connectionString, settings?.url, settings?.connectionString]
  const [url, another] = urls.filter((each) => each !== undefined)
  if (another === undefined && (client === undefined) !== ((url ?? settings) === undefined)) {
    // The rules have seen that a client is one of the three kinds.
    return Effect.succeed((client as Connection.Source | undefined) ?? { ...settings, url })
  }
  const message = 'PostgresAdapter needs one way to its server. Give "url" or "connection", or else "client".'
  return Effect.fail(Failure.badArgument(message))
}

const driver = (options: PostgresOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Options.check("PostgresAdapter", options, rules)
    const { changeLogSize = 10_000, pollInterval = "5 seconds", schema, table = "rex_content" } = options
    const { constraints } = describe(options)
    const database = yield* Effect.flatMap(sourceOf(options), Connection.make)
    const tables = yield* Tables.open(database, { table, schema, readOnly: constraints.readOnly })
    const log = ChangeFeed.make(database, tables, { size: changeLogSize, pollInterval })
    return {
      ...traits(tables),
      ...Reads.make(database, tables, constraints.limits),
      ...Writes.make(database, tables, log, constraints),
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
