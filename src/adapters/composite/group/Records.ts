/**
 * What a member knows of changes that other members missed. A member that took such a change keeps a record of the copies
 * that it replaced, so that after a restart those are still known to be older. The record goes once every member agrees.
 *
 * A record is the JSON `{ version: 1, uri, id, deleted, replaced }`, in the member's private folder under the digest of
 * its `uri`. To lose one is safe: copies that differ are then a conflict.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../../formats/Envelope.js"
import * as Digest from "../../../internal/Digest.js"
import * as Bytes from "../../../model/Bytes.js"
import { type ContentError, isNotFoundError } from "../../../model/ContentError.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Metadata from "../../../model/Metadata.js"
import type { Service } from "../../ContentAdapter.js"
import type { CallOptions } from "../../Driver.js"

/** Tells one copy of an entry from another, whichever member holds it. */
export interface Fingerprint {
  /** A digest of the type, the metadata and the data, or null if there is no entry. */
  readonly values: string | null
  /** A digest of the file, or `""` if that is just its values written out. Left out if the copy has no file. */
  readonly bytes?: string | undefined
  /** The `id` of the copy's own record, so that the same text written again later is another copy. */
  readonly change?: string | undefined
}

/** A change that some member missed. */
export interface ChangeRecord {
  readonly id: string
  readonly deleted: boolean
  readonly replaced: ReadonlyArray<Fingerprint>
}

/** One member's records. */
export interface Records {
  /** Finds out which paths have a record, unless that is known already. */
  readonly load: (options: CallOptions) => Effect.Effect<void>
  /** Whether the path had a record when this process last knew. */
  readonly has: (uri: string) => boolean
  /** The path's record, or the last one read if the member does not answer. It fails only on a newer format. */
  readonly read: (uri: string, options: CallOptions) => Effect.Effect<ChangeRecord | undefined, ContentError>
  /** Replaces or removes the path's record. If the member cannot store it, it still holds for this process. */
  readonly write: (
    uri: string,
    record: ChangeRecord | undefined,
    options: CallOptions
  ) => Effect.Effect<void, ContentError>
}

/** Where a member keeps them. */
export const folder = `${ContentUri.privateFolder}/group`

const version = 1

const pathOf = (uri: string): string => `${folder}/${Digest.of(Bytes.from(uri))}.json`

const isRecord = (json: Record<string, unknown>): json is typeof json & ChangeRecord =>
  typeof json.id === "string" && Array.isArray(json.replaced) && json.replaced.every(Metadata.isRecord)

const decode = (data: Uint8Array): Effect.Effect<ChangeRecord | undefined, ContentError> => {
  const json = Either.getOrUndefined(Either.try((): unknown => JSON.parse(new TextDecoder().decode(data))))
  if (!Metadata.isRecord(json)) return Effect.succeed(undefined)
  return Number(json.version) > version
    ? Effect.fail(Envelope.tooNew("The record of a missed change", Number(json.version), version))
    : Effect.succeed(isRecord(json) ? json : undefined)
}

/** The records in an adapter. One without a private folder has them only in memory. */
export const make = (adapter: Service): Records => {
  /** By path. A record that has been listed and not yet read is `undefined`. */
  const known = new Map<string, ChangeRecord | undefined>()
  const unsaved = new Set<string>()
  let isLoaded = false
  const isStored = (): boolean => adapter.description.constraints.privateFolder
  const remember = (path: string, record: ChangeRecord | undefined): typeof record => {
    if (record === undefined) known.delete(path)
    else known.set(path, record)
    return record
  }

  return {
    load: ({ authentication }) =>
      isLoaded || !isStored()
        ? Effect.void
        : Effect.match(adapter.list(folder, { authentication }), {
            // A member that is down is asked again at the next call.
            onFailure: ({ _tag }) => {
              isLoaded = _tag === "UnsupportedOperationError"
            },
            onSuccess: (paths) => {
              for (const path of paths) if (!unsaved.has(path)) known.set(path, known.get(path))
              isLoaded = true
            }
          }),
    has: (uri) => known.size > 0 && known.has(pathOf(uri)),
    read: (uri, { authentication }) => {
      const path = pathOf(uri)
      if (unsaved.has(path) || !isStored()) return Effect.succeed(known.get(path))
      return Effect.matchEffect(adapter.read(path, { authentication, noCache: true }), {
        onFailure: (error) => Effect.succeed(isNotFoundError(error) ? remember(path, undefined) : known.get(path)),
        onSuccess: ({ data }) => Effect.map(decode(Bytes.from(data)), (record) => remember(path, record))
      })
    },
    write: (uri, record, { authentication }) =>
      Effect.gen(function* () {
        const path = pathOf(uri)
        if (record === undefined && !known.has(path)) return
        remember(path, record)
        if (!isStored()) return
        unsaved.add(path)
        const content = {
          data: JSON.stringify({ version, uri, ...record }),
          contentType: "application/json",
          metadata: {}
        }
        yield* record ? adapter.write(path, content, { authentication }) : adapter.delete(path, { authentication })
        unsaved.delete(path)
        remember(path, record)
      })
  }
}
