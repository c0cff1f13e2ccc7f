/**
 * The Offline adapter for the Promise API.
 */

import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Offline, type Service, type Status } from "../adapters/offline/Offline.js"
import * as OfflineAdapter from "../adapters/offline/OfflineAdapter.js"
import * as EventEmitter from "../internal/EventEmitter.js"
import * as Options from "../internal/Options.js"
import type { ContentInput } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Store } from "../store/Store.js"
import * as Adapter from "./Adapter.js"
import type { ContentEvents } from "./Operations.js"
import type { ListenOptions, RunOptions, Unsubscribe } from "./Resource.js"

export type {
  Conflict as SyncConflict,
  Failed as SyncFailure,
  Status as SyncStatus
} from "../adapters/offline/Offline.js"

/** The options of `createOfflineAdapter`. */
export interface OfflineOptions extends OfflineAdapter.SyncOptions {
  /** Holds the copy and the queue. */
  readonly local: Adapter.Adapter
  /** Needs conditional writes and deletes. */
  readonly remote: Adapter.Adapter
}

/** The options of `withOfflineSupport`: one of the two adapters. The adapter that it is applied to is the other. */
export type OfflineSupportOptions = Omit<OfflineOptions, "remote"> | Omit<OfflineOptions, "local">

type ConnectionEvents = Record<"connection:online" | "connection:offline", { readonly online: boolean }>

/** An adapter that works without its remote. Calls of its own pass no middleware. */
export interface OfflineContentAdapter extends Adapter.Adapter {
  /** Sends the queue and pulls, at once. It rejects if the remote cannot be reached, and the queue stays. */
  sync(options?: RunOptions): Promise<Status>
  status(options?: RunOptions): Promise<Status>
  /** Calls the listener with the status now, and again whenever it changes. */
  onStatus(listener: (status: Status) => unknown, options?: ListenOptions): Unsubscribe
  /** Ends a conflict with this content, or with a delete for null. What is left out is merged, and the local side wins. */
  resolve(uri: string, content: ContentInput | null, options?: RunOptions): Promise<void>
  /** Queues a failed edit again, or all of them. */
  retry(uri?: string, options?: RunOptions): Promise<void>
  /** Drops the local edits of an entry, which goes back to what the remote has. A move to it is undone. */
  discard(uri: string, options?: RunOptions): Promise<void>
  readonly events: EventEmitter.ChangeSource<ContentEvents & ConnectionEvents>
}

const rules = { ...OfflineAdapter.rules, local: Adapter.rule, remote: Adapter.rule }

/** Reads and writes in `local`, and syncs with `remote` behind. */
export const createOfflineAdapter = (options: OfflineOptions): OfflineContentAdapter => {
  const required = Options.required(Adapter.rule)
  const { local, remote, ...rest } = Options.assert("createOfflineAdapter", options, {
    ...rules,
    local: required,
    remote: required
  })
  const refusal = OfflineAdapter.refusal(local.description, remote.description)
  if (refusal) throw refusal
  const adapter = Adapter.fromLayer(
    OfflineAdapter.layer({ ...rest, local: Adapter.toLayer(local), remote: Adapter.toLayer(remote) }),
    OfflineAdapter.describe(local.description, remote.description, rest)
  )
  const resource = Adapter.resource(adapter)
  const serviceOf = (store: Store): Service => Option.getOrThrow(store.service(Offline))
  const run = <A>(
    use: (service: Service) => Effect.Effect<A, ContentError>,
    how?: Parameters<typeof resource.run>[1]
  ): Promise<A> => resource.run((store) => use(serviceOf(store)), how)

  const connection = EventEmitter.make<ConnectionEvents>(({ emit }) =>
    resource.listen(
      (store) => serviceOf(store).connection,
      (online) => emit(online ? "connection:online" : "connection:offline", { online })
    )
  )
  const content = adapter.events
  // Each name belongs to one source, which the compiler cannot follow.
  const sourceOf = (name: string) =>
    (name.startsWith("connection:") ? connection : content) as OfflineContentAdapter["events"]

  const own: Omit<OfflineContentAdapter, Exclude<keyof Adapter.Adapter, "events">> = {
    sync: (how) => run((service) => service.sync, { ...how, endsOnDispose: true }),
    status: (how) => run((service) => service.status, how),
    onStatus: (listener, how) => resource.listen((store) => Effect.sync(() => serviceOf(store).changes), listener, how),
    resolve: (uri, given, how) => run((service) => service.resolve(uri, given), how),
    retry: (uri, how) => run((service) => service.retry(uri), how),
    discard: (uri, how) => run((service) => service.discard(uri), how),
    events: {
      on: (name: string, listener: never) => sourceOf(name).on(name as never, listener),
      once: (name: string, listener: never) => sourceOf(name).once(name as never, listener),
      off: (name: string, listener: never) => sourceOf(name).off(name as never, listener)
    } as OfflineContentAdapter["events"]
  }
  return Object.assign(adapter, own)
}

/** `createOfflineAdapter` as a step of `pipe`. */
export const withOfflineSupport = (
  options: OfflineSupportOptions
): ((adapter: Adapter.Adapter) => OfflineContentAdapter) => {
  const { local, remote }: Partial<OfflineOptions> = Options.assert("withOfflineSupport", options, rules)
  if ((local === undefined) === (remote === undefined)) {
    throw Failure.badArgument(
      'withOfflineSupport needs "local" or "remote", and not both. The adapter that it wraps is the other.'
    )
  }
  return (adapter) => {
    if (!Adapter.isAdapter(adapter)) {
      throw Failure.badArgument(
        "withOfflineSupport goes on an adapter. Use pipe(adapter, withOfflineSupport({ local }))."
      )
    }
    return createOfflineAdapter({ ...options, local: local ?? adapter, remote: remote ?? adapter })
  }
}
