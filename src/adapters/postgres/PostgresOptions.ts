/**
 * The Postgres adapter's options, and their validation.
 */
import type * as PgClient from "@effect/sql-pg/PgClient"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type pg from "pg"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as CommonOptions from "../common/CommonOptions.js"
import * as Connection from "./Connection.js"
import * as Settings from "./Settings.js"
import type { Name } from "./Tables.js"

/** The options that do not say where the server is. */
export interface TableOptions extends CommonOptions.CommonOptions {
  /** The URL's `?table=`, or `rex_content`, by default. Three more tables have names that start with it. */
  readonly table?: string | undefined
  /** The URL's `?schema=`, or the connection's current schema, by default. */
  readonly schema?: string | undefined
  /** How many changes a watcher can miss and still catch up one by one. 10,000 by default. */
  readonly changeLogSize?: number | undefined
  /** How often a watcher polls for changes. 5 seconds by default, and half a second where no notification can come. */
  readonly pollInterval?: Duration.DurationInput | undefined
  /** Where a watcher listens for notifications: a URL that bypasses a pooler, or that of a pooler in session mode. */
  readonly listenUrl?: string | Redacted.Redacted | undefined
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

// PostgreSQL silently truncates a name to 63 bytes, which could make two stores one.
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
    test: (value) => Connection.isPgClient(value) || Connection.isPool(value) || Connection.isSingleClient(value)
  },
  table: identifier(55),
  schema: identifier(63),
  changeLogSize: Options.count,
  pollInterval: Options.duration,
  listenUrl: url
}

/** The one connection or client that valid options name. */
export const sourceOf = (options: PostgresOptions): Effect.Effect<Connection.Source, ContentError> => {
  const { client, connection } = options
  const settings: Connection.Connection | undefined =
    typeof connection === "string" || Redacted.isRedacted(connection) ? { url: connection } : connection
  const urls = [options.url, options.connectionString, settings?.url, settings?.connectionString]
  const [url, another] = urls.filter((each) => each !== undefined)
  if (another === undefined && (client === undefined) !== ((url ?? settings) === undefined)) {
    // The rules have checked that a client is one of the three kinds.
    return Effect.succeed((client as Connection.Source | undefined) ?? { ...settings, url })
  }
  const message = 'PostgresAdapter needs one way to its server. Give "url" or "connection", or else "client".'
  return Effect.fail(Failure.badArgument(message))
}

/** The tables' name, from the options or else from the parameters of the URL, as the CLI takes them. */
export const nameOf = (options: PostgresOptions, source: Connection.Source): Effect.Effect<Name, ContentError> => {
  const url = options.client ? undefined : Connection.reveal((source as Connection.Connection).url)
  const inUrl = { table: Settings.parameter(url, "table"), schema: Settings.parameter(url, "schema") }
  const { schema = inUrl.schema, table = inUrl.table } = options
  return Effect.as(Eithers.toEffect(Options.check("PostgresAdapter", { schema, table }, rules)), {
    table: table ?? "rex_content",
    schema,
    // Other tools put `?schema=` in a URL too, and the first release took no notice of it.
    orCurrentSchema: options.schema === undefined && inUrl.schema !== undefined && inUrl.table === undefined
  })
}
