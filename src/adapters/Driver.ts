/**
 * The contract between a back end and the library. An adapter's author writes a `Driver`, and `ContentAdapter.make`
 * completes it.
 *
 * What the library has already ensured:
 * - Every `uri` is a canonical path: NFC, not empty, with no `..`. It is literal, so never decode or rewrite it.
 * - Content is complete, valid and within the limits, and is a private copy that the driver may keep.
 * - A condition arrives only if the driver declares the capability for it.
 *
 * What the driver owes:
 * - Results share no mutable object with what it keeps. Only `scan` is exempt.
 * - Every expected failure is a `ContentError`. `ContentNotFoundError` means absence and nothing else.
 * - A write is atomic, and a condition is tested in the same atomic step.
 * - With the capability `files`, it keeps the `File` that `FileCodec.edit` makes of each draft, and gives it back.
 *   `FileRecords` does this for a back end that keeps values.
 * - Paths under `ContentUri.privateFolder` are stored like any other. Only its own `query` has to leave them out.
 */
import type * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { Attributes, File, Formats } from "../formats/File.js"
import type { CapabilityName, Description, Location, Quota } from "../model/Capabilities.js"
import type { Authentication, ByteRange, Content, Data, Entry, Stat, Summary } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type { Pattern } from "../model/Pattern.js"
import type { Plan, QueryResult } from "../model/Query.js"

export type { Attributes, File }

/** What any call may carry. */
export interface CallOptions {
  /** Arrives only if the driver declares `authentication`. */
  readonly authentication?: Authentication | undefined
}

/** What a stat may carry. */
export interface StatOptions extends CallOptions {
  /**
   * The caller is about to write, and only asks what to take over. A driver that cannot tell may answer with absence,
   * if it then keeps the write from replacing anything.
   */
  readonly forWrite?: boolean | undefined
  /** The caller is about to stream the file, and also wants its `attributes`. */
  readonly withAttributes?: boolean | undefined
}

/** What a list may carry. */
export interface ListOptions extends CallOptions {
  /** Fail with `Failure.missingRoot` if the back end's own root does not exist, where that can be told from its being empty. */
  readonly failIfNotFound?: boolean | undefined
}

/** What a call that changes something may carry. */
export interface ChangeOptions extends CallOptions {
  /** Names one change over all its attempts. A back end that remembers it answers a repeat as it did the first. */
  readonly idempotencyKey?: string | undefined
}

/** How to read. A driver that keeps no files, cache or versions has nothing to do for any of these. */
export interface ReadOptions extends CallOptions {
  /**
   * For a driver that keeps files. `bytes`: give the data as the file's own bytes. `source`: also give the
   * `file`. With either, a file that cannot be decoded is no failure: its bytes are the data, with no metadata.
   */
  readonly format?: "bytes" | "source" | undefined
  readonly noCache?: boolean | undefined
  /** The oldest cached copy that will do. A bare number is seconds. */
  readonly maxAge?: Duration.DurationInput | undefined
  /** Arrives only if the driver declares `versions`. */
  readonly version?: string | undefined
}

/** When to write. */
export interface WriteOptions extends ChangeOptions {
  /** Fail with `Failure.stale` unless the entry is there and has this revision. */
  readonly ifRevision?: string | undefined
  /** Fail with `Failure.alreadyExists` if the entry is there. */
  readonly failIfExists?: boolean | undefined
  /** The condition is the store's own, and need not hold in every race. Only a driver with `triesConditions` gets this. */
  readonly bestEffort?: boolean | undefined
  readonly createDirectories?: boolean | undefined
  /**
   * This write is the first half of a move, and the delete of that path follows, in the same transaction or by itself.
   * Refuse it if both paths are one file.
   */
  readonly movedFrom?: string | undefined
  /**
   * For a write in `ContentUri.privateFolder`: the entries that it has copies of. A back end that has permissions makes it
   * as open as they all are.
   */
  readonly copyOf?: ReadonlyArray<string> | undefined
  /** This write is a copy of that path. It is a hint, for a back end that keeps settings with an entry. */
  readonly copiedFrom?: string | undefined
  /** These two arrive only if the driver declares `versions`. */
  readonly createVersion?: boolean | undefined
  readonly versionId?: string | undefined
}

/** When to delete. */
export interface DeleteOptions extends ChangeOptions {
  /** Fail with `Failure.stale` unless the entry is there and has this revision. */
  readonly ifRevision?: string | undefined
  /** This delete is the second half of a move, and the entry has been written to that path. */
  readonly movedTo?: string | undefined
  /** Refuse if the path leads through a linked folder, so that the delete would also take an entry of another name. */
  readonly keepLinked?: boolean | undefined
  /** Arrives only if the driver declares `versions`. */
  readonly softDelete?: boolean | undefined
}

/** When to move. */
export interface MoveOptions extends ChangeOptions {
  /** The revision that the entry must have. */
  readonly ifRevision?: string | undefined
  /** Fail with `Failure.alreadyExists` if the target is there. */
  readonly failIfExists?: boolean | undefined
}

/** An entry as a driver gives it. Data of a text type may be bytes, which the store decodes. */
export interface Stored extends Entry {
  /** The file that holds exactly this content, if the read asked for `source`. An entry written as values may have none. */
  file?: File | undefined
  /** The file's bytes. A driver without `files` gives only these, and a completed adapter gives both. */
  source?: Uint8Array | undefined
}

/** A stat as a driver gives it. */
export interface StoredStat extends Stat {
  /** Only if they were asked for. */
  attributes?: Attributes | undefined
}

/** Content to be written. Data of a text type is bytes if the caller gave bytes, and may then be in any encoding. */
export interface Draft extends Content {
  /**
   * The file that the content is a view of. It takes the old file's place, edited only if the content has been changed
   * on the way. Without it, the old file is edited. It arrives only if the driver declares `files`.
   */
  file?: File | undefined
  /**
   * The Markdown text that the content was parsed from. It is a `file` that is yet to take the old one's encoding.
   * A driver without `files` also gets the bytes of a Markdown `file` here.
   */
  source?: Data | undefined
}

/** What a write did. */
export interface Written {
  readonly revision: string
  /** Whether the entry is new. */
  readonly created: boolean
}

/** One step of a transaction. It sees what the steps before it did. */
export type Step =
  | { readonly type: "write"; readonly uri: string; readonly content: Draft; readonly options: WriteOptions }
  | {
      readonly type: "read"
      readonly uri: string
      /** Whether an absent entry fails the transaction, with `Failure.notFound`. */
      readonly required: boolean
      readonly options: ReadOptions
    }
  | { readonly type: "delete"; readonly uri: string; readonly required: boolean; readonly options: DeleteOptions }

/** What a step gives: a write `Written`, a read its entry or null, and a delete whether the entry was there. */
export type StepResult = Written | Stored | null | boolean

/** The event for a change, or `resync` when changes may have been missed. Listeners share it, so none may change it. */
export type Signal =
  | {
      readonly type: "create" | "update" | "delete" | "move"
      readonly uri: string
      readonly from?: string | undefined
      /** The entry as a read would give it, if it is at hand. This spares each listener a read. */
      readonly entry?: Stored | undefined
    }
  | { readonly type: "resync" }

/**
 * Starts to send signals, in order, until the Scope closes. The effect ends once no later change can be missed.
 * It must not hold the process open: the store does that for as long as someone watches.
 */
export type Watch = (emit: (signal: Signal) => void) => Effect.Effect<void, ContentError, Scope.Scope>

/** What is known of a back end before it starts. */
export interface Traits {
  readonly name: string
  /** The name in lower case by default. */
  readonly id?: string | undefined
  readonly schemes?: ReadonlyArray<string> | undefined
  /** `local` by default. */
  readonly latency?: Description["latency"] | undefined
  /** What it does beyond reading, writing, deleting and listing. `describe` adds what follows from these. */
  readonly capabilities?: ReadonlyArray<CapabilityName> | undefined
  /** This process is the only writer, so a lock in the process can give it conditional writes and deletes. */
  readonly exclusive?: boolean | undefined
  readonly encoding?: string | undefined
  readonly authentication?: boolean | undefined
  /** False if it cannot store paths under `ContentUri.privateFolder`. */
  readonly privateFolder?: boolean | undefined
  /** The back end keeps history by itself, and takes the options for it. */
  readonly versions?: boolean | undefined
  /** Where it keeps its content, if other adapters can reach that place too. */
  readonly locations?: ReadonlyArray<Location> | undefined
}

/** The calls that every back end answers. */
export interface Essentials {
  readonly read: (uri: string, options: ReadOptions) => Effect.Effect<Stored, ContentError>
  readonly write: (uri: string, content: Draft, options: WriteOptions) => Effect.Effect<Written, ContentError>
  /** Succeeds with whether the entry was there. */
  readonly delete: (uri: string, options: DeleteOptions) => Effect.Effect<boolean, ContentError>
  /** Every path below a folder, at any depth and in any order. `""` is the root. Extra paths do no harm. */
  readonly list: (folder: string, options: ListOptions) => Effect.Effect<ReadonlyArray<string>, ContentError>
}

/** The calls that `make` derives from the essentials when a back end has no faster way. */
export interface Derivable {
  readonly stat: (uri: string, options: StatOptions) => Effect.Effect<StoredStat, ContentError>
  readonly exists: (uri: string, options: CallOptions) => Effect.Effect<boolean, ContentError>
  /**
   * A summary of each entry that matches, in any order, or an error with its `uri` if it cannot be decoded. Summaries
   * may be the driver's own objects: nobody changes them.
   */
  readonly scan: (pattern: Pattern, options: CallOptions) => Stream.Stream<Summary | ContentError, ContentError>
  readonly query: (plan: Plan, options: CallOptions) => Effect.Effect<QueryResult, ContentError>
}

/** The calls that only some back ends can answer. */
export interface Extras {
  /** Renames an entry, with its metadata, in one atomic step. With `files`, both names have the same format. */
  readonly move: (from: string, to: string, options: MoveOptions) => Effect.Effect<Written, ContentError>
  /** Applies all steps or none, with one result for each. */
  readonly transact: (
    steps: ReadonlyArray<Step>,
    options: ChangeOptions
  ) => Effect.Effect<ReadonlyArray<StepResult>, ContentError>
  /** An entry's data, in bounded memory. With `ifRevision`, it fails rather than give another revision's bytes. */
  readonly readStream: (
    uri: string,
    options: CallOptions & { readonly range?: ByteRange | undefined; readonly ifRevision?: string | undefined }
  ) => Stream.Stream<Uint8Array, ContentError>
  /** Writes data in bounded memory. If the stream fails, the old entry stays. Markdown never comes this way. */
  readonly writeStream: (
    uri: string,
    content: Omit<Content, "data"> & {
      readonly data: Stream.Stream<Uint8Array, ContentError>
      readonly attributes?: Attributes | undefined
    },
    options: WriteOptions
  ) => Effect.Effect<Written, ContentError>
  /** Makes an empty folder, where the back end has such a thing. */
  readonly createDirectory: (folder: string, options: CallOptions) => Effect.Effect<void, ContentError>
  readonly quota: Effect.Effect<Quota, ContentError>
  /** Sends what is queued to the remote side, and takes in what is new there. */
  readonly sync: Effect.Effect<unknown, ContentError>
}

/** Each member, or `undefined`. A wrapper that returns one of these cannot forget a member. */
export type Maybe<A> = { readonly [Name in keyof A]: A[Name] | undefined }

/** A back end, as a plain object or a class instance. */
export interface Driver extends Traits, Essentials, Partial<Maybe<Derivable & Extras>> {
  /** Reports every change, this driver's own writes included. */
  readonly watch?: Watch | undefined
  /** Reports the changes of other writers only. `make` adds this driver's own. Give this or `watch`, not both. */
  readonly watchOthers?: Watch | undefined
  /** The formats that it applies by itself. Without this, it keeps files as if there were none, and `make` applies them. */
  readonly ownFormats?: (() => Formats | undefined) | undefined
  /** Asks the back end for its formats, where they are not known before the first call. */
  readonly learnFormats?: ((options: CallOptions) => Effect.Effect<unknown, ContentError>) | undefined
  /**
   * For a back end that has to write to find out which conditions it enforces. It runs before every change, so it must
   * remember its answer, which replaces `capabilities`.
   */
  readonly learnCapabilities?: Effect.Effect<ReadonlyArray<CapabilityName>, ContentError> | undefined
  /** Whether a write's conditions stop a competing write, although it cannot promise `conditionalWrites`. */
  readonly triesConditions?: (() => boolean) | undefined
  /** What to tell a caller who needs a condition that it lacks, if it knows more than the general advice. */
  readonly remedyFor?: ((capability: CapabilityName) => string | undefined) | undefined
  /** It hands drafts on to completed adapters, so it gets `Draft.file` even if it cannot promise `files`. */
  readonly forwardsFiles?: boolean | undefined
  /** Services for what only this back end does. `store.service(Tag)` finds them. */
  readonly services?: Context.Context<never> | undefined
}
