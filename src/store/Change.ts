/**
 * A change as a value: its puts and deletes, where each put was moved from, and the revision that each rests on. Every
 * method that writes only builds one of these, and `Commit` does the rest.
 */
import * as Either from "effect/Either"
import type * as Stream from "effect/Stream"
import type { Draft } from "../adapters/Driver.js"
import type * as Input from "../formats/Input.js"
import type * as Operation from "../middleware/Operation.js"
import type { Content } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import type * as Core from "./Core.js"
import type { CallOptions, ReadOptions, WriteOptions } from "./StoreOptions.js"

interface Base<Type extends string, Options> {
  readonly type: Type
  readonly path: string
  /** The caller's options, and so the caller's conditions. The entries that they name are canonical paths. */
  readonly options: Options
  /** The revision that the step was planned on. If the entry has moved on, the change is planned again. */
  readonly restsOn?: string | undefined
}

/** Content as a caller gave it. What it leaves out comes from the entry that is there. */
export interface Given {
  readonly _tag: "Given"
  readonly input: Input.Input
}

/** An entry that is moved or copied. It is complete, and is never parsed again. */
export interface Carried {
  readonly _tag: "Carried"
  readonly draft: Draft
  /** The entry as the adapter gave it, before any middleware. If the write arrives like this, a move is a rename. */
  readonly stored: { readonly uri: string; readonly content: Content } | undefined
}

/** Writes an entry. */
export interface Put extends Base<"write", WriteOptions> {
  readonly content: Given | Carried
  /** The data, if it is too large to be held in memory. */
  readonly stream?: Stream.Stream<Uint8Array, ContentError> | undefined
}

/** Deletes an entry. */
export interface Delete extends Base<"delete", Operation.DeleteOptions> {}

/** Reads an entry, as the steps before it leave it. */
export interface Read extends Base<"read", Omit<ReadOptions, "version">> {}

/** One step of a change. */
export type Step = Put | Delete | Read

/** Steps that apply together. */
export interface Change {
  readonly steps: ReadonlyArray<Step>
  /** For the adapter's transaction. */
  readonly options?: CallOptions | undefined
  /** False accepts that a move or a copy may meet an edit, on an adapter that cannot rule it out. */
  readonly atomic?: boolean | undefined
}

/** A put of a caller's content. */
export const put = (path: string, input: Input.Input, options: WriteOptions, more?: Partial<Put>): Put => ({
  type: "write",
  path,
  options,
  content: { _tag: "Given", input },
  ...more
})

/** Whether the change can be made again. A caller's stream is spent once the adapter has read it. */
export const isRepeatable = ({ steps }: Change): boolean =>
  steps.every((step) => step.type !== "write" || step.stream === undefined || step.content._tag === "Carried")

/** The options that name a second entry: the other half of a move, or the source of a copy. */
export type Related = { readonly [Name in "movedFrom" | "movedTo" | "copiedFrom"]?: string | undefined }

/** The one of them that counts. */
export const relatedField = (options: Related | undefined): keyof Related =>
  options?.movedFrom !== undefined ? "movedFrom" : options?.copiedFrom !== undefined ? "copiedFrom" : "movedTo"

/** A caller's options, with the second entry as a canonical path. */
export const canonical = <Options extends Related>(
  { adapter }: Core.Core,
  options: Options
): Either.Either<Options, ContentError> => {
  const field = relatedField(options)
  const uri = options[field]
  return uri === undefined
    ? Either.right(options)
    : Either.map(ContentUri.parse(uri, adapter.description.constraints.limits), (path) => ({
        ...options,
        [field]: path
      }))
}
