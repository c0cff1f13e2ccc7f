/**
 * Moves and copies, within a store or between two. No step spans two stores atomically, so the copy is made first and
 * the original is deleted only if it is still what was copied. A crash can leave both, but never neither.
 */

import * as Effect from "effect/Effect"
import { fold } from "../adapters/common/Caseless.js"
import * as File from "../formats/File.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import { normalize } from "../model/Authentication.js"
import type { Receipt } from "../model/Content.js"
import { ContentAccessError, ContentConflictError, type ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import { type CallOptions, rules, type TransferOptions } from "../store/CallerOptions.js"
import * as FileTransfer from "../store/FileTransfer.js"
import type { Opened, Operations } from "../store/Store.js"
import { type Placement, pathOf, type Target, typeFromName } from "./Resolver.js"

type Op<A> = Effect.Effect<A, ContentError>

/**
 * Resolves URIs, and runs a change after all that were called earlier for the same entries. With `isFolder`, the first
 * URI also stands for all below it.
 */
export type Locked = <const Uris extends ReadonlyArray<string>, A, E, R>(
  uris: Uris,
  change: (targets: { readonly [Index in keyof Uris]: Target }) => Effect.Effect<A, E, R>,
  isFolder?: boolean
) => Effect.Effect<A, E | ContentError, R>

/** Two ids may stand for the same content. */
export const isSameStore = (self: Placement, that: Placement): boolean =>
  self.mount.store.adapter === that.mount.store.adapter

/** The credentials, if the store takes any. */
export const callTo = ({ mount }: Placement, { authentication }: CallOptions): CallOptions =>
  mount.store.adapter.description.constraints.authentication ? { authentication } : {}

/** Opens an entry as it is now, be it malformed. */
export const open = (placement: Placement, options: CallOptions): Op<Opened> =>
  placement.mount.store.open(placement.uri, { ...callTo(placement, options), noCache: true })

const sharedStorage = ({ uri }: Placement): ContentError =>
  new ContentConflictError({
    reason: "name",
    message: `"${uri}" is the same in both stores, which may share their storage. If not, delete the original.`
  })

/**
 * Fails if two names may be one file, as they are through a link or where one folder lies inside another. Only the
 * modification time distinguishes one file from two equal ones.
 */
const refuseSameFile = (source: Placement, target: Placement, options: CallOptions): Op<void> =>
  Effect.gen(function* () {
    if ([source, target].some(({ mount }) => !mount.store.adapter.description.locations?.length)) return
    // Whoever may replace the target need not be able to read it.
    const there = yield* Effect.orElseSucceed(open(target, options), () => undefined)
    if (there === undefined) return
    const original = yield* open(source, options)
    const isSame = +original.updatedAt === +there.updatedAt && (yield* FileTransfer.haveSameBytes(original, there))
    if (isSame) return yield* sharedStorage(source)
  })

/** Whether a write has landed on the old entry itself. This catches shared storage whose location is not known. */
const hasLandedOn = (old: Placement, target: Placement, { revision }: Receipt, options: CallOptions): Op<boolean> =>
  Effect.gen(function* () {
    const original = yield* open(old, options)
    if (original.revision !== revision) return false
    return fold(old.uri) === fold(target.uri) || +original.updatedAt === +(yield* open(target, options)).updatedAt
  })

/** Runs a write in one store, and then deletes an entry in another if it still has the revision. */
export const replace = <E, R>(
  old: Placement,
  revision: string,
  target: Placement,
  options: Pick<TransferOptions, "atomic" | "authentication">,
  write: Effect.Effect<Receipt, E, R>
): Effect.Effect<Receipt, E | ContentError, R> =>
  Effect.gen(function* () {
    const [source, destination] = [old.mount.store, target.mount.store]
    const [toSource, toDestination] = [callTo(old, options), callTo(target, options)]
    yield* source.adapter.learnCapabilities ?? Effect.void
    const { conditionalDeletes } = source.capabilities
    if (!(yield* source.checkPermission(old.uri, "delete", toSource))) {
      const uri = old.mount.space + old.uri
      return yield* new ContentAccessError({ uri, message: `"${uri}" may not be deleted, so it cannot move. Copy it.` })
    }
    if (options.atomic !== false && !conditionalDeletes) {
      const remedy = 'A concurrent edit could be lost. Move it with "atomic: false" to accept that.'
      return yield* Failure.unsupported(source.adapter.description.name, "move", remedy)
    }
    const isNew = !(yield* destination.adapter.exists(pathOf(target.uri), {
      authentication: normalize(toDestination.authentication)
    }))
    const receipt = yield* write
    if (!isNew && (yield* hasLandedOn(old, target, receipt, options))) return yield* sharedStorage(old)
    const remove = source.delete(old.uri, { ...toSource, ...(conditionalDeletes && { ifRevision: revision }) })
    const undo = Effect.ignore(destination.delete(target.uri, { ...toDestination, ifRevision: receipt.revision }))
    // Only a refusal proves that the original is still there. After any other failure the copy may be all that is left.
    yield* Effect.tapError(remove, ({ _tag }) =>
      isNew && (_tag === "ContentConflictError" || _tag === "ContentAccessError") ? undo : Effect.void
    )
    return receipt
  })

/** Moves or copies an entry to another store. The file travels whole. */
const betweenStores = (kind: "move" | "copy", from: Placement, to: Placement, options: TransferOptions): Op<Receipt> =>
  Effect.gen(function* () {
    const { atomic, ifRevision, overwrite } = options
    const destination = to.mount.store
    yield* destination.adapter.learnCapabilities ?? Effect.void
    const checksFirst = !overwrite && atomic === false && !destination.capabilities.conditionalWrites
    if (checksFirst && (yield* destination.exists(to.uri, callTo(to, options)))) {
      return yield* Failure.alreadyExists(to.uri)
    }
    const opened = yield* open(from, options)
    if (ifRevision !== undefined && ifRevision !== opened.revision) return yield* Failure.stale(from.uri)
    // A copy onto its own file is harmless, unless it would rewrite that file in another format.
    yield* Effect.ignore(destination.adapter.learnFormats?.({}) ?? Effect.void)
    const [here, there] = [
      from.mount.store.adapter.description.constraints,
      destination.adapter.description.constraints
    ]
    const mayHarm =
      kind === "move" || File.formatOf(from.uri, undefined, here) !== File.formatOf(to.uri, undefined, there)
    if (overwrite && mayHarm) yield* refuseSameFile(from, to, options)
    const renamed = yield* FileTransfer.renamed(opened, to.uri, here, there)
    const conditions = { ...callTo(to, options), failIfExists: !overwrite && !checksFirst }
    const write = FileTransfer.write(destination, to.uri, renamed, conditions, there)
    return yield* kind === "move" ? replace(from, opened.revision, to, options, write) : write
  })

/** `move` or `copy`. */
export const transfer =
  (kind: "move" | "copy", locked: Locked): Operations["move"] =>
  (fromUri, toUri, options = {}) =>
    locked([fromUri, toUri], ([from, to]) =>
      Effect.gen(function* () {
        yield* Eithers.toEffect(Options.check(kind, options, rules.transfer))
        const source = yield* from.placement
        const { store } = source.mount
        const stat = Effect.catchTag(store.stat(source.uri, callTo(source, options)), "ContentFormatError", () =>
          Effect.succeed(undefined)
        )
        const contentType = to.dependsOnType ? (yield* stat)?.contentType : undefined
        const current = yield* to.current
        const target = yield* to.placementFor(contentType ?? typeFromName(from.path), current)
        const transferred: Op<Receipt> =
          source.mount === target.mount
            ? store[kind](source.uri, target.uri, options)
            : betweenStores(kind, source, target, options)
        // The entry that has the name may be of another type, and so in another store.
        if (current === undefined || isSameStore(current, target)) return { ...(yield* transferred), uri: to.name }
        if (!options.overwrite) return yield* Failure.alreadyExists(to.name)
        const isItself = isSameStore(current, source) && current.uri === source.uri && kind === "move"
        const { revision } = yield* open(current, options)
        const receipt = yield* isItself ? transferred : replace(current, revision, target, options, transferred)
        return { ...receipt, uri: to.name }
      })
    )
