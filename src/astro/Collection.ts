/**
 * Keeps one of Astro's collections equal to the entries that match a pattern.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { slug } from "github-slugger"
import * as Paths from "../formats/links/Paths.js"
import * as Projects from "../formats/links/Projects.js"
import * as Links from "../markdown/Links.js"
import type * as Render from "../markdown/Render.js"
import * as SiteCache from "../markdown/SiteCache.js"
import type { Summary } from "../model/Content.js"
import { isNotFoundError, messageOf } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Limits from "../model/Limits.js"
import * as Pattern from "../model/Pattern.js"
import * as Sites from "../plugins/references/Sites.js"
import * as Targets from "../plugins/references/Targets.js"
import type { Operations } from "../promise/Operations.js"
import type * as Resource from "../promise/Resource.js"
import * as Address from "../registry/Address.js"
import type * as Store from "../store/Store.js"
import * as Assets from "./Assets.js"
import type { LoaderContext } from "./Context.js"
import * as Entries from "./Entries.js"

/** Which entries a collection has, and how they are named and rendered. */
export interface CollectionOptions extends Omit<Render.RenderOptions, "url"> {
  /** A glob. By default, all Markdown. */
  readonly pattern?: string | undefined
  /** An entry's id. By default its `slug` field, or else its path below the pattern's folder, as a slug. */
  readonly generateId?: ((entry: Summary) => string) | undefined
  /** The address of a page that is linked to. It has an `id` if it is in the collection. By default, `/collection/id/`. */
  readonly url?: ((uri: string, page: { readonly id: string | undefined }) => string) | undefined
}

/** A store in both its forms. */
export interface Source {
  readonly operations: Operations
  readonly resource: Pick<Resource.Resource<Store.Operations>, "run">
}

/** An entry that could not be loaded. */
interface Fault {
  readonly uri: string | undefined
  readonly error: unknown
}

/** Loads the entries that a change to these URIs may alter, or with none all. Gives the faults. */
export type Sync = (changed?: ReadonlySet<string>) => Promise<Array<Fault>>

/** A fault as a line for Astro's log. */
export const describe = ({ error, uri }: Fault): string => `${uri === undefined ? "" : `${uri}: `}${messageOf(error)}`

const slugOf = (path: string): string =>
  path
    .replace(/\.[^./]+$/, "")
    .split("/")
    .map((segment) => slug(segment))
    .join("/")
    .replace(/\/index$/, "")

/** The function that brings the collection up to date. Calls must not overlap. */
export const make = ({ operations, resource }: Source, options: CollectionOptions, context: LoaderContext): Sync => {
  const { generateId, pattern = "**/*.{md,mdx,markdown}", url, ...rendering } = options
  const assets = Assets.make(operations, context, rendering.sanitize === false)
  const loaded = new Map<string, Entries.Loaded>()
  const run: Entries.Job["run"] = (effect) => resource.run(() => effect)
  let failed = new Set<string | undefined>()

  return async (changed) => {
    const store = await resource.run((value) => Effect.succeed(value))
    const isRegistry = Links.isRegistry(store)
    const pathOf = (uri: string): string => Links.originOf(uri, isRegistry).path
    const { entries, errors } = await operations.query({ pattern })
    const parsed = Either.getOrUndefined(
      Pattern.parse(isRegistry ? Address.parse(pattern, "glob").path : pattern, Limits.defaults)
    )
    const below = (uri: string): string => Paths.below(parsed?.folder ?? "", pathOf(uri)) ?? pathOf(uri)
    const isShown = (uri: string | undefined): boolean => uri === undefined || !Targets.isInDotFolder(below(uri))
    const faults: Array<Fault> = errors.filter(({ uri }) => isShown(uri)).map((error) => ({ uri: error.uri, error }))

    const ids = new Map<string, string>()
    const owners = new Map<string, string>()
    for (const entry of entries.filter((each) => isShown(each.uri) && Entries.isMember(each))) {
      const { metadata, uri } = entry
      const id =
        generateId?.(entry) ??
        (typeof metadata.slug === "string" && metadata.slug !== "" ? metadata.slug : slugOf(below(uri)))
      const rival = owners.get(id)
      if (rival !== undefined) {
        const message = `It has the id "${id}", as "${rival}" does. Give one a "slug", or set "generateId".`
        faults.push({ uri, error: Failure.badArgument(message) })
        continue
      }
      owners.set(id, uri)
      ids.set(uri, id)
    }

    const addressOf = (uri: string): string => {
      const id = ids.get(uri)
      if (url !== undefined) return url(uri, { id })
      const path = id === undefined ? slugOf(pathOf(uri)) : `${context.collection}/${id}`
      return `${context.config.base.replace(/\/$/, "")}${Links.fromRoot(path.replace(/(?:^|\/)index$/, "")).replace(/\/?$/, "/")}`
    }
    // The index is as new as this load, so a link to nothing is no reason to list again.
    const { get } = SiteCache.make(store)
    const job = {
      context,
      assets,
      run,
      options: rendering,
      url: addressOf,
      source: { store, sites: { get, missed: get } }
    }

    // A link by name leads elsewhere once another entry has that name.
    const keyOf = (uri: string): string => Sites.keyOf(Paths.pretty(pathOf(uri)) ?? pathOf(uri))
    const keys = new Set(Array.from(changed ?? [], keyOf))
    const isAll = changed === undefined || Array.from(changed).some((uri) => Projects.isConfig(pathOf(uri)))
    const isStale = (uri: string, id: string): boolean => {
      const old = loaded.get(uri)
      if (isAll || old?.entry.id !== id || changed.has(uri) || failed.has(uri)) return true
      return Array.from(old.targets).some(([target, exists]) => !exists || keys.has(keyOf(target)))
    }

    for (const [uri, id] of ids) {
      if (!isStale(uri, id)) continue
      try {
        const made = await Entries.load(job, uri, id)
        // Astro may have kept it from an earlier run, with other plugins and without importing its images in this one.
        if (!loaded.has(uri)) context.store.delete(id)
        context.store.set(made.entry)
        loaded.set(uri, made)
      } catch (error) {
        if (isNotFoundError(error) && error.uri === uri) ids.delete(uri)
        else faults.push({ uri, error })
      }
    }

    // An entry that has a fault now stays as it last was, so that a page does not vanish in the middle of an edit.
    failed = new Set(faults.map(({ uri }) => uri))
    for (const uri of loaded.keys()) if (!ids.has(uri) && !failed.has(uri)) loaded.delete(uri)
    const kept = new Set(Array.from(loaded.values(), ({ entry }) => entry.id))
    for (const id of context.store.keys()) if (!kept.has(id)) context.store.delete(id)
    await assets.prune(Array.from(loaded.values()).flatMap(({ copies }) => copies))
    return faults
  }
}
