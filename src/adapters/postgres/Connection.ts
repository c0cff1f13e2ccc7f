/**
 * The connection to the server: statements, scripts and transactions, over a pool of ours or a client of the user's.
 */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import pg from "pg"
import * as PgClients from "../../effect/PgClients.js"
import type { Session } from "../../effect/Shared.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"
import * as Pools from "./Pools.js"
import * as Settings from "./Settings.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** Where the server is and how to log in. What is left out comes from the URL, then from the `PG…` variables. */
export interface Connection
  extends Pick<
    PgClients.Settings,
    "host" | "port" | "database" | "username" | "ssl" | "maxConnections" | "connectTimeout" | "applicationName"
  > {
  /** Another name for `username`. */
  readonly user?: string | undefined
  readonly password?: string | Redacted.Redacted | undefined
  readonly url?: string | Redacted.Redacted | undefined
  /** Another name for `url`. */
  readonly connectionString?: string | Redacted.Redacted | undefined
}

interface SingleClient {
  readonly connectionParameters: pg.ClientConfig
}

/** A connection to make, or a client to borrow. */
export type Source = PgClient.PgClient | pg.Pool | SingleClient | Connection

/** Runs a statement and gives its rows as tuples. Select only text, so that the user's type parsers cannot alter it. */
export type Run<E = Errors.StatementError> = <Row extends ReadonlyArray<string | null>>(
  statement: Sql.Sql
) => Effect.Effect<ReadonlyArray<Row>, E>

type NamedRow = Readonly<Record<string, string>>
type Send = (statements: ReadonlyArray<Sql.Sql>) => Effect.Effect<ReadonlyArray<NamedRow>, Errors.StatementError>

/** An open database. */
export interface Database {
  /** Runs a statement outside any transaction. */
  readonly run: Run<ContentError>
  /** Runs `begin`, a script that starts a transaction, and then `use`. Commits if that succeeds, and retries after a rollback. */
  readonly transaction: <A>(
    begin: Sql.Sql,
    use: (run: Run) => Effect.Effect<A, Errors.StatementError>
  ) => Effect.Effect<A, ContentError>
  /** A transaction that takes one of the `writers`. Its `last` statements go in one message with the commit. */
  readonly write: <A>(
    begin: Sql.Sql,
    use: (run: Run) => Effect.Effect<A, Errors.StatementError>,
    last: (result: A) => ReadonlyArray<Sql.Sql>
  ) => Effect.Effect<A, ContentError>
  /** Sends statements as one message, which is one transaction, and gives all their rows. They are made once connected. */
  readonly script: (statements: () => ReadonlyArray<Sql.Sql>) => Effect.Effect<ReadonlyArray<NamedRow>, ContentError>
  /** Whoever may wait for a lock takes one of these. There are half as many as connections, so reads always find one. */
  readonly writers: Effect.Semaphore
}

/** Whether a value is a client of `@effect/sql-pg`. */
export const isPgClient = (value: unknown): value is PgClient.PgClient => Predicate.hasProperty(value, PgClient.TypeId)

/** Whether a value is a pool, from any copy of `pg`. */
export const isPool = (value: unknown): value is pg.Pool =>
  Predicate.hasProperty(value, "totalCount") && Predicate.hasProperty(value, "options")

/** Whether a value is a single client, from any copy of `pg`. */
export const isSingleClient = (value: unknown): value is SingleClient =>
  Predicate.hasProperty(value, "connectionParameters")

/** The text of a secret. */
export const reveal = (secret: string | Redacted.Redacted | undefined): string | undefined =>
  Redacted.isRedacted(secret) ? Redacted.value(secret) : secret

const settingsOf = (source: Source): pg.PoolConfig => {
  if (isPool(source)) return source.options
  // On one shared connection, its owner's statements would run inside our transactions. So take only its settings.
  if (isSingleClient(source)) {
    const { database, host, options, password, port, ssl, user } = source.connectionParameters
    return { ...settingsOf({}), database, host, options, password, port, ssl, user }
  }
  const given: Connection = isPgClient(source) ? PgClients.settingsOf(source) : source
  return Settings.merge({
    connectionString: reveal(given.url ?? given.connectionString),
    host: given.host,
    port: given.port,
    database: given.database,
    user: given.username ?? given.user,
    password: reveal(given.password),
    ssl: given.ssl,
    ...(isPgClient(source) && source.config.stream && { stream: source.config.stream }),
    max: given.maxConnections,
    connectionTimeoutMillis: Duration.toMillis(given.connectTimeout ?? "30 seconds"),
    application_name: given.applicationName ?? "rex-content",
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    allowExitOnIdle: true
  })
}

/** Settings that `pg` can read. */
interface Resolved {
  readonly settings: pg.PoolConfig
  /** The password that they come to, be it in a URL or a `PG…` variable. Errors must not show it. */
  readonly password: string | undefined
}

const textOf = (password: unknown): string | undefined => (typeof password === "string" ? password : undefined)

/** The settings for a connection to the source, or to another URL with the source's `ssl` and `password`. */
export const resolve = (source: Source, url?: string | Redacted.Redacted): Effect.Effect<Resolved, ContentError> =>
  Effect.try({
    try: () => {
      const own = settingsOf(source)
      const settings = url === undefined ? own : settingsOf({ url, password: textOf(own.password), ssl: own.ssl })
      // A pool reads its settings on first use, and then throws an error that may quote the URL. A client reads them now.
      return { settings, password: textOf(new pg.Client(settings).password) }
    },
    catch: Errors.badSettings
  })

type Reserve = Effect.Effect<Session, unknown, Scope.Scope>

const sessionsOf = (source: Source, settings: pg.PoolConfig): Effect.Effect<Reserve, never, Scope.Scope> =>
  isPgClient(source)
    ? Effect.succeed(PgClients.reserve(source))
    : Effect.map(isPool(source) ? Pools.borrow(source) : Pools.open(settings), Pools.reserve)

/** Adapters that borrow one pool share its permits. */
const permitsOfPools = new WeakMap<object, Effect.Semaphore>()

const writersOf = (pool: object, size = 10): Effect.Semaphore => {
  const permits = permitsOfPools.get(pool) ?? Effect.unsafeMakeSemaphore(Math.max(1, Math.floor(size / 2)))
  permitsOfPools.set(pool, permits)
  return permits
}

const inDoubt = (error: Errors.StatementError): Errors.StatementError =>
  error._tag === "RolledBack" || Errors.isRefusal(error)
    ? error
    : amend(error, { message: `${error.message} This was at the commit, so a write may have landed: check first.` })

const retried = <A>(attempt: Effect.Effect<A, Errors.StatementError>): Effect.Effect<A, ContentError> =>
  attempt.pipe(
    Effect.retry({ while: ({ _tag }) => _tag === "RolledBack", times: 5 }),
    Effect.mapError(Errors.toContentError)
  )

/** Connects to a server. A borrowed client stays open when the Scope closes. */
export const make = (source: Source): Effect.Effect<Database, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { password, settings } = yield* resolve(source)
    const reserve = yield* sessionsOf(source, settings)
    const classify = (failure: unknown): Errors.StatementError => Errors.classify(failure, password)
    const writers = writersOf(isPool(source) || isPgClient(source) ? source : settings, settings.max)

    // Interrupting the driver leaks a connection that is being opened, and can cancel the next user's statement. So an
    // interrupted caller is disconnected, and its work stops in the background when the current statement has ended.
    const settled = <A, R>(call: Effect.Effect<A, unknown, R>): Effect.Effect<A, Errors.StatementError, R> =>
      Effect.uninterruptible(Effect.mapError(call, classify))

    const withConnection = <A>(
      use: (run: Run, send: Send) => Effect.Effect<A, Errors.StatementError>
    ): Effect.Effect<A, Errors.StatementError> =>
      Effect.scoped(
        Effect.flatMap(settled(reserve), (connection) =>
          use(
            <Row>(statement: Sql.Sql) =>
              Effect.map(
                settled(connection.query(Sql.text(statement), statement.values)),
                (rows) => rows as ReadonlyArray<Row>
              ),
            (statements) =>
              Effect.map(settled(connection.script(Sql.script(statements))), (rows) => rows as ReadonlyArray<NamedRow>)
          )
        )
      )

    // `withTransaction` would turn a connection that is lost at the commit or the rollback into a defect.
    const transaction = <A>(
      begin: Sql.Sql,
      use: (run: Run) => Effect.Effect<A, Errors.StatementError>,
      last: (result: A) => ReadonlyArray<Sql.Sql>
    ): Effect.Effect<A, Errors.StatementError> =>
      withConnection((run, send) =>
        run(begin).pipe(
          Effect.zipRight(use(run)),
          Effect.tap((result) => Effect.mapError(send([...last(result), sql`COMMIT`]), inDoubt)),
          Effect.onError(() => Effect.ignore(run(sql`ROLLBACK`)))
        )
      )

    return {
      writers,
      run: (statement) =>
        Effect.mapError(Effect.disconnect(withConnection((run) => run(statement))), Errors.toContentError),
      transaction: (begin, use) => retried(Effect.disconnect(transaction(begin, use, () => []))),
      write: (begin, use, last) => retried(Effect.disconnect(writers.withPermits(1)(transaction(begin, use, last)))),
      script: (statements) =>
        retried(Effect.disconnect(withConnection((_, send) => Effect.mapError(send(statements()), inDoubt))))
    }
  })
