/**
 * For the author of a driver that keeps values, and is to declare `files`. The driver stores a record's `layout` beside
 * its values, and passes both through these two functions.
 */
import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Entry } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as FileRecord from "./common/FileRecord.js"
import type { Draft, ReadOptions, Stored } from "./Driver.js"

export type { FileRecord, Layout } from "./common/FileRecord.js"

/** What to store for a write over an entry with this layout. Store it only if that entry is still the one that is there. */
export const fromDraft = (
  uri: string,
  draft: Draft,
  old: FileRecord.Layout | undefined,
  constraints: Constraints
): Effect.Effect<FileRecord.FileRecord, ContentError> =>
  FileRecord.withCodec(
    Effect.suspend(() =>
      Effect.map(Eithers.toEffect(FileRecord.fromDraft(uri, draft, old, constraints)), (record) => ({
        data: record.data,
        contentType: record.contentType,
        metadata: record.metadata,
        layout: record.layout
      }))
    )
  )

/** The answer to a read. `entry` is the caller's own copy of the stored values. */
export const toStored = (
  entry: Entry,
  layout: FileRecord.Layout | undefined,
  { format }: ReadOptions
): Effect.Effect<Stored, ContentError> => Eithers.toEffect(FileRecord.toStored(entry, layout, format))
