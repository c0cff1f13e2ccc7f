/**
 * What the server and the Http adapter agree on: the routes under `/.rex/`, what each takes and gives, and how a
 * revision is spelt as an entity tag. Bodies are envelopes. A `uri` is spelt as a store spells it.
 */
import type { Attributes } from "../../formats/File.js"
import type { Content, Data, Entry, Receipt, Stat, Summary } from "../../model/Content.js"
import type { ErrorJson } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Pattern from "../../model/Pattern.js"
import type { Query } from "../../model/Query.js"
import type * as Driver from "../Driver.js"
import type { StoredStat, Written } from "../Driver.js"
import type * as Remote from "./Remote.js"
import type { WireFile } from "./WireFile.js"

/** The version of the protocol that this code speaks. */
export const version = 1

/** What this code adds to that version. A client uses a feature only if the server names it. */
export const features: ReadonlyArray<string> = ["files"]

/**
 * Whether a server has the feature `files`: the format `file`, a draft's `file`, `attributes`, `withAttributes`, `isText`,
 * `movedFrom`, `copiedFrom`, `movedTo`, `keepLinked` and a list's `failIfNotFound`.
 */
export const carriesFiles = (server: Remote.ServerDescription): boolean => server.features?.includes("files") === true

/** No entry can have this name, so none can collide with a route. */
export const prefix = ".rex/"

/** The type of the protocol's bodies. It tells a ReX server from any other, and `express.json()` leaves it alone. */
export const mediaType = "application/vnd.rex+json"

/** Whether a reply comes from a ReX server. */
export const isReply = ({ headers }: Response): boolean =>
  ContentType.essence(headers.get("content-type") ?? "") === mediaType

/** Names one run of a server. Idempotency keys last only as long as that run. */
export const instanceHeader = "rex-instance"

/** A change that is sent again under the same key is answered again, and not applied again. */
export const keyHeader = "idempotency-key"

/** How often an idle event stream shows that it is alive. */
export const heartbeatMillis = 15_000

/** The most URIs in one batched read. */
export const batchSize = 1000

/** The options of a write. */
export type WriteOptions = Omit<Driver.WriteOptions, "bestEffort" | "copyOf" | keyof Driver.ChangeOptions>

/** The options of a delete. */
export type DeleteOptions = Omit<Driver.DeleteOptions, keyof Driver.ChangeOptions>

/** `file` gives the file as it is. `source` is for clients that know no code page, and gives such a file in UTF-8. */
export type Format = "bytes" | "source" | "file"

/** An entry in a reply. */
export interface WireEntry extends Entry {
  file?: WireFile | undefined
  source?: Uint8Array | undefined
}

/** Content in a request, with the file or the Markdown text that it was taken from. */
export interface WireDraft extends Content {
  readonly file?: WireFile | undefined
  readonly source?: Data | undefined
}

/** What an upload says of the data that follows. */
export interface UploadContent extends Omit<Content, "data"> {
  readonly attributes?: Attributes | undefined
  /** The data is text in UTF-8 and not a file's own bytes, so the entry keeps its encoding. */
  readonly isText?: boolean | undefined
}

/** A step of a transaction. */
export type WireStep =
  | At<{ readonly type: "write"; readonly content: WireDraft; readonly options?: WriteOptions }>
  | At<{ readonly type: "read"; readonly required?: boolean; readonly options?: Optional<{ format: Format }> }>
  | At<{ readonly type: "delete"; readonly required?: boolean; readonly options?: DeleteOptions }>

interface Call<Input, Output> {
  readonly input: Input
  readonly output: Output
}

type At<More = unknown> = { readonly uri: string } & More
type Optional<Fields> = { readonly [Name in keyof Fields]?: Fields[Name] | undefined }

/** Summaries, and an error for each entry that cannot be decoded. */
export interface Page<A> {
  readonly entries: Array<A>
  readonly total: number
  readonly errors: Array<ErrorJson>
}

/** What each call takes and gives. The input of a GET is its query string, and that of a POST its body. */
export interface Calls {
  readonly server: Call<Optional<{ uri: string }>, Remote.ServerDescription>
  readonly read: Call<At<Optional<{ format: Format; version: string; noCache: "true"; maxAge: string }>>, WireEntry>
  readonly stat: Call<At<Optional<{ withAttributes: "true" }>>, StoredStat>
  readonly exists: Call<At, boolean>
  readonly list: Call<Optional<{ pattern: string; failIfNotFound: "true" }>, ReadonlyArray<string>>
  readonly revisions: Call<Optional<{ pattern: string }>, Array<Receipt>>
  readonly scan: Call<Optional<{ pattern: string }>, Page<Stat>>
  readonly query: Call<Query, Page<Summary>>
  /** Answers the first URIs, and at least one. The caller asks again for the rest. */
  readonly batch: Call<
    { readonly uris: ReadonlyArray<string>; readonly format?: Format | undefined },
    Array<{ readonly entry: WireEntry } | { readonly error: ErrorJson }>
  >
  readonly write: Call<At<{ readonly content: WireDraft; readonly options?: WriteOptions }>, Written>
  /** The input is the body's first line, and the data is all that follows it. */
  readonly upload: Call<At<{ readonly content: UploadContent; readonly options?: WriteOptions }>, Written>
  readonly delete: Call<At<DeleteOptions>, boolean>
  readonly move: Call<
    { readonly from: string; readonly to: string } & Optional<{
      ifRevision: string
      failIfExists: boolean
      atomic: boolean
    }>,
    Written
  >
  readonly transaction: Call<
    { readonly steps: ReadonlyArray<WireStep>; readonly atomic?: boolean | undefined },
    ReadonlyArray<Written | WireEntry | null | boolean>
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

/** `get` and `post` only read. A `change` is a POST that may change content. */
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

/** The path of a call, with the input of a GET as its query. */
export const route = (name: string, input: object = {}): string => {
  const query = new URLSearchParams(Object.entries(input).filter(([, value]) => value !== undefined)).toString()
  return `${prefix}${name}${query === "" ? "" : "?"}${query}`
}

/** The canonical path of a URI that a store gave. */
export const toPath = (uri: string): string => (uri.startsWith("./") ? uri.slice(2) : uri)

/** A glob for all that lies below a folder. */
export const below = (folder: string): string | undefined =>
  folder === "" ? undefined : `${Pattern.literal(folder)}/**`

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
