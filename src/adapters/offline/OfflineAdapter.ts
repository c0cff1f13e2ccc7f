/**
 * Reads and writes in a local adapter, and syncs with a remote one behind. No acknowledged edit is lost: it reaches the
 * remote, or stays in the queue as a conflict or a failure.
 */
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Envelope from "../../formats/Envelope.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import { type ContentError, toContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as Member from "../composite/Member.js"
import type { Signal, Traits } from "../Driver.js"
import * as Connection from "./Connection.js"
import { Offline, type Service, type Status } from "./Offline.js"
import { member, type OfflineOptions, rules, type SyncOptions } from "./OfflineOptions.js"
import * as Outbox from "./Outbox.js"
import * as Pull from "./Pull.js"
import * as Reads from "./Reads.js"
import * as Replica from "./Replica.js"
import * as ReplicaIndex from "./ReplicaIndex.js"
import * as Resolution from "./Resolution.js"
import * as SyncScheduler from "./SyncScheduler.js"
import * as Tabs from "./Tabs.js"
import * as Writes from "./Writes.js"

export { type OfflineOptions, rules, type SyncOptions }

const traits = ({ capabilities: can, constraints }: Description, remote: Description | undefined): Traits => ({
  name: "Offline",
  encoding: constraints.encoding,
  capabilities: [
    ...(["watch", "conditionalWrites", "conditionalDeletes", "persistence", "quota"] as const).filter(
      (name) => can[name]
    ),
    ...(can.files && remote?.capabilities.files !== false ? (["files"] as const) : []),
    ...(can.transactions && can.conditionalWrites && can.conditionalDeletes ? (["transactions"] as const) : [])
  ]
})

const commonOf = (local: Description, remote: Description | undefined, options: SyncOptions): SyncOptions =>
  Member.options(local, {
    ...options,
    formats: options.formats ?? (remote && Member.formatsOf(remote)),
    readOnly: options.readOnly || remote?.constraints.readOnly
  })

/** What the adapter can do over these two. */
export const describe = (local: Description, remote: Description, options: SyncOptions = {}): Description =>
  ContentAdapter.describe(traits(local, remote), commonOf(local, remote, options))

/** Why these two cannot be synced safely, if they cannot. */
export const refusal = ({ constraints, name }: Description, remote?: Description): ContentError | undefined => {
  if (constraints.readOnly || !constraints.privateFolder) {
    return Failure.badArgument(`The ${name} adapter cannot hold the queue. Give "local" one that can be written to.`)
  }
  return remote && Connection.refusal(remote)
}

/** An event source, whose listeners are functions or streams. */
const makeEmitter = <A>() => {
  const listeners = new Set<(value: A) => void>()
  const listen = (listener: (value: A) => void): Effect.Effect<unknown, never, Scope.Scope> =>
    Effect.acquireRelease(
      Effect.sync(() => listeners.add(listener)),
      () => Effect.sync(() => listeners.delete(listener))
    )
  return {
    listen,
    emit: (value: A): void => {
      for (const listener of listeners) listener(value)
    },
    toStream: (make: Effect.Effect<Queue.Queue<A>>): Effect.Effect<Stream.Stream<A>, never, Scope.Scope> =>
      Effect.flatMap(make, (queue) =>
        Effect.as(
          listen((value) => void Queue.unsafeOffer(queue, value)),
          Stream.fromQueue(queue, { maxChunkSize: 1 })
        )
      )
  }
}

const isSame = (self: Status, that: Status): boolean => {
  const plain = ({ error, failed, retrying = [], ...rest }: Status): unknown =>
    Envelope.toJson({
      ...rest,
      error: error?.message,
      errors: [failed, retrying].map((list) => list.map((each) => ({ ...each, error: each.error.message })))
    })
  return Metadata.equals(plain(self), plain(that))
}

const make = <E, R, E2, R2>(
  options: OfflineOptions<E, R, E2, R2>
): Effect.Effect<ContentAdapter.Service, E | ContentError, R | R2 | Scope.Scope> =>
  Effect.gen(function* () {
    const checked = Options.check("OfflineAdapter", options, { ...rules, local: member, remote: member })
    if (Either.isLeft(checked)) return yield* Effect.fail(checked.left)
    const {
      autoSync = true,
      maxPullSize = 16 * 1024 * 1024,
      onConflict,
      pollInterval,
      retryDelay = 500,
      throttle = 0
    } = options
    const local = yield* Member.start(options.local)
    yield* refusal(local.description) ?? Effect.void

    const updates = makeEmitter<void>()
    const syncRequests = makeEmitter<void>()
    const onlineChanges = makeEmitter<boolean>()
    const signals = makeEmitter<Signal>()
    const context = yield* Effect.context<R2>()
    const connection = yield* Connection.make(
      Effect.mapError(Member.start(Layer.provide(options.remote, Layer.succeedContext(context))), (error) =>
        toContentError(error)
      ),
      (online) => {
        onlineChanges.emit(online)
        updates.emit()
      }
    )
    // A remote that is slow to start, or down, is not waited for. One that is unfit is refused now.
    const starting = yield* Effect.forkScoped(Effect.interruptible(Effect.either(connection.connect)))
    const started = yield* Effect.orElseSucceed(
      Effect.timeout(Effect.interruptible(Fiber.join(starting)), 250),
      () => undefined
    )
    if (started?._tag === "Left" && started.left._tag !== "ContentAdapterError") return yield* started.left
    const remote = started?._tag === "Right" ? started.right : undefined
    if (remote === local) return yield* Failure.badArgument('"local" and "remote" are the same adapter. Give two.')

    const replicaIndex = ReplicaIndex.make(local)
    const { id } = yield* replicaIndex.update((known) => known)
    const broadcast = yield* Tabs.join(id, (topic) => {
      updates.emit()
      // The tab that made an edit may close before it has sent it.
      if (topic === "queue") syncRequests.emit()
    })
    const changed = (topic: Tabs.Topic) => (): void => {
      updates.emit()
      broadcast(topic)
    }
    const outbox = Outbox.make(local, replicaIndex, id, changed("queue"))
    const replica: Replica.Replica = {
      id,
      local,
      connection,
      replicaIndex,
      outbox,
      maxPullSize,
      stale: new Set(),
      stalled: new Map(),
      emit: signals.emit
    }
    if (!(yield* Replica.verify(replica))) yield* Tabs.withLock(id, "copy", Pull.scanLocal(replica))

    const scheduler = yield* SyncScheduler.make(
      replica,
      {
        ...{ autoSync, onConflict },
        throttle: Duration.toMillis(throttle),
        retryDelay: Duration.toMillis(retryDelay),
        pollInterval: pollInterval === undefined ? undefined : Duration.toMillis(pollInterval)
      },
      changed("sync")
    )
    yield* syncRequests.listen(scheduler.request)
    const status: Service["status"] = Effect.zipWith(
      Resolution.queueStatus(replica),
      replicaIndex.state,
      (queueStatus, { ready }) => ({
        online: connection.isOnline(),
        ready,
        syncing: scheduler.isSyncing(),
        ...queueStatus,
        error: scheduler.error()
      })
    )
    const service: Service = {
      ...Resolution.make(replica, scheduler.request),
      status,
      sync: Effect.zipRight(scheduler.sync, status),
      // Any number of changes while the status is read cause just one more read.
      changes: updates
        .toStream(Effect.tap(Queue.dropping<void>(1), (queue) => Queue.offer(queue, undefined)))
        .pipe(Stream.unwrapScoped, (due) => Stream.mapEffect(due, () => status), Stream.changesWith(isSame)),
      connection: onlineChanges.toStream(Queue.unbounded())
    }

    const declared = traits(local.description, remote?.description)
    const common = commonOf(local.description, remote?.description, options)
    const adapter = yield* ContentAdapter.make(
      {
        ...declared,
        // It takes files whole even where it cannot promise to keep every one, since an overlay keeps most.
        capabilities: [...(declared.capabilities ?? []), "files"],
        ...Reads.make(replica, scheduler.request),
        ...Writes.make(replica, scheduler.request),
        quota: local.quota,
        sync: service.sync,
        watch: (emit) => Effect.zipRight(signals.listen(emit), local.subscribe(emit)),
        services: Context.make(Offline, service)
      },
      common
    )
    return { ...adapter, description: ContentAdapter.describe(declared, common) }
  })

/** A replica of `remote` in `local`. It syncs for as long as the Layer's Scope lasts. */
export const layer = <E, R, E2, R2>(
  options: OfflineOptions<E, R, E2, R2>
): Layer.Layer<ContentAdapter.ContentAdapter, E | ContentError, R | R2> =>
  Layer.scoped(ContentAdapter.ContentAdapter, make(options))
