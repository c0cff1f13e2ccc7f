/**
 * Every member's copy of one entry, and which of them are known to be older than another.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Envelope from "../../../formats/Envelope.js"
import * as File from "../../../formats/File.js"
import * as LazyCodec from "../../../formats/LazyCodec.js"
import * as Digest from "../../../internal/Digest.js"
import * as Bytes from "../../../model/Bytes.js"
import type { Content } from "../../../model/Content.js"
import { ContentConflictError, type ContentError, isNotFoundError } from "../../../model/ContentError.js"
import * as Metadata from "../../../model/Metadata.js"
import * as Conditions from "../../Conditions.js"
import * as Derive from "../../common/Derive.js"
import * as HookContent from "../../common/HookContent.js"
import type { CallOptions, Stored } from "../../Driver.js"
import * as Group from "./Group.js"
import type { ChangeRecord, Fingerprint } from "./Records.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What a member holds at a path. That may be nothing. */
export interface Copy {
  readonly replica: Group.Replica
  readonly fingerprint: Fingerprint
  /** Left out if there is no entry, or it cannot be read at all. */
  readonly revision?: string | undefined
  /** Left out also if it is too large to hold. */
  readonly entry?: Stored | undefined
  readonly record?: ChangeRecord | undefined
}

/** All copies of an entry, compared. */
export interface Comparison {
  readonly copies: ReadonlyArray<Copy>
  /** The members that did not answer. */
  readonly faults: ReadonlyArray<Group.Fault>
  /** The copy that readers get, if there is an entry. */
  readonly visible: Copy | undefined
  /** Whether a record says that the entry was deleted, and no copy has changed since. */
  readonly isDeleted: boolean
  /** The copies that a recorded change has replaced. */
  readonly outdated: ReadonlyArray<Copy>
  /** The copies that differ from the visible one, and are not known to be older. */
  readonly diverged: ReadonlyArray<Copy>
}

/** Whether the member has an entry. */
export const exists = ({ fingerprint }: Copy): boolean => fingerprint.values !== null

/** Whether `that` holds nothing that `self` lacks. Where either has no file, only the values can be compared. */
export const covers = (self: Fingerprint, that: Fingerprint): boolean =>
  self.values === that.values && (self.bytes === undefined || !that.bytes || self.bytes === that.bytes)

const sorted = (_: string, value: unknown): unknown =>
  Metadata.isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value

const labelOf = ({ contentType, metadata }: Omit<Content, "data">): Uint8Array =>
  Bytes.from(JSON.stringify([contentType, Envelope.toJson(metadata)], sorted))

const fingerprintOf = ({ adapter }: Group.Replica, entry: Stored): Op<Fingerprint> =>
  Effect.gen(function* () {
    const { constraints } = adapter.description
    const content = typeof entry.data === "string" ? entry : HookContent.view(entry, constraints)
    const { contentType, data, metadata } = content
    const values = Digest.of(labelOf(content), Bytes.from(data))
    const { file, uri } = entry
    if (file === undefined) return { values }
    const rendered = File.hasFrontmatter(uri, contentType)
      ? Either.getOrUndefined(
          (yield* LazyCodec.load).edit(uri, undefined, { data, contentType, metadata }, constraints)
        )?.bytes
      : data
    return { values, bytes: rendered !== undefined && Bytes.equals(rendered, file.bytes) ? "" : Digest.of(file.bytes) }
  })

/** An entry that is too large is compared as a stream. One that cannot be read at all equals no other. */
const unreadable = (replica: Group.Replica, uri: string, options: CallOptions): Op<Copy> =>
  Effect.gen(function* () {
    const { readStream, stat } = replica.adapter
    const found = yield* stat(uri, options)
    const { revision } = found
    if (readStream === undefined) return { replica, revision, fingerprint: { values: Conditions.freshRevision() } }
    const start = Digest.update(Digest.empty, labelOf(found))
    const digest = yield* Stream.runFold(readStream(uri, { ...options, ifRevision: revision }), start, Digest.update)
    return { replica, revision, fingerprint: { values: Digest.toText(digest) } }
  }).pipe(
    Effect.catchIf(Derive.isUndecodable, () =>
      Effect.succeed({ replica, fingerprint: { values: Conditions.freshRevision() } })
    )
  )

/** A member's copy, without its record. */
export const read = (replica: Group.Replica, uri: string, { authentication }: CallOptions): Op<Copy> =>
  Effect.matchEffect(replica.adapter.read(uri, { authentication, format: "source", noCache: true }), {
    onSuccess: (entry) =>
      Effect.map(fingerprintOf(replica, entry), (fingerprint) => ({
        replica,
        fingerprint,
        entry,
        revision: entry.revision
      })),
    onFailure: (error): Op<Copy> => {
      if (isNotFoundError(error)) return Effect.succeed({ replica, fingerprint: { values: null } })
      return Derive.isUndecodable(error) ? unreadable(replica, uri, { authentication }) : Effect.fail(error)
    }
  })

const hasReplaced = (record: ChangeRecord | undefined, { fingerprint }: Copy): boolean =>
  record?.replaced.some((each) => each.change === fingerprint.change && covers(each, fingerprint)) === true

/** Reads every member's copy and record, and compares them. */
export const compare = (group: Group.Group, uri: string, options: CallOptions): Op<Comparison> =>
  Effect.gen(function* () {
    const { reads, writes } = group.policy
    const asked = group.replicas.slice(0, reads === "primary-only" && writes === "primary-only" ? 1 : undefined)
    const answers = yield* Effect.forEach(
      asked,
      (replica) =>
        Effect.all(
          [Effect.succeed(replica), Effect.either(read(replica, uri, options)), replica.records.read(uri, options)],
          {
            concurrency: "unbounded"
          }
        ),
      { concurrency: "unbounded" }
    )
    const copies: Array<Copy> = []
    const faults: Array<Group.Fault & { readonly record: ChangeRecord | undefined }> = []
    for (const [replica, answer, found] of answers) {
      if (Either.isLeft(answer)) faults.push({ replica, error: answer.left, record: found })
      else {
        // The record of a write says nothing once someone has removed the entry by hand.
        const record = exists(answer.right) || found?.deleted ? found : undefined
        copies.push({ ...answer.right, record, fingerprint: { ...answer.right.fingerprint, change: record?.id } })
      }
    }

    // To stand in with an older copy while the members before it are down is what a Fallback is for.
    const overrules = (down: Group.Replica, { replica }: Copy): boolean =>
      writes !== "first-success" || down.index > replica.index
    const outdated = copies.filter(
      (copy) =>
        copies.some((other) => hasReplaced(other.record, copy) && !hasReplaced(other.record, other)) ||
        faults.some(
          ({ record, replica }) =>
            record?.id !== copy.record?.id && hasReplaced(record, copy) && overrules(replica, copy)
        )
    )
    const current = copies.filter((copy) => !outdated.includes(copy))
    const visible = current.slice(0, reads === "primary-only" ? 1 : undefined).find(exists)
    const diverged = current.filter((copy) =>
      visible ? (exists(copy) || copy.record) && !covers(visible.fingerprint, copy.fingerprint) : exists(copy)
    )
    const isDeleted = !current.some(exists) && current.some(({ record }) => record !== undefined)
    return { copies, faults, visible, isDeleted, outdated, diverged }
  })

/** The error for copies that have diverged. Its reason is not `stale`, since to read and try again does not help. */
export const conflict = (uri: string, { copies, visible }: Comparison, diverged: ReadonlyArray<Copy>): ContentError => {
  const names = [visible ?? copies[0], ...diverged].flatMap((copy) => (copy ? Group.label(copy.replica) : []))
  return new ContentConflictError({
    uri,
    reason: "name",
    context: { differing: diverged.map(({ replica }) => replica.index) },
    message: `"${uri}" differs between ${names.join(" and ")}, and none is known to be newer. Compare them, and make them equal in those adapters themselves, such as with syncStores.`
  })
}
