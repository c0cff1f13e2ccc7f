/**
 * Moves and copies, within a store or between two. No step spans two stores atomically, so the copy is made first and
 * the original is deleted only if it is still what was copied. A crash can leave both, but never neither.
 */
import * as Effect from "effect/Effect"
import { fold } from "../adapters/common/Caseless.js"
import * as Options from "../internal/Options.js"
import type { Receipt } from "../model/Content.js"
import { ContentAccessError, ContentConflictError, type ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as FileTransfer from "../store/FileTransfer.js"
import type { Operations } from "../store/Store.js"
import { rules, type TransferOptions } from "../store/StoreOptions.js"
import { guess, pathOf, type Spot, type Target } from "./Resolver.js"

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
export const isSameStore = (self: Spot, that: Spot): boolean => self.mount.store.adapter === that.mount.store.adapter

/**
 * Whether a write has landed on the old entry itself, in stores that share their storage. Under two names, as when one
 * folder lies inside the other, only the time tells one file from two that are alike.
 */
const mayBeOne = (old: Spot, target: Spot, { revision }: Receipt): Op<boolean> =>
  Effect.gen(function* () {
    const statOf = ({ mount, uri }: Spot) => mount.store.open(uri, { noCache: true })
    const original = yield* statOf(old)
    if (original.revision !== revision) return false
    return fold(old.uri) === fold(target.uri) || +original.updatedAt === +(yield* statOf(target)).updatedAt
  })

/** Runs a write in one store, and then deletes an entry in another if it still has the revision. */
export const replace = <E, R>(
  old: Spot,
  revision: string,
  target: Spot,
  atomic: boolean,
  write: Effect.Effect<Receipt, E, R>
): Effect.Effect<Receipt, E | ContentError, R> =>
  Effect.gen(function* () {
    const [source, destination] = [old.mount.store, target.mount.store]
    const { conditionalDeletes } = source.capabilities
    if (!(yield* source.checkPermission(old.uri, "delete"))) {
      const uri = old.mount.space + old.uri
      return yield* new ContentAccessError({ uri, message: `"${uri}" may not be deleted, so it cannot move. Copy it.` })
    }
    if (atomic && !conditionalDeletes) {
      const remedy = 'A concurrent edit could be lost. Move it with "atomic: false" to accept that.'
      return yield* Failure.unsupported(source.adapter.description.name, "move", remedy)
    }
    const isNew = !(yield* destination.adapter.exists(pathOf(target.uri), {}))
    const receipt = yield* write
    if (!isNew && (yield* mayBeOne(old, target, receipt))) {
      const message = `"${old.uri}" is the same in both stores, which may share their storage. If not, delete the original.`
      return yield* new ContentConflictError({ reason: "name", message })
    }
    const undo = Effect.ignore(destination.delete(target.uri, { ifRevision: receipt.revision }))
    // Only a refusal proves that the original is still there. After any other failure the copy may be all that is left.
    yield* Effect.tapError(source.delete(old.uri, conditionalDeletes ? { ifRevision: revision } : {}), ({ _tag }) =>
      isNew && (_tag === "ContentConflictError" || _tag === "ContentAccessError") ? undo : Effect.void
    )
    return receipt
  })

/** Reads an entry, and gives its revision and the write of its copy. The file travels whole. */
const prepare = (from: Spot, to: Spot, { atomic, authentication, ifRevision, overwrite }: TransferOptions) =>
  Effect.gen(function* () {
    const [source, destination] = [from.mount.store, to.mount.store]
    const call = (store: typeof source) =>
      store.adapter.description.constraints.authentication ? { authentication } : {}
    const looksFirst = !overwrite && atomic === false && !destination.capabilities.conditionalWrites
    if (looksFirst && (yield* destination.exists(to.uri, call(destination))))
      return yield* Failure.alreadyExists(to.uri)
    const options = { ...call(destination), failIfExists: !overwrite && !looksFirst }
    const opened = yield* source.open(from.uri, { ...call(source), noCache: true })
    if (ifRevision !== undefined && ifRevision !== opened.revision) return yield* Failure.stale(from.uri)
    const renamed = yield* FileTransfer.renamed(opened, to.uri, source.adapter.description.constraints)
    return { revision: opened.revision, write: FileTransfer.write(destination, to.uri, renamed, options) }
  })

/** `move` or `copy`. */
export const transfer =
  (kind: "move" | "copy", locked: Locked): Operations["move"] =>
  (fromUri, toUri, options = {}) =>
    locked([fromUri, toUri], ([from, to]) =>
      Effect.gen(function* () {
        yield* Options.check(kind, options, rules.transfer)
        const atomic = options.atomic ?? true
        const source = yield* from.spot
        const { store } = source.mount
        const stat = Effect.catchTag(store.stat(source.uri), "ContentFormatError", () => Effect.succeed(undefined))
        const contentType = to.isOpen ? (yield* stat)?.contentType : undefined
        const home = yield* to.home
        const target = yield* to.spotFor(contentType ?? guess(from.path), home)
        const carry: Op<Receipt> =
          source.mount === target.mount
            ? store[kind](source.uri, target.uri, options)
            : Effect.flatMap(prepare(source, target, options), ({ revision, write }) =>
                kind === "move" ? replace(source, revision, target, atomic, write) : write
              )
        // The entry that has the name may be of another type, and so in another store.
        if (home === undefined || isSameStore(home, target)) return { ...(yield* carry), uri: to.name }
        if (!options.overwrite) return yield* Failure.alreadyExists(to.name)
        const isItself = isSameStore(home, source) && home.uri === source.uri && kind === "move"
        const { revision } = yield* home.mount.store.open(home.uri, { noCache: true })
        const receipt = yield* isItself ? carry : replace(home, revision, target, atomic, carry)
        return { ...receipt, uri: to.name }
      })
    )
