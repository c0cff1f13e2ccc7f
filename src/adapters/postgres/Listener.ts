/**
 * The connection that waits for notifications. `PgClient.listen` tells neither when it has started nor when its
 * connection is lost, and catching up needs both.
 */
import * as Effect from "effect/Effect"
import pg from "pg"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** Why it is not listening: the connection failed or broke, or no notification could ever come on it. */
export type Ending = "disconnected" | "unsupported"

/** Calls `wake` once it listens and on each notification, until the connection ends. */
export type Listen = (channel: string, wake: () => void) => Effect.Effect<Ending>

type Client = pg.Client & { readonly processID?: number; unref?(): void }

/** Closes a client or a pool. That waits for the server's reply, which a server that is gone never sends. */
export const close = (closable: { end(): Promise<void> }): Effect.Effect<void> =>
  Effect.tryPromise(() => closable.end()).pipe(Effect.interruptible, Effect.timeout("1 second"), Effect.ignore)

/**
 * A standby refuses LISTEN. A pooler in transaction mode takes it, and leaves it on a connection that others then use.
 * A pooler shows itself by a process id of its own making, but does not show its mode.
 */
const canListen = async (client: Client, isSession: boolean): Promise<boolean> => {
  const { rows } = await client.query("SELECT pg_backend_pid()::text AS pid, pg_is_in_recovery()::text AS standby")
  return rows[0].standby === "false" && (isSession || rows[0].pid === String(client.processID))
}

/** Listens on a new connection. With `isSession`, the user vouches that a pooler keeps that connection's session. */
export const make =
  (settings: pg.ClientConfig, { isSession }: { readonly isSession: boolean }): Listen =>
  (channel, wake) =>
    Effect.acquireUseRelease(
      Effect.try((): Client => new pg.Client(settings)),
      (client) =>
        Effect.async<Ending>((resume) => {
          const ended = (): void => resume(Effect.succeed("disconnected"))
          client.on("error", ended).on("end", ended).on("notification", wake)
          const start = async (): Promise<void> => {
            const connected = client.connect()
            client.unref?.()
            await connected
            if (!(await canListen(client, isSession))) return resume(Effect.succeed("unsupported"))
            await client.query(Sql.text(sql`LISTEN ${Sql.name(channel)}`))
            wake()
          }
          start().catch(ended)
        }),
      close
    ).pipe(Effect.catchAll(() => Effect.succeed<Ending>("disconnected")))
