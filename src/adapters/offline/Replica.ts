/**
 * The parts that an Offline adapter is made of, and the rules that relate a local entry to the remote one.
 */
import * as Effect from "effect/Effect"
import { load } from "../../internal/Load.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Service } from "../ContentAdapter.js"
import type { Signal } from "../Driver.js"
import type { Connection } from "./Connection.js"
import type * as Outbox from "./Outbox.js"
import type * as ReplicaIndex from "./ReplicaIndex.js"
import * as Version from "./Version.js"
import type * as VersionMerge from "./VersionMerge.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A local copy of a remote. */
export interface Replica {
  readonly id: string
  readonly local: Service
  readonly connection: Connection
  readonly replicaIndex: ReplicaIndex.ReplicaIndex
  readonly outbox: Outbox.Outbox
  /** The largest entry that is copied, in bytes. */
  readonly maxPullSize: number
  /** The paths that may have changed on the remote. */
  readonly stale: Set<string>
  /** The pending entries that last got a retryable error from a remote that answers. The oldest error is first. */
  readonly stalled: Map<string, ContentError>
  /** Tells watchers of a change that the local adapter does not see. */
  readonly emit: (signal: Signal) => void
}

/** What is known of an entry that has no copy. */
export const uncopied = ({ replicaIndex }: Replica, uri: string): Op<ReplicaIndex.Uncopied | undefined> =>
  Effect.map(replicaIndex.state, (state) => state.uncopied.find((each) => each.uri === uri))

/** Whether only the remote can say what is at a path. */
export const needsRemote = (replica: Replica, { item, revision, row, uri }: Outbox.LocalEntry): Op<boolean> =>
  Effect.gen(function* () {
    if (revision !== null || item?.deleted) return false
    const isKnown = item !== undefined || row !== undefined
    return isKnown || !(yield* replica.replicaIndex.state).ready || (yield* uncopied(replica, uri)) !== undefined
  })

/** The base of a first edit. A local entry that something else has changed is no copy of any remote content. */
export const baseOf = (replica: Replica, { revision, row, uri, version }: Outbox.LocalEntry): Op<Outbox.Base> =>
  Effect.gen(function* () {
    if (row === undefined) {
      const known = revision === null ? yield* uncopied(replica, uri) : undefined
      return known ? { revision: known.revision } : Version.absent
    }
    const isCopy = version !== null && (row.local ?? revision) === revision
    if (isCopy) return { revision: row.remote, version }
    return revision === null ? Version.absent : { revision: row.remote }
  })

/** The merge, which most syncs never need. */
export const loadMerge: Op<typeof VersionMerge> = /* @__PURE__ */ load("merging", () => import("./VersionMerge.js"))

/** How the remote's files are read. */
export const fileOptions = ({ connection, local }: Replica): VersionMerge.Options => {
  const { encoding, limits } = local.description.constraints
  return { encoding: connection.remote()?.description.constraints.encoding ?? encoding, limits }
}

/** Takes an item off the queue. Its entry is a copy of `base`, or is missing and has to be pulled. */
export const release = (replica: Replica, entry: Outbox.LocalEntry, base: Outbox.Base): Op<void> =>
  Effect.gen(function* () {
    const { replicaIndex, outbox } = replica
    const { overlay, revision, uri } = entry
    const isCopy = typeof revision === "string" && typeof base.revision === "string"
    const row = isCopy ? { local: revision, remote: base.revision, overlay, isUnverified: true } : {}
    const isGone = revision === null && base.revision === null
    yield* replicaIndex.set([[uri, isGone ? undefined : row]])
    if ((isCopy || isGone) && (yield* uncopied(replica, uri))) {
      yield* replicaIndex.update((known) => ({ ...known, uncopied: known.uncopied.filter((each) => each.uri !== uri) }))
    }
    yield* outbox.save(entry, undefined)
  })

/** Whether the replica can answer for the whole remote. If copies have gone missing, it no longer can. */
export const verify = ({ replicaIndex, local, outbox }: Replica): Op<boolean> =>
  Effect.gen(function* () {
    const rows = yield* replicaIndex.rows
    const present = new Set([...(yield* local.list("", {})), ...(yield* outbox.itemStats).map(({ uri }) => uri)])
    const missing = Array.from(rows).filter(([uri, row]) => row.local !== undefined && !present.has(uri))
    // Checked again, in case a sync has just removed the entry with its row.
    const isWiped = yield* Effect.exists(missing, ([uri]) =>
      Effect.map(replicaIndex.row(uri), (row) => row?.local !== undefined)
    )
    return (yield* isWiped ? replicaIndex.update((known) => ({ ...known, ready: false })) : replicaIndex.state).ready
  })
