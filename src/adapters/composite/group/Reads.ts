/**
 * How a group finds things. An entry is absent only if every member that was asked says so. A path that has a record is
 * compared first, so that no read comes from a member that missed its last change.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { Stat } from "../../../model/Content.js"
import { ContentConflictError, type ContentError, isNotFoundError } from "../../../model/ContentError.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Failure from "../../../model/Failure.js"
import type { Service } from "../../ContentAdapter.js"
import * as Derive from "../../common/Derive.js"
import * as RootErrors from "../../common/RootErrors.js"
import type { CallOptions, Driver, ListOptions, StatOptions } from "../../Driver.js"
import * as Copies from "./Copies.js"
import * as Group from "./Group.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The answer that readers get, with the group's revision. */
export interface Found<A = Stat> {
  readonly replica: Group.Replica
  readonly entry: A
  /** The members before it that did not answer. */
  readonly faults: ReadonlyArray<Group.Fault>
}

const loadRecords = ({ policy, replicas }: Group.Group, options: CallOptions): Effect.Effect<void> =>
  policy.writes === "primary-only"
    ? Effect.void
    : Effect.forEach(replicas, ({ records }) => records.load(options), { discard: true })

/** The members that missed no recorded change of the path. It reports copies that have diverged. */
const upToDate = (group: Group.Group, uri: string, options: CallOptions): Op<ReadonlyArray<Group.Replica>> =>
  Effect.gen(function* () {
    const comparison = yield* Copies.compare(group, uri, options)
    const { diverged, isDeleted, outdated } = comparison
    const hidden = diverged.filter(({ record }) => record !== undefined)
    if (hidden.length > 0 && !group.changing.has(uri) && !ContentUri.isReserved(uri)) {
      yield* group.report(Copies.conflict(uri, comparison, hidden))
    }
    return isDeleted ? [] : group.replicas.filter((each) => !outdated.some(({ replica }) => replica === each))
  })

/** Asks the members in order. With `forWrite`, an entry that no member who answers has counts as absent. */
const first = <A extends Stat>(
  { policy }: Group.Group,
  replicas: ReadonlyArray<Group.Replica>,
  { forWrite }: StatOptions,
  ask: (adapter: Service) => Op<A>
): Op<Found<A> | undefined> =>
  Effect.gen(function* () {
    const faults: Array<Group.Fault> = []
    const asked = replicas.slice(0, policy.reads === "primary-only" ? 1 : undefined)
    for (const replica of asked) {
      const answer = yield* Effect.either(ask(replica.adapter))
      if (Either.isRight(answer)) {
        return { replica, faults, entry: { ...answer.right, revision: Group.revision(replica, answer.right.revision) } }
      }
      // An entry with a typo in it is there. An older copy in its place would hide the typo and the edit with it.
      if (Group.isFinal(answer.left) || Derive.isUndecodable(answer.left)) return yield* Effect.fail(answer.left)
      if (!isNotFoundError(answer.left)) faults.push({ replica, error: answer.left })
    }
    if (faults[0] === undefined || (forWrite && faults.length < asked.length)) return undefined
    return yield* Effect.fail(faults[0].error)
  })

const find = <A extends Stat>(
  group: Group.Group,
  uri: string,
  options: StatOptions,
  ask: (adapter: Service) => Op<A>
): Op<Found<A> | undefined> =>
  Effect.gen(function* () {
    yield* loadRecords(group, options)
    const { replicas } = group
    const recorded = replicas.findLastIndex(({ records }) => records.has(uri))
    // The primary's own record cannot outdate the primary.
    const own = recorded === 0 && (yield* Effect.either(first(group, replicas.slice(0, 1), {}, ask)))
    if (own && Either.isRight(own) && own.right !== undefined) return own.right
    return yield* first(group, recorded < 0 ? replicas : yield* upToDate(group, uri, options), options, ask)
  })

/** Where an entry is, or `undefined` if it is nowhere. */
export const locate = (group: Group.Group, uri: string, options: StatOptions): Op<Found | undefined> =>
  find(group, uri, options, (adapter) => adapter.stat(uri, { authentication: options.authentication }))

const expectEqualCopies = (group: Group.Group, uri: string, options: CallOptions): Op<void> =>
  Effect.gen(function* () {
    const { copies, faults } = yield* Copies.compare(group, uri, options)
    const [primary] = copies
    if (faults[0] !== undefined) return yield* Effect.fail(faults[0].error)
    const differing = copies.filter(({ fingerprint }) => fingerprint.values !== primary?.fingerprint.values)
    // The read that follows says why a copy cannot be read.
    if (differing.length === 0 || (primary && Copies.exists(primary) && primary.entry === undefined)) return
    const names = differing.map(({ replica }) => Group.label(replica)).join(" and ")
    const context = { differing: differing.map(({ replica }) => replica.index) }
    const message = `"${uri}" differs between the primary and ${names}. Make them equal, such as with syncStores.`
    // Not `stale`, or a write that reads the entry on its way, as versioning does, would try again and again.
    return yield* Effect.fail(new ContentConflictError({ uri, reason: "name", context, message }))
  })

/** What all members have, each path once, from the first member that has it and is up to date. */
const merge = <A>(
  group: Group.Group,
  subject: string,
  options: ListOptions,
  ask: (adapter: Service) => Op<Iterable<A>>,
  pathOf: (item: A) => string
): Op<Array<A>> =>
  Effect.gen(function* () {
    yield* loadRecords(group, options)
    const asked = group.replicas.slice(0, group.policy.lists === "primary-only" ? 1 : undefined)
    const answers = yield* Effect.forEach(
      asked,
      (replica) => Effect.map(Effect.either(ask(replica.adapter)), (answer) => ({ replica, answer })),
      { concurrency: "unbounded" }
    )
    const found = new Map<string, A>()
    const compared = new Map<string, ReadonlyArray<Group.Replica>>()
    const faults: Array<Group.Fault> = []
    for (const { answer, replica } of answers) {
      if (Either.isLeft(answer)) {
        const isRootMissing = options.failIfNotFound && RootErrors.isMissing(answer.left)
        if (Group.isFinal(answer.left) || isRootMissing) return yield* Effect.fail(answer.left)
        faults.push({ replica, error: answer.left })
      }
      for (const item of Either.getOrElse(answer, () => [])) {
        const path = pathOf(item)
        if (found.has(path)) continue
        if (!compared.has(path) && group.replicas.some((other) => other !== replica && other.records.has(path))) {
          compared.set(path, yield* upToDate(group, path, options))
        }
        if (compared.get(path)?.includes(replica) ?? true) found.set(path, item)
      }
    }
    if (faults[0] !== undefined && faults.length === asked.length) return yield* Effect.fail(faults[0].error)
    yield* Group.tolerate(group, "list", subject, faults)
    return Array.from(found.values())
  })

/** The group's reads. */
export const make = (group: Group.Group): Pick<Driver, "read" | "stat" | "list" | "scan"> => {
  const get = <A extends Stat>(
    operation: string,
    uri: string,
    options: StatOptions,
    ask: (adapter: Service) => Op<A>
  ) =>
    Effect.flatMap(find(group, uri, options, ask), (found) =>
      found === undefined
        ? Effect.fail(Failure.notFound(uri))
        : Effect.as(Group.tolerate(group, operation, uri, found.faults), found.entry)
    )
  return {
    read: (uri, options) => {
      const read = get("read", uri, options, (adapter) => adapter.read(uri, options))
      // The lock keeps the comparison from seeing a write that is half way through the members.
      return group.policy.reads === "all-compare" && !ContentUri.isReserved(uri)
        ? group.lock.take([uri], () => Effect.zipRight(expectEqualCopies(group, uri, options), read))
        : read
    },
    stat: (uri, options) => get("stat", uri, options, (adapter) => adapter.stat(uri, options)),
    list: (folder, options) => merge(group, folder, options, (adapter) => adapter.list(folder, options), String),
    scan: (pattern, options) =>
      Stream.fromIterableEffect(
        merge(
          group,
          pattern.source,
          options,
          (adapter) => Stream.runCollect(adapter.scan(pattern, options)),
          ({ uri }) => uri ?? ""
        )
      )
  }
}
