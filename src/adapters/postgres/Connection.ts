/**
 * The connection to the server: statements, transactions and notifications, over a pool of ours or a client of the user's.
 */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Predicate from "effect/Predicate"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import pg from "pg"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** Where the server is and how to log in. What is left out comes from the URL, then from the `PG…` variables. */
export interface Connection
  extends Pick<
    PgClient.PgClientConfig,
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

/** An open database. */
export interface Database {
  /** Runs a statement outside any transaction. */
  readonly run: Run<ContentError>
  /** Runs `begin`, a script that starts a transaction, and then `use`. Commits if that succeeds, and retries after a rollback. */
  readonly transaction: <A>(
    begin: Sql.Sql,
    use: (run: Run) => Effect.Effect<A, Errors.StatementError>
  ) => Effect.Effect<A, ContentError>
  /** Calls `wake` once it listens and on each notification. Ends when the connection does, or if there is none. */
  readonly listen: (channel: string, wake: () => void) => Effect.Effect<void>
}

/** Whether a value is a client of `@effect/sql-pg`. */
export const isPgClient = (value: unknown): value is PgClient.PgClient => Predicate.hasProperty(value, PgClient.TypeId)

/** Whether a value is a pool, from any copy of `pg`. */
export const isPool = (value: unknown): value is pg.Pool =>
  Predicate.hasProperty(value, "totalCount") && Predicate.hasProperty(value, "options")

/** Whether a value is a single client, from any copy of `pg`. */
export const isSingleClient = (value: unknown): value is SingleClient =>
  Predicate.hasProperty(value, "connectionParameters")

const reveal = (secret: string | Redacted.Redacted | undefined): string | undefined =>
  Redacted.isRedacted(secret) ? Redacted.value(secret) : secret

const settingsOf = (source: Source): pg.PoolConfig => {
  if (isPool(source)) return source.options
  // On one shared connection, its owner's statements would run inside our transactions. So take only its settings.
  if (isSingleClient(source)) {
    const { database, host, options, password, port, ssl, user } = source.connectionParameters
    return { ...settingsOf({}), database, host, options, password, port, ssl, user }
  }
  const given: Connection = isPgClient(source) ? source.config : source
  return {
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
  }
}

const ignore = (): void => {}

/** Closing waits for the server's reply, which a server that is gone never sends. */
const close = (closable: { end(): Promise<void> }): Effect.Effect<void> =>
  Effect.tryPromise(() => closable.end()).pipe(Effect.interruptible, Effect.timeout("1 second"), Effect.ignore)

const clientOf = (source: Source): Effect.Effect<PgClient.PgClient, unknown, Scope.Scope> => {
  if (isPgClient(source)) return Effect.succeed(source)
  // An idle connection that breaks is an `error` event on its pool, and one without a listener ends the process.
  const acquire = isPool(source)
    ? Effect.acquireRelease(
        Effect.sync(() => source.on("error", ignore)),
        (pool) => Effect.sync(() => pool.off("error", ignore))
      )
    : Effect.acquireRelease(
        Effect.sync(() => new pg.Pool(settingsOf(source)).on("error", ignore)),
        close
      )
  return Effect.map(Layer.build(PgClient.layerFromPool({ acquire })), Context.get(PgClient.PgClient))
}

// `PgClient.listen` tells neither when it has started nor when its connection is lost, and catching up needs both.
const listen = (settings: pg.ClientConfig, channel: string, wake: () => void): Effect.Effect<void> =>
  Effect.acquireUseRelease(
    Effect.try(() => new pg.Client(settings) as pg.Client & { unref?(): void }),
    (client) =>
      Effect.async<void>((resume) => {
        const ended = (): void => resume(Effect.void)
        client.on("error", ended).on("end", ended).on("notification", wake)
        const connected = client.connect()
        client.unref?.()
        connected.then(() => client.query(Sql.text(sql`LISTEN ${Sql.name(channel)}`))).then(wake, ended)
      }),
    close
  ).pipe(Effect.ignore)

/** Connects to a server. A borrowed client stays open when the Scope closes. */
export const make = (source: Source): Effect.Effect<Database, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    // The pool reads its settings on first use, and then throws an error that may quote the URL.
    yield* Effect.try({ try: () => new pg.Client(settingsOf(source)), catch: Errors.badSettings })
    const client = yield* Effect.mapError(clientOf(source), (failure) =>
      Errors.toContentError(Errors.classify(failure, undefined))
    )
    const classify = (failure: unknown): Errors.StatementError =>
      Errors.classify(failure, reveal(client.config.password))

    // Interrupting the driver leaks a connection that is being opened, and can cancel the next user's statement. So an
    // interrupted caller returns at once, and its work stops in the background when the current statement has ended.
    const withConnection = <A>(
      use: (run: Run) => Effect.Effect<A, Errors.StatementError>
    ): Effect.Effect<A, Errors.StatementError> =>
      Effect.uninterruptible(Effect.mapError(client.reserve, classify)).pipe(
        Effect.flatMap((connection) =>
          use(<Row>(statement: Sql.Sql) =>
            Effect.uninterruptible(
              Effect.mapBoth(connection.executeValues(Sql.text(statement), statement.values), {
                onFailure: classify,
                onSuccess: (rows) => rows as ReadonlyArray<Row>
              })
            )
          )
        ),
        Effect.scoped,
        Effect.disconnect
      )

    const inDoubt = (error: Errors.StatementError): Errors.StatementError =>
      error._tag === "RolledBack"
        ? error
        : amend(error, { message: `${error.message} This was at the commit, so a write may have landed: check first.` })

    return {
      run: (statement) =>
        Effect.mapError(
          withConnection((run) => run(statement)),
          Errors.toContentError
        ),
      // `withTransaction` would turn a connection that is lost at the commit or the rollback into a defect.
      transaction: (begin, use) =>
        withConnection((run) =>
          run(begin).pipe(
            Effect.zipRight(use(run)),
            Effect.zipLeft(Effect.mapError(run(sql`COMMIT`), inDoubt)),
            Effect.onError(() => Effect.ignore(run(sql`ROLLBACK`)))
          )
        ).pipe(
          Effect.retry({ while: ({ _tag }) => _tag === "RolledBack", times: 5 }),
          Effect.mapError(Errors.toContentError)
        ),
      listen: (channel, wake) => listen(settingsOf(source), channel, wake)
    }
  })
