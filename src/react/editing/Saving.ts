/**
 * Saves a draft through the plugins, and on condition of one revision.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as Callback from "../../internal/Callback.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, Receipt } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import type { Operations } from "../../promise/Operations.js"
import type { Store } from "../../promise/Store.js"
import * as Draft from "./Draft.js"
import type { EditorPlugin } from "./Extensions.js"

const orThrow = <A>(result: Either.Either<A, ContentError>): A => Either.getOrThrowWith(result, (error) => error)

/** Calls a function of the user's. Whatever it throws becomes a `ContentError` that names it. */
export const call = async <A>(name: string, callback: () => A | PromiseLike<A>): Promise<A> =>
  orThrow(await Effect.runPromise(Effect.either(Callback.run<A>(name, callback))))

const prepare = async (given: Content, uri: string, plugins: ReadonlyArray<EditorPlugin>): Promise<Content> => {
  let content = { ...given, metadata: Metadata.clone(given.metadata) }
  for (const { beforeSave, name } of plugins) {
    if (beforeSave) content = await call(`${name}.beforeSave`, () => beforeSave(content, uri))
  }
  const found = await Promise.all(
    plugins.map(({ name, validate }) => (validate ? call(`${name}.validate`, () => validate(content, uri)) : []))
  )
  const issues = found.flat()
  if (issues.length > 0) throw Failure.invalid(issues, uri)
  return content
}

/** A body with no line end cannot say how its new lines should end, but the frontmatter above it can. */
const withFileLineEnds = async (
  store: Operations,
  uri: string,
  base: Draft.Version,
  typed: Content
): Promise<Content> => {
  const { data } = typed
  if (typeof data !== "string" || !data.includes("\n") || /[\r\n]/.test(String(base.data))) return typed
  if (base.revision === null || !File.hasFrontmatter(uri, base.contentType, rulesOf(store))) return typed
  // If the file cannot be read, the write says why.
  const file = await store.read(uri, { format: "source" }).catch(() => undefined)
  return /^[^\n]*\r\n/.test(String(file?.data)) ? { ...typed, data: data.replace(/\r?\n/g, "\r\n") } : typed
}

/** How a store reads its files. A registry has no one answer, so there only Markdown has a source to show. */
export const rulesOf = (store: Operations): Partial<Constraints> =>
  (store as Partial<Store>).adapter?.description.constraints ?? {}

/** Writes the draft over this revision, or as a new entry for null. It gives the body and metadata that it wrote. */
export const save = async (
  store: Operations,
  uri: string,
  draft: Draft.Draft,
  revision: string | null,
  plugins: ReadonlyArray<EditorPlugin>
): Promise<{ readonly content: Content; readonly receipt: Receipt }> => {
  const { content: typed, issues } = Draft.outcome(draft)
  if (issues.length > 0) throw Failure.invalid(issues, uri)
  const condition = revision === null ? { failIfExists: true } : { ifRevision: revision }
  if (!draft.base.isSource) {
    const content = await prepare(await withFileLineEnds(store, uri, draft.base, typed), uri, plugins)
    return { content, receipt: await store.write(uri, content, condition) }
  }
  const FileCodec = await import("../../formats/FileCodec.js")
  const { formats, limits } = rulesOf(store)
  const options = { formats, limits }
  const file = { bytes: Bytes.from(typed.data), contentType: draft.base.contentType }
  const parsed = { ...typed, ...orThrow(FileCodec.parse(uri, file, typed.data, options)) }
  const content = await prepare(parsed, uri, plugins)
  const data = Draft.isSame(content, parsed) ? typed.data : orThrow(FileCodec.edit(uri, file, content, options)).bytes
  return { content, receipt: await store.write(uri, { data }, { ...condition, format: "source" }) }
}
