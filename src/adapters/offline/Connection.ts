/**
 * The connection to the remote adapter. It starts when it can, and each call updates whether the remote is online.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type { Description } from "../../model/Capabilities.js"
import { ContentAdapterError, type ContentError, isUnauthenticated } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Service } from "../ContentAdapter.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The remote adapter, started or not. */
export interface Connection {
  readonly connect: Op<Service>
  /** The remote adapter, if it has started. */
  readonly remote: () => Service | undefined
  /**
   * Makes a call that carries about this many bytes. One that hangs is given up, for it may hold the lock of every tab.
   * If a call about the entry `uri` gets a retryable error, a second call finds out whether the remote answers at all.
   */
  readonly use: <A>(call: (remote: Service) => Op<A>, bytes?: number, uri?: string) => Op<A>
  /** Whether such a call has failed with a retryable error although the remote answers. */
  readonly isEntryFault: (error: ContentError) => boolean
  /** Whether a failure may pass by itself, and so is no refusal of what was asked. */
  readonly isTransient: (error: ContentError) => boolean
  readonly isOnline: () => boolean
  readonly setOnline: (online: boolean) => void
}

/** The refusal of a remote that would let one client's edit replace another's. A read-only one gets no edits. */
export const refusal = ({ capabilities, constraints, name }: Description): ContentError | undefined => {
  const lacking = (["conditionalWrites", "conditionalDeletes"] as const).find((each) => !capabilities[each])
  return lacking && !constraints.readOnly
    ? Failure.unsupported(name, lacking, "Syncing to it could lose an edit. Use a remote that has it.")
    : undefined
}

const isUnreachable = (error: ContentError): boolean =>
  error._tag === "ContentAdapterError"
    ? error.retryable
    : error._tag === "ContentOperationError" && error.reason === "timeout"

/** Two minutes, and more for a payload, as if at 10 kB a second. */
const timeoutFor = (bytes: number): number => 120_000 + bytes / 10

const timedOut = (): ContentError =>
  new ContentAdapterError({ retryable: true, message: "The remote did not answer in time. Check the connection." })

/** A connection that lasts as long as the Scope. `changed` runs on each change of `isOnline`. */
export const make = (
  start: Effect.Effect<Service, ContentError, Scope.Scope>,
  changed: (online: boolean) => void
): Effect.Effect<Connection, never, Scope.Scope> =>
  Effect.gen(function* () {
    const outer = yield* Effect.flatMap(Effect.scope, (scope) => Scope.fork(scope, scope.strategy))
    const starting = yield* Effect.makeSemaphore(1)
    let remote: Service | undefined
    let online = globalThis.navigator?.onLine !== false

    const setOnline = (next: boolean): void => {
      if (online === next) return
      online = next
      changed(next)
    }
    const attempt = Effect.flatMap(Scope.fork(outer, outer.strategy), (scope) =>
      Scope.extend(start, scope).pipe(
        Effect.tap(({ description }) => refusal(description) ?? Effect.void),
        Effect.onExit((exit) =>
          Exit.isFailure(exit) ? Scope.close(scope, exit) : Effect.sync(() => (remote = exit.value))
        )
      )
    )
    const or = (otherwise: Op<Service>): Op<Service> =>
      Effect.suspend(() => (remote ? Effect.succeed(remote) : otherwise))
    const connect = or(starting.withPermits(1)(or(attempt)))

    const withTimeout = <A>(call: Op<A>, duration: number): Op<A> =>
      remote?.description.latency === "memory" ? call : Effect.timeoutFail(call, { duration, onTimeout: timedOut })
    // Nothing lies below an entry, so this listing is cheap, and no hook on the entry sees it.
    const isReachable = (uri: string | undefined): Effect.Effect<boolean> =>
      uri === undefined || remote === undefined
        ? Effect.succeed(false)
        : Effect.match(withTimeout(remote.list(uri, {}), 10_000), {
            onSuccess: () => true,
            onFailure: (error) => !isUnreachable(error)
          })

    return {
      connect,
      setOnline,
      remote: () => remote,
      isOnline: () => online,
      use: (call, bytes = 0, uri = undefined) =>
        Effect.tapBoth(withTimeout(Effect.flatMap(connect, call), timeoutFor(bytes)), {
          onSuccess: () => Effect.sync(() => setOnline(true)),
          onFailure: (error) => Effect.map(isUnreachable(error) ? isReachable(uri) : Effect.succeed(true), setOnline)
        }),
      isEntryFault: (error) => online && isUnreachable(error),
      isTransient: (error) =>
        isUnreachable(error) ||
        // A login that has run out, a portal that answers in the server's place, or an adapter that is closing.
        isUnauthenticated(error) ||
        remote?.description.capabilities.list !== true ||
        (error._tag === "ContentOperationError" && ["aborted", "disposed"].includes(error.reason))
    }
  })
