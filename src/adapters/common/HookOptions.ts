/**
 * The hooks that every adapter takes, and what they need to see. `Hooks` runs them.
 */
import type { ContentSchema } from "../../formats/Validator.js"
import type * as Callback from "../../internal/Callback.js"
import type { Content } from "../../model/Content.js"
import type * as D from "../Driver.js"

/** The options of a call, with the adapter's `extensions`. */
export type HookOptions<Options> = Options & { readonly extensions: Readonly<Record<string, unknown>> }

type OnPath<Options> = ((uri: string, options: HookOptions<Options>) => unknown) | undefined
type OnContent<Options, A> = ((uri: string, content: Content, options: HookOptions<Options>) => A) | undefined

/** A hook may be async or return an Effect. If it fails, so does the call. None sees the library's own records. */
export interface Hooks {
  readonly beforeRead?: OnPath<D.ReadOptions>
  /** Returns the content that the reader gets. */
  readonly afterRead?: OnContent<D.ReadOptions, Callback.Awaitable<Content>>
  /** Returns the content to store. */
  readonly beforeWrite?: OnContent<D.WriteOptions, Callback.Awaitable<Content>>
  readonly afterWrite?: OnContent<D.WriteOptions, unknown>
  readonly beforeDelete?: OnPath<D.DeleteOptions>
  /** Runs only if there was an entry. */
  readonly afterDelete?: OnPath<D.DeleteOptions>
  /** Anything that the hooks should get with their options. */
  readonly extensions?: Readonly<Record<string, unknown>> | undefined
  /** A schema for each write, checked after `beforeWrite`. */
  readonly contentSchema?: ContentSchema | undefined
  /** False turns `contentSchema` off. */
  readonly validateContent?: boolean | undefined
}

/** The schema that is in force. */
export const schemaOf = (hooks: Hooks): ContentSchema | undefined =>
  hooks.validateContent === false ? undefined : hooks.contentSchema

/** Whether anything must see each read. */
export const seesReads = (hooks: Hooks): boolean => (hooks.beforeRead ?? hooks.afterRead) !== undefined

/** Whether anything must see each write. */
export const seesWrites = (hooks: Hooks): boolean =>
  (hooks.beforeWrite ?? hooks.afterWrite ?? schemaOf(hooks)) !== undefined

/** Whether a read may give other content than the last write was given. */
export const altersContent = (hooks: Hooks): boolean => (hooks.afterRead ?? hooks.beforeWrite) !== undefined

/** Whether there is anything to apply. */
export const isAny = (hooks: Hooks): boolean =>
  seesReads(hooks) || seesWrites(hooks) || (hooks.beforeDelete ?? hooks.afterDelete) !== undefined
