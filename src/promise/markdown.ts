/**
 * `renderMarkdown` for both APIs. The store says which one the caller uses.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Render from "../markdown/Render.js"
import * as SiteCache from "../markdown/SiteCache.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type * as EffectStore from "../store/Store.js"
import type { Operations } from "./Operations.js"
import * as RegistryResource from "./RegistryResource.js"
import * as Resource from "./Resource.js"

type Rendering = Effect.Effect<Render.Rendered, ContentError>

/** The three ways to call `renderMarkdown`. */
export interface RenderMarkdown {
  /** With a store or a registry of the Promise API, a Promise. */
  (
    entry: Render.MarkdownEntry,
    options: Render.RenderOptions & Resource.RunOptions & { readonly store: Pick<Operations, "read"> }
  ): Promise<Render.Rendered>
  /** With a store or a registry of the Effect API, an Effect. */
  (entry: Render.MarkdownEntry, options: Render.RenderOptions & { readonly store: EffectStore.Operations }): Rendering
  /** With no store, an Effect that may also be awaited. */
  (
    entry: Render.MarkdownEntry,
    options?: Render.RenderOptions & { readonly store?: undefined }
  ): Rendering & Pick<Promise<Render.Rendered>, "then" | "catch" | "finally">
}

/** It runs once however often it is awaited, and not before. */
const awaitable = (effect: Rendering) => {
  let started: Promise<Render.Rendered> | undefined
  const start = (): Promise<Render.Rendered> => {
    started ??= Effect.runPromiseExit(effect).then((exit) =>
      exit._tag === "Success" ? exit.value : Promise.reject(Resource.toError(exit.cause))
    )
    return started
  }
  const methods: Pick<Promise<Render.Rendered>, "then" | "catch" | "finally"> = {
    // biome-ignore lint/suspicious/noThenProperty: it is meant to be awaited
    then: (onSuccess, onFailure) => start().then(onSuccess, onFailure),
    catch: (onFailure) => start().catch(onFailure),
    finally: (onEnd) => start().finally(onEnd)
  }
  return Object.assign(
    Effect.suspend(() => effect),
    methods
  )
}

type AnyOptions = Render.RenderOptions & Resource.RunOptions & { readonly store?: unknown }

/**
 * An entry's Markdown as sanitised HTML, with its table of contents and the files that it uses. Links resolve as in the
 * references plugin, and every read passes the store's middleware.
 */
export const renderMarkdown = ((entry: Render.MarkdownEntry, given?: AnyOptions) => {
  const { store, ...options } = given ?? {}
  const over = (operations: EffectStore.Operations, rest: Render.RenderOptions): Rendering =>
    Render.render(entry, { store: operations, sites: SiteCache.of(operations) }, rest)
  if (store === undefined) return awaitable(Render.render(entry, undefined, options))
  const resource = RegistryResource.ofEither(store)
  if (resource !== undefined) {
    const { signal, timeout, ...rest } = options
    return resource.run((operations) => over(operations, rest), { signal, timeout })
  }
  return awaitable(
    Predicate.hasProperty(store, "liveQuery")
      ? over(store as EffectStore.Operations, options)
      : Effect.fail(Failure.badArgument('"store" must be a store or a registry of this library.'))
  )
}) as RenderMarkdown
