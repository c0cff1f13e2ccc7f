/**
 * How a group finds things. An entry is absent only if every member that was asked says so.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Bytes from "../../../model/Bytes.js"
import type { Content, Stat } from "../../../model/Content.js"
import { annotate, ContentConflictError, type ContentError, isNotFoundError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as Metadata from "../../../model/Metadata.js"
import type { Service } from "../../ContentAdapter.js"
import * as Derive from "../../common/Derive.js"
import type { CallOptions, Driver, ReadOptions, Stored } from "../../Driver.js"
import * as Group from "./Group.js"

type Call<A> = Effect.Effect<A, ContentError>

/** The copy of an entry that readers get, and the member that has it. */
export interface Held<A = Stat> {
  readonly seat: Group.Seat
  readonly entry: A
  /** The members before it that did not answer. */
  readonly faults: ReadonlyArray<Group.Fault>
}

const readers = ({ behind, policy, seats }: Group.Group, uri: string): ReadonlyArray<Group.Seat> =>
  seats.filter((seat) => !behind.get(uri)?.has(seat)).slice(0, policy.reads === "primary-only" ? 1 : undefined)

const first = <A>(group: Group.Group, uri: string, ask: (adapter: Service) => Call<A>): Call<Held<A>> =>
  Effect.gen(function* () {
    const faults: Array<Group.Fault> = []
    const asked = readers(group, uri)
    for (const seat of asked) {
      const answer = yield* Effect.either(ask(seat.adapter))
      if (Either.isRight(answer)) return { seat, entry: answer.right, faults }
      // An entry with a typo in it is there. An older copy in its place would hide the typo and the edit with it.
      if (Group.isFinal(answer.left) || Derive.isUndecodable(answer.left)) return yield* answer.left
      if (!isNotFoundError(answer.left)) faults.push({ seat, error: answer.left })
    }
    if (faults[0] === undefined) return yield* Failure.notFound(uri)
    return yield* annotate(faults[0].error, { context: { absentWhereReachable: faults.length < asked.length } })
  })

/** Where an entry is, or `undefined` if it is nowhere. */
export const locate = (group: Group.Group, uri: string, { authentication }: CallOptions): Call<Held | undefined> =>
  first(group, uri, (adapter) => adapter.stat(uri, { authentication })).pipe(
    Effect.catchIf(isNotFoundError, () => Effect.succeed(undefined))
  )

const isSame = (self: Content | undefined, that: Content | undefined): boolean =>
  self === undefined || that === undefined
    ? self === that
    : self.contentType === that.contentType &&
      Bytes.equals(self.data, that.data) &&
      Metadata.equals(self.metadata, that.metadata)

const compare = ({ seats }: Group.Group, uri: string, options: ReadOptions): Call<void> =>
  Effect.gen(function* () {
    const read = ({ adapter }: Group.Seat): Call<Stored | undefined> =>
      Effect.catchIf(adapter.read(uri, options), isNotFoundError, () => Effect.succeed(undefined))
    const copies = yield* Effect.forEach(seats, read, { concurrency: "unbounded" })
    const differing = seats.filter(({ index }) => !isSame(copies[0], copies[index]))
    if (differing.length === 0) return
    const names = differing.map(Group.label).join(" and ")
    return yield* new ContentConflictError({
      uri,
      reason: "stale",
      context: { differing: differing.map(({ index }) => index) },
      message: `"${uri}" differs between the primary and ${names}. Write it again, or use syncStores.`
    })
  })

/** What all members have, each path once, from the first member that has it. */
const merge = <A>(
  group: Group.Group,
  subject: string,
  ask: (adapter: Service) => Call<Iterable<A>>,
  pathOf: (item: A) => string
): Call<Array<A>> =>
  Effect.gen(function* () {
    const asked = group.seats.slice(0, group.policy.lists === "primary-only" ? 1 : undefined)
    const answers = yield* Effect.forEach(
      asked,
      (seat) => Effect.map(Effect.either(ask(seat.adapter)), (answer) => ({ seat, answer })),
      { concurrency: "unbounded" }
    )
    const found = new Map<string, A>()
    const faults: Array<Group.Fault> = []
    for (const { answer, seat } of answers) {
      if (Either.isLeft(answer)) {
        if (Group.isFinal(answer.left)) return yield* answer.left
        faults.push({ seat, error: answer.left })
      }
      for (const item of Either.getOrElse(answer, () => [])) {
        const path = pathOf(item)
        if (!found.has(path) && !group.behind.get(path)?.has(seat)) found.set(path, item)
      }
    }
    if (faults[0] !== undefined && faults.length === asked.length) return yield* faults[0].error
    yield* Group.tolerate(group, "list", subject, faults)
    return Array.from(found.values())
  })

/** The group's reads. `inTurn` keeps a comparison from seeing a write that is half way through the members. */
export const make = (
  group: Group.Group,
  inTurn: <A>(uri: string, call: Call<A>) => Call<A>
): Pick<Driver, "read" | "stat" | "list" | "scan"> => {
  const get = <A extends Stat>(operation: string, uri: string, ask: (adapter: Service) => Call<A>): Call<A> =>
    Effect.flatMap(first(group, uri, ask), ({ entry, faults, seat }) =>
      Effect.as(Group.tolerate(group, operation, uri, faults), {
        ...entry,
        revision: Group.revision(seat, entry.revision)
      })
    )
  return {
    read: (uri, options) => {
      const read = get("read", uri, (adapter) => adapter.read(uri, options))
      return group.policy.reads === "all-compare"
        ? inTurn(uri, Effect.zipRight(compare(group, uri, options), read))
        : read
    },
    stat: (uri, options) => get("stat", uri, (adapter) => adapter.stat(uri, options)),
    list: (folder, options) => merge(group, folder, (adapter) => adapter.list(folder, options), String),
    scan: (pattern, options) =>
      Stream.fromIterableEffect(
        merge(
          group,
          pattern.source,
          (adapter) => Stream.runCollect(adapter.scan(pattern, options)),
          ({ uri }) => uri ?? ""
        )
      )
  }
}
