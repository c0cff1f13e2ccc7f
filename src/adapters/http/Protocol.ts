/**
 * What the server and the Http adapter agree on: the routes under `/.rex/`, what each takes and gives, and how a
 * revision is spelt as an entity tag. Bodies are envelopes. A `uri` is spelt as a store spells it.
 */

import type { Receipt, Stat, Summary } from "../../model/Content.js"
import type { ErrorJson } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Query } from "../../model/Query.js"
import type { Draft, Step, StepResult, Stored, Written } from "../Driver.js"
import type * as Remote from "./Remote.js"

/** The version of the protocol that this code speaks. */
export const version = 1

/** No entry can have this name, so none can collide with a route. */
export const prefix = ".rex/"

/** The type of the protocol's bodies. It tells a ReX server from any other, and `express.json()` leaves it alone. */
export const mediaType = "application/vnd.rex+json"

/** Names one run of a server. What that run remembers of a change, no other does. */
export const instanceHeader = "rex-instance"

/** A change that is sent again under the same key is answered again, and not applied again. */
export const keyHeader = "idempotency-key"

/** How often an idle event stream shows that it is alive. */
export const heartbeatMillis = 15_000

/** The most URIs in one batched read. */
export const batchSize = 1000

/** The conditions and version options of a write. */
export interface WriteOptions {
  readonly ifRevision?: string | undefined
  readonly failIfExists?: boolean | undefined
  readonly createDirectories?: boolean | undefined
  readonly createVersion?: boolean | undefined
  readonly versionId?: string | undefined
}

interface Call<Input, Output> {
  readonly input: Input
  readonly output: Output
}

type At<More = unknown> = { readonly uri: string } & More
type Optional<Fields> = { readonly [Name in keyof Fields]?: Fields[Name] | undefined }
type Format = "bytes" | "source"

/** Summaries, and an error for each entry that cannot be decoded. */
export interface Page<A> {
  readonly entries: Array<A>
  readonly total: number
  readonly errors: Array<ErrorJson>
}

/** What each call takes and gives. The input of a GET is its query string, and that of a POST its body. */
export interface Calls {
  readonly server: Call<Optional<{ uri: string }>, Remote.ServerDescription>
  readonly read: Call<At<Optional<{ format: Format; version: string; noCache: "true"; maxAge: string }>>, Stored>
  readonly stat: Call<At, Stat>
  readonly exists: Call<At, boolean>
  readonly list: Call<Optional<{ pattern: string }>, ReadonlyArray<string>>
  readonly revisions: Call<Optional<{ pattern: string }>, Array<Receipt>>
  readonly scan: Call<Optional<{ pattern: string }>, Page<Stat>>
  readonly query: Call<Query, Page<Summary>>
  /** Answers the first URIs, and at least one. The caller asks again for the rest. */
  readonly batch: Call<
    { readonly uris: ReadonlyArray<string>; readonly format?: Format | undefined },
    Array<{ readonly entry: Stored } | { readonly error: ErrorJson }>
  >
  readonly write: Call<At<{ readonly content: Draft; readonly options?: WriteOptions }>, Written>
  /** The input is the body's first line, and the data is all that follows it. */
  readonly upload: Call<At<{ readonly content: Omit<Draft, "data">; readonly options?: WriteOptions }>, Written>
  readonly delete: Call<At<Optional<{ ifRevision: string; softDelete: boolean }>>, boolean>
  readonly move: Call<
    { readonly from: string; readonly to: string } & Optional<{
      ifRevision: string
      failIfExists: boolean
      atomic: boolean
    }>,
    Written
  >
  readonly transaction: Call<
    { readonly steps: ReadonlyArray<Step>; readonly atomic?: boolean | undefined },
    ReadonlyArray<StepResult>
  >
  readonly directory: Call<At, null>
  readonly search: Call<{ readonly text: string } & Remote.SearchOptions, Array<Remote.Hit>>
  readonly history: Call<At, Array<Remote.Version>>
  readonly version: Call<At<{ readonly id: string }>, Remote.Snapshot>
  readonly diff: Call<At<{ readonly from: string; readonly to?: string | undefined }>, Remote.Diff>
  readonly restore: Call<At<{ readonly id: string; readonly ifRevision?: string | undefined }>, Receipt>
  readonly backlinks: Call<At, Array<string>>
}

/** The name of a call, which is also its path below the prefix. */
export type Name = keyof Calls

/** What a call takes. */
export type Input<Of extends Name> = Calls[Of]["input"]

/** What a call gives. */
export type Output<Of extends Name> = Calls[Of]["output"]

/** `get` and `post` only look. A `change` is a POST that may change content. */
export const kinds: { readonly [Of in Name]: "get" | "post" | "change" } = {
  server: "get",
  read: "get",
  stat: "get",
  exists: "get",
  list: "get",
  revisions: "get",
  scan: "get",
  query: "post",
  batch: "post",
  write: "change",
  upload: "change",
  delete: "change",
  move: "change",
  transaction: "change",
  directory: "change",
  search: "post",
  history: "get",
  version: "get",
  diff: "get",
  restore: "change",
  backlinks: "get"
}

/** The canonical path of a URI that a store gave. */
export const toPath = (uri: string): string => (uri.startsWith("./") ? uri.slice(2) : uri)

/** A step with its path spelt as a store takes it, and with only the options that the server knows. */
export const toStep = (step: Step): Step => {
  const uri = ContentUri.format(step.uri)
  if (step.type === "write") return { ...step, uri, options: toWriteOptions(step.options) }
  if (step.type === "read") return { ...step, uri, options: { format: step.options.format } }
  return { ...step, uri, options: { ifRevision: step.options.ifRevision, softDelete: step.options.softDelete } }
}

/** The options that the server knows. Above all, credentials stay out of the body. */
export const toWriteOptions = (options: WriteOptions): WriteOptions => {
  const { createDirectories, createVersion, failIfExists, ifRevision, versionId } = options
  return { createDirectories, createVersion, failIfExists, ifRevision, versionId }
}

/** A revision as a strong entity tag. */
export const toTag = (revision: string): string => `"${encodeURIComponent(revision)}"`

/** The revisions that a header names. A proxy that compresses makes a tag weak, and it still names the revision. */
export const fromTags = (header: string): Array<string> =>
  header.split(",").map((tag) => {
    const text = tag.trim().replace(/^(?:W\/)?"(.*)"$/, "$1")
    try {
      return decodeURIComponent(text)
    } catch {
      return text
    }
  })
