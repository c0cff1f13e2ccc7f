/**
 * A registry's `delete` and `transaction`, which may touch many entries and so several stores.
 */

import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import { annotate, type ContentError, UnsupportedOperationError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Pattern from "../model/Pattern.js"
import { type DeleteOptions, rules, type TransactionOperation } from "../store/CallerOptions.js"
import type { Operations } from "../store/Store.js"
import type { Locked } from "./CrossStoreTransfer.js"
import { typeOf } from "./EntryOperations.js"
import type { Mount } from "./Mounts.js"
import { inStore, type Placement, pathOf, type Resolver, type Target, withName } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Deletes entries in as few transactions as their stores allow. */
const removeAll = (path: string, placements: ReadonlyArray<Placement>, options: DeleteOptions): Op<void> =>
  Effect.gen(function* () {
    const { authentication, softDelete } = options
    // Deletes that will be refused go first, so that the call fails before anything is deleted.
    const may = yield* Effect.forEach(placements, ({ mount, uri }) =>
      mount.store.checkPermission(uri, "delete", { authentication })
    )
    const groups = new Map<Mount, Array<TransactionOperation>>()
    for (const { mount, uri } of [false, true].flatMap((each) =>
      placements.filter((_, index) => may[index] === each)
    )) {
      if (!groups.has(mount)) groups.set(mount, [])
      const keepLinked = pathOf(uri) === path ? options.keepLinked : true
      groups.get(mount)?.push({ type: "delete", uri, options: { softDelete, keepLinked } })
    }
    let done = 0
    for (const [{ store }, steps] of groups) {
      while (steps.length > 0) {
        const batch = steps.splice(0, store.adapter.description.constraints.limits.transactionOperations)
        yield* Effect.mapError(store.transaction(batch, { atomic: false, authentication }), (error) =>
          annotate(error, { context: { applied: done + Number(error.context.applied ?? 0) } })
        )
        done += batch.length
      }
    }
  })

/** `delete`. Under the rules, a folder's entries may lie in several stores. */
export const remove =
  (resolver: Resolver, locked: Locked, list: Operations["list"]): Operations["delete"] =>
  (uri, options = {}) =>
    locked(
      [uri],
      ([target]) =>
        Effect.gen(function* () {
          const one = (each: Target, given: typeof options): Op<void> =>
            Effect.flatMap(each.placement, (placement) =>
              Effect.flatMap(inStore(resolver, placement, given), (own) =>
                withName(each.name, placement, placement.mount.store.delete(placement.uri, own))
              )
            )
          const { failIfNotFound, recursive, ...rest } = yield* Eithers.toEffect(
            Options.check("delete", options, rules.delete)
          )
          if (recursive && rest.movedTo !== undefined) {
            return yield* Failure.badArgument(
              'A folder does not move in one step. Give "recursive" or "movedTo", not both.'
            )
          }
          if (!recursive || rest.ifRevision !== undefined || target.space !== "" || resolver.routed().length === 1) {
            return yield* one(target, options)
          }
          const names = yield* list(`./${Pattern.literal(target.path)}`, { authentication: rest.authentication })
          if (names.length === 0) return yield* one(target, { ...rest, failIfNotFound })
          const placements = yield* Effect.forEach(names, (name) =>
            Effect.flatMap(resolver.target(name), ({ placement }) => placement)
          )
          yield* removeAll(target.path, placements, rest)
        }),
      options?.recursive === true
    )

interface Planned {
  readonly operation: TransactionOperation
  /** Two if the operation takes an entry from one store to another. */
  readonly placements: ReadonlyArray<Placement>
}

/** Where each operation goes, given what the ones before it do. */
const plan = (operations: ReadonlyArray<TransactionOperation>, targets: ReadonlyArray<Target>): Op<Array<Planned>> => {
  const pending = new Map<string, Placement>()
  return Effect.forEach(operations, (operation, index) =>
    Effect.gen(function* () {
      const target = targets[index] as Target
      const earlier = pending.get(target.name)
      if (operation.type !== "write" || !target.dependsOnType) {
        const placement = earlier ?? (yield* target.placement)
        if (operation.type === "delete") pending.set(target.name, { ...placement, contentType: undefined })
        return { operation, placements: [placement] }
      }
      const current =
        earlier === undefined ? yield* target.current : earlier.contentType === undefined ? undefined : earlier
      const contentType = yield* typeOf(target, operation.content, current?.contentType)
      const placement = yield* target.placementFor(contentType, current)
      pending.set(target.name, { ...placement, contentType })
      return {
        operation: { ...operation, content: { ...operation.content, contentType } },
        placements: current ? [placement, current] : [placement]
      }
    })
  )
}

const spanning = (spaces: Iterable<string>): ContentError =>
  new UnsupportedOperationError({
    capability: "transactions",
    message: `A transaction cannot span stores (${[...spaces].join(" ")}). Split it, or pass "atomic: false" to apply the operations one by one.`
  })

/** `transaction`. It is atomic within one store. */
export const transaction = (resolver: Resolver, locked: Locked, registry: () => Operations) =>
  ((given, options = {}) =>
    Effect.gen(function* () {
      const { atomic, ...call } = yield* Eithers.toEffect(Options.check("transaction", options, rules.transaction))
      if (!Array.isArray(given) || !given.every((each) => ["read", "write", "delete"].includes(each?.type))) {
        return yield* Failure.badArgument("A transaction is a list of operations of type read, write or delete.")
      }
      const operations: ReadonlyArray<TransactionOperation> = given
      const uris = operations.map(({ uri }) => uri)
      const apply = (operation: TransactionOperation): Op<unknown> => {
        const { type, uri } = operation
        if (type === "write") return registry().write(uri, operation.content, { ...operation.options, ...call })
        if (type === "read") return registry().read(uri, { ...operation.options, ...call })
        return registry().delete(uri, { ...operation.options, ...call })
      }
      const oneByOne = Effect.forEach(operations, (operation, applied) =>
        Effect.mapError(apply(operation), (error) => annotate(error, { context: { applied } }))
      )
      return yield* locked(uris, (targets) =>
        Effect.gen(function* () {
          const planned = yield* plan(operations, targets)
          const mounts = new Set(planned.flatMap(({ placements }) => placements.map(({ mount }) => mount)))
          const [mount, another] = mounts
          if (mount === undefined) return []
          if (another) return yield* atomic === false ? oneByOne : spanning(Array.from(mounts, ({ space }) => space))
          const local = yield* Effect.forEach(planned, ({ operation, placements: [placement] }) =>
            Effect.map(
              inStore(resolver, placement as Placement, (operation.options ?? {}) as DeleteOptions),
              (own) => ({ ...operation, uri: (placement as Placement).uri, options: own }) as TransactionOperation
            )
          )
          const results: ReadonlyArray<unknown> = yield* mount.store.transaction(local, options)
          return results.map((result, index) =>
            Metadata.isRecord(result) ? { ...result, uri: targets[index]?.name } : result
          )
        })
      )
    })) as Operations["transaction"]
