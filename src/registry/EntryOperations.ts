/**
 * A registry's operations on one entry.
 */

import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Input from "../formats/Input.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as OptimisticRetry from "../internal/OptimisticRetry.js"
import type { ContentInput, Entry, Receipt } from "../model/Content.js"
import { type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { WriteOptions, WriteStreamOptions } from "../store/CallerOptions.js"
import type { Edit, Operations, Store } from "../store/Store.js"
import * as CrossStoreTransfer from "./CrossStoreTransfer.js"
import * as Relocation from "./Relocation.js"
import { inStore, type Placement, type Resolver, type Target, withName } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The operations that read or write one entry. */
type EntryOperations = Pick<
  Operations,
  | ("read" | "exists" | "getMetadata" | "stat" | "open" | "readStream" | "checkPermission" | "createDirectory")
  | ("write" | "update" | "writeStream")
>

/** The type that a write gives an entry: the caller's, then the entry's own, then what a new entry gets. */
export const typeOf = (target: Target, content: ContentInput, existing: string | undefined): Op<string> =>
  Effect.flatMap(target.candidates, ([first]) => {
    const { constraints } = (first as Placement).mount.store.adapter.description
    return Effect.map(
      Eithers.toEffect(Input.parse(content, constraints.limits)),
      (input) => input.contentType ?? existing ?? Input.contentType(target.path, input, constraints)
    )
  })

/** Writes where the rules say. An entry whose new type belongs in another store leaves the old one. */
const writeRouted = <E, R>(
  target: Target,
  type: (existing: string | undefined) => Op<string>,
  metadata: ContentInput["metadata"],
  options: WriteOptions,
  write: (
    placement: Placement,
    head: Omit<ContentInput, "data">,
    options: WriteOptions,
    relocation?: Relocation.Relocation
  ) => Effect.Effect<Receipt, E, R>
): Effect.Effect<Receipt, E | ContentError, R> =>
  Effect.gen(function* () {
    const current = yield* target.current
    const contentType = yield* type(current?.contentType)
    const placement = yield* target.placementFor(contentType, current)
    if (current === undefined || CrossStoreTransfer.isSameStore(current, placement)) {
      return yield* write(placement, { contentType, metadata }, options)
    }
    const { failIfExists, ifRevision, mergeMetadata: _, overwrite, ...rest } = options
    const old = yield* CrossStoreTransfer.open(current, options)
    if (failIfExists || overwrite === false) return yield* Failure.alreadyExists(target.name)
    if (ifRevision !== undefined && ifRevision !== old.revision) return yield* Failure.stale(target.name)
    const relocation = { from: current, to: placement, old, contentType }
    const head = { contentType, metadata: yield* Relocation.metadata(relocation, metadata, options) }
    return yield* CrossStoreTransfer.replace(
      current,
      old.revision,
      placement,
      options,
      write(placement, head, rest, relocation)
    )
  })

/** Each call goes to the store that has the entry, and its result gets the registry's URI. */
export const make = (resolver: Resolver, locked: CrossStoreTransfer.Locked): EntryOperations => {
  const at = <A, E, R>(
    target: Target,
    call: (store: Store, uri: string) => Effect.Effect<A, E, R>,
    where: Op<Placement> = target.placement
  ): Effect.Effect<A, E | ContentError, R> =>
    Effect.flatMap(where, (placement) => withName(target.name, placement, call(placement.mount.store, placement.uri)))

  const forward = <A>(uri: string, call: (store: Store, uri: string) => Op<A>, kind?: "folder"): Op<A> =>
    Effect.flatMap(resolver.target(uri, kind), (target) => at(target, call))

  const renamed =
    ({ name }: Target) =>
    <A extends { uri: string } | null>(result: A): A =>
      result === null || result.uri === name ? result : { ...result, uri: name }

  /** Reads an entry. For a version it also tries the other stores, since the entry may have left the one that has it. */
  const readFrom = <A extends { uri: string } | null>(
    uri: string,
    version: string | number | undefined,
    call: (store: Store, uri: string) => Op<A>
  ): Op<A> =>
    Effect.gen(function* () {
      const target = yield* resolver.target(uri)
      const first = at(target, call)
      const others = version === undefined || !target.dependsOnType ? [] : yield* target.candidates
      const found = others.reduce((earlier, placement) => {
        const next = at(target, call, Effect.succeed(placement))
        return Effect.matchEffect(earlier, {
          onSuccess: (result) => (result === null ? next : Effect.succeed(result)),
          onFailure: (error) => (isNotFoundError(error) ? next : Effect.fail(error))
        })
      }, first)
      return renamed(target)(yield* found)
    })

  const writeAt = (placement: Placement, content: ContentInput, options: WriteOptions = {}): Op<Receipt> =>
    Effect.flatMap(inStore(resolver, placement, options), (own) =>
      placement.mount.store.write(placement.uri, content, own)
    )

  const writeTo = (target: Target, content: ContentInput, options: WriteOptions | undefined): Op<Receipt> =>
    target.dependsOnType
      ? writeRouted(
          target,
          (existing) => typeOf(target, content, existing),
          content?.metadata,
          options ?? {},
          (placement, head, rest, relocation) =>
            relocation === undefined
              ? writeAt(placement, { ...content, ...head }, rest)
              : Effect.flatMap(Relocation.inSourceForm(relocation, { ...content, ...head }, rest), (write) =>
                  writeAt(placement, ...write)
                )
        )
      : Effect.flatMap(target.placement, (placement) =>
          withName(target.name, placement, writeAt(placement, content, options))
        )

  const open: EntryOperations["open"] = (uri, options) =>
    readFrom(uri, options?.version, (store, path) => store.open(path, options))

  const update: EntryOperations["update"] = (uri, edit, options) =>
    locked([uri], ([target]) =>
      OptimisticRetry.run(() =>
        Effect.gen(function* () {
          const placement = yield* target.placement
          let relocation: { readonly content: ContentInput; readonly ifRevision: string } | undefined
          const inPlace = (entry: Entry) =>
            Effect.map(
              Callback.attempt("The function passed to update", () => edit({ ...entry, uri: target.name })),
              (edited: Edit): Edit => {
                const stays = target.belongs(placement.mount, edited?.contentType ?? entry.contentType)
                const { contentType, data = entry.data, metadata = entry.metadata } = edited ?? {}
                relocation = stays
                  ? undefined
                  : { content: { contentType, data, metadata }, ifRevision: entry.revision }
                return stays ? edited : {}
              }
            )
          const receipt = yield* withName(
            target.name,
            placement,
            placement.mount.store.update(placement.uri, inPlace, options)
          )
          if (relocation === undefined) return OptimisticRetry.done(receipt)
          const moved = writeTo(target, relocation.content, { ...options, ifRevision: relocation.ifRevision })
          return yield* OptimisticRetry.attempt(moved, ({ reason }) => reason === "stale")
        })
      ).pipe(Effect.map(renamed(target)))
    )

  return {
    read: ((uri, options) =>
      readFrom(
        uri,
        options?.version,
        (store, path) => store.read(path, options) as Op<Entry | null>
      )) as EntryOperations["read"],
    stat: (uri, options) => readFrom(uri, undefined, (store, path) => store.stat(path, options)),
    exists: (uri, options) => forward(uri, (store, path) => store.exists(path, options)),
    getMetadata: (uri, options) => forward(uri, (store, path) => store.getMetadata(path, options)),
    checkPermission: (uri, action, options) =>
      forward(uri, (store, path) => store.checkPermission(path, action, options), "folder"),
    createDirectory: (uri, options) => forward(uri, (store, path) => store.createDirectory(path, options)),
    open,
    readStream: (uri, options) => Stream.unwrap(Effect.map(open(uri, options), ({ stream }) => stream(options?.range))),
    update,
    write: (uri, content, options) =>
      locked([uri], ([target]) => Effect.map(writeTo(target, content, options), renamed(target))),
    writeStream: (uri, source, options = {}) =>
      locked([uri], ([target]) => {
        const type = (existing: string | undefined): Op<string> =>
          typeOf(target, { data: new Uint8Array(), contentType: options.contentType }, existing)
        const streamTo = (placement: Placement, given: WriteStreamOptions) =>
          Effect.flatMap(inStore(resolver, placement, given), (own) =>
            placement.mount.store.writeStream(placement.uri, source, own)
          )
        const written = target.dependsOnType
          ? writeRouted(
              target,
              type,
              options.metadata,
              { ...options, format: "source" },
              (placement, head, { format: _, ...rest }, relocation) =>
                streamTo(placement, { ...(relocation ? Relocation.withMode(relocation, rest) : rest), ...head })
            )
          : Effect.flatMap(target.placement, (placement) =>
              withName(target.name, placement, streamTo(placement, options))
            )
        return Effect.map(written, renamed(target))
      })
  }
}
