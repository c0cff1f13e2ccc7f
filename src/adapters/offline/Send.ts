/**
 * Turns one queued change into a conditional call to the remote: a write, a delete, a move or a transaction.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as LazyCodec from "../../formats/LazyCodec.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import type { Service } from "../ContentAdapter.js"
import type { Draft, Step, Written } from "../Driver.js"
import * as Moves from "./Moves.js"
import type * as Outbox from "./Outbox.js"
import * as Records from "./Records.js"
import type * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** How a move to an entry can be sent. */
export interface MoveHints {
  /** False once the remote has turned down the move as a whole. Its two halves then go one by one. */
  readonly isWhole: boolean
  /** An item that waits for this one. Format 1 recorded a move in no other way. */
  readonly waiting: string | undefined
}

/** Where the remote has the content that was moved to this entry, if it has. */
export const moveOf = (
  { connection, outbox }: Replica.Replica,
  { uri, version }: Outbox.LocalEntry,
  item: Outbox.Item,
  { isWhole, waiting }: MoveHints
): Op<Outbox.Sent["move"]> =>
  Effect.gen(function* () {
    const from = item.movedFrom ?? waiting
    if (from === undefined || version === null) return undefined
    const source = (yield* outbox.load(from)).item
    const isUnchanged = source?.base.version ? Version.isIn(version, source.base.version) : false
    if (source?.base.revision === null || (item.movedFrom === undefined && !isUnchanged)) return undefined
    const remote = connection.remote()
    const isRename = isUnchanged && item.base.revision === null && Moves.keepsFormat(from, uri) && !!remote?.move
    const isOneCall = isWhole && (isRename || remote?.description.capabilities.transactions)
    const isReady = source?.after === uri && !source.sent && !source.conflict && !source.failure
    return isOneCall && isReady ? { from, revision: source.base.revision ?? undefined, isRename } : { from }
  })

/** What to write to the remote. */
const draftFor = (
  remote: Service,
  uri: string,
  base: Outbox.Base,
  version: Version.Version,
  from?: string
): Op<Draft> =>
  Effect.gen(function* () {
    const { capabilities, constraints } = remote.description
    const { file, ...draft }: Draft = Version.toDraft(version)
    if (!capabilities.files && Version.isRaw(uri, version)) return yield* Version.malformed(uri, remote)
    // A change of mode may give no new revision, so attributes that have not changed here must not undo one.
    const isKept =
      from === undefined &&
      file?.attributes?.encoding === undefined &&
      Metadata.equals(file?.attributes, base.version?.file?.attributes)
    if (file) return { ...draft, file: isKept ? { ...file, attributes: undefined } : file }
    if (from === undefined || !Moves.keepsFormat(from, uri)) return draft
    // A write without a file edits the old one. For a move, that is the source's.
    const old = (yield* Records.unlessAbsent(Version.read(remote, from)))?.file
    if (old === undefined || draft.source === undefined) return { ...draft, file: old }
    const codec = yield* LazyCodec.load
    const edited = Either.flatMap(codec.view(from, old, constraints), () => codec.edit(uri, old, draft, constraints))
    if (Either.isRight(edited)) return { ...Version.toContent(draft), file: edited.right }
    // A source that is malformed has been repaired here. One in an unknown code page cannot take this text.
    return Version.textOf(old, constraints.encoding) === undefined ? yield* Effect.fail(edited.left) : draft
  })

/** Makes the change, on condition that the remote still holds the base. Gives the new revision. */
export const send = (
  remote: Service,
  uri: string,
  item: Outbox.Item,
  { key, move, version }: Outbox.Sent
): Op<string | null> =>
  Effect.gen(function* () {
    const call = { idempotencyKey: key }
    const condition = Records.conditionFor(item.base.revision)
    if (version === null) {
      yield* remote.delete(uri, { ...condition, ...call, keepLinked: true, ...(item.moved && { movedTo: item.after }) })
      return null
    }
    const ifRevision = move?.revision
    if (move?.isRename && ifRevision !== undefined && remote.move) {
      return (yield* remote.move(move.from, uri, { ...call, ifRevision, failIfExists: true })).revision
    }
    const content = yield* draftFor(remote, uri, item.base, version, move?.from)
    const options = { ...condition, ...(move && { movedFrom: move.from }) }
    if (!move || ifRevision === undefined || !remote.transact) {
      return (yield* remote.write(uri, content, { ...options, ...call })).revision
    }
    const steps: ReadonlyArray<Step> = [
      { type: "write", uri, content, options },
      { type: "delete", uri: move.from, required: true, options: { ifRevision, movedTo: uri, keepLinked: true } }
    ]
    return ((yield* remote.transact(steps, call))[0] as Written).revision
  })
