/**
 * History's place in the pipeline. Before a change, the present state becomes a version, and the change is made
 * conditional on that state. So whatever it replaces has been kept, whoever wrote it and however recently.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Renaming } from "../../adapters/common/Renaming.js"
import type { Capabilities } from "../../model/Capabilities.js"
import {
  ContentConflictError,
  type ContentError,
  ContentNotFoundError,
  isContentError
} from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type * as Middleware from "../Middleware.js"
import * as Operation from "../Operation.js"
import { type Archive, contend, isLostRace, type Logged } from "./Archive.js"
import type { Recorder } from "./Recorder.js"

type Change = Operation.Write | Operation.Delete
type Next<E, R> = Effect.Effect<Operation.Result, E, R>

/** One attempt at a call. */
interface Round {
  /** The paths of the steps that await the commit. A later step meets what these leave, and needs no guard. */
  readonly waiting: Set<string>
  /** The paths on which history set a condition, and the caller none. */
  readonly guarded: Set<string | undefined>
  /** The two paths of a move, whose history is settled when the whole is done. */
  readonly moving: ReadonlyArray<string>
  /** Whether a step's own condition does not hold, so that the adapter will refuse it. */
  isRefused?: boolean
}

/** An entry's version. */
export const find = (archive: Archive, uri: string, id: string): Effect.Effect<Logged, ContentError> =>
  Effect.flatMap(archive.log(uri), ({ versions }) => {
    const version = versions.find((each) => each.id === id)
    const message = `"${uri}" has no version "${id}". Choose one that getVersions() lists.`
    return version ? Effect.succeed(version) : Effect.fail(new ContentNotFoundError({ uri, message }))
  })

const idTaken = (uri: string, id: string): ContentError =>
  new ContentConflictError({
    uri,
    reason: "exists",
    message: `"${uri}" has a version "${id}" already. Choose another "versionId".`
  })

const stripped = (change: Change): Change =>
  change._tag === "Write"
    ? { ...change, options: { ...change.options, createVersion: undefined, versionId: undefined } }
    : { ...change, options: { ...change.options, softDelete: undefined } }

const isConditional = ({ options }: Change): boolean =>
  options.ifRevision !== undefined || ("failIfExists" in options && options.failIfExists === true)

/** The change on condition that the entry is as it was recorded, or `undefined` if it cannot or need not be. */
const guard = (change: Change, ifRevision: string | undefined, can: Capabilities): Change | undefined => {
  if (isConditional(change)) return undefined
  if (change._tag === "Delete") {
    return can.conditionalDeletes && ifRevision !== undefined
      ? { ...change, options: { ...change.options, ifRevision } }
      : undefined
  }
  // The store itself makes a write that inherits conditional, on a look that it took before ours.
  if (!can.conditionalWrites || change.inherited !== undefined) return undefined
  return { ...change, options: { ...change.options, ifRevision, failIfExists: ifRevision === undefined } }
}

/** Handles a store's operations. */
export const make = (archive: Archive, recorder: Recorder, can: Capabilities): Middleware.Handle => {
  const permits = Effect.unsafeMakeSemaphore(16)
  // The change has landed, so it must not be reported as failed. The next one records what is missing.
  const settle = (uri: string, recording: Effect.Effect<void, ContentError>): Effect.Effect<void> =>
    Effect.catchAll(permits.withPermits(1)(recording), ({ message }) =>
      Effect.logWarning(`"${uri}" was changed, but its history was not brought up to date. ${message}`)
    )

  const apply = <E, R>(change: Change, next: Next<E, R>, round: Round): Next<E | ContentError, R> =>
    Effect.gen(function* () {
      const { uri } = change
      const wish = change._tag === "Write" ? change.options : {}
      const { createVersion, versionId } = wish
      if (versionId === "" || (versionId !== undefined && createVersion === false)) {
        return yield* Failure.badArgument('"versionId" must not be empty, or go with "createVersion: false".')
      }
      // A refused move must leave no trace either. Should it succeed after all, its target has the content.
      const isSpared = round.isRefused === true && change.partOf === "Move"
      const { isRefused, log, revision } = yield* recorder.before(change, isSpared)
      round.isRefused ||= isRefused
      if (versionId !== undefined && log.versions.some(({ id }) => id === versionId))
        return yield* idTaken(uri, versionId)
      const guarded = round.waiting.has(uri) ? undefined : guard(change, revision, can)
      if (guarded !== undefined) round.guarded.add(uri)
      else if (isConditional(change)) round.guarded.delete(uri)
      round.waiting.add(uri)
      const sent = Operation.run(next, stripped(guarded ?? change))
      const result = yield* Effect.ensuring(
        sent,
        Effect.sync(() => round.waiting.delete(uri))
      )
      if (round.moving.includes(uri)) return result
      if (typeof result !== "boolean") {
        yield* settle(uri, recorder.after(uri, { createVersion, versionId, revision: result.revision }))
      } else if (result && change._tag === "Delete") {
        yield* settle(uri, recorder.deleted(uri, change.options.softDelete === true))
      }
      return result
    })

  /** Makes attempts until none fails on a condition that history added. */
  const inRounds = <E, R>(moving: ReadonlyArray<string>, mayRepeat: boolean, attempt: (round: Round) => Next<E, R>) =>
    Effect.suspend(() => {
      let round: Round
      return contend(
        Effect.suspend(() => {
          round = { waiting: new Set(), guarded: new Set(), moving }
          return attempt(round)
        }),
        (error) => mayRepeat && isContentError(error) && isLostRace(error) && round.guarded.has(error.uri)
      )
    })

  const whole = <E, R>({ state }: Operation.Operation, next: Next<E, R>, move: Renaming["Type"] | undefined) =>
    inRounds(move ? [move.from, move.to] : [], true, (round) => {
      state.set(archive, round)
      return next
    }).pipe(Effect.tap(() => move && settle(move.to, recorder.moved(move.from, move.to))))

  const readVersion = <E, R>(read: Operation.Read, id: string, next: Next<E, R>): Next<E | ContentError, R> => {
    const { state, uri } = read
    const options = { ...read.options, version: undefined, noCache: true }
    return find(archive, uri, id).pipe(
      Effect.flatMap((version) =>
        Effect.map(archive.load(version), (kept) => {
          const { createdAt: updatedAt, revision, size } = version
          return { ...kept, uri, revision, size, updatedAt }
        })
      ),
      // Whoever may not read the entry must not learn which versions it has.
      Effect.tapError(() => Operation.run(next, { _tag: "Exists", uri, state, options: {} })),
      Effect.flatMap((announced) => Operation.run(next, { ...read, options, announced }))
    )
  }

  return (operation, next) => {
    switch (operation._tag) {
      case "Read":
        return operation.options.version === undefined ? next : readVersion(operation, operation.options.version, next)
      case "Write":
      case "Delete": {
        const round = operation.state.get(archive) as Round | undefined
        // Without transactions each step commits by itself, and so is tried again by itself.
        const isAlone = round === undefined || (operation.partOf === "Transaction" && !can.transactions)
        const isSpent = operation._tag === "Write" && operation.stream !== undefined
        return isAlone
          ? inRounds(round?.moving ?? [], !isSpent, (own) => apply(operation, next, own))
          : apply(operation, next, round)
      }
      case "Move":
        return whole(operation, next, { from: operation.from, to: operation.uri })
      case "Copy":
        return whole(operation, next, undefined)
      case "Transaction":
        return Effect.flatMap(Effect.serviceOption(Renaming), (move) =>
          whole(operation, next, Option.getOrUndefined(move))
        )
      default:
        return next
    }
  }
}
