/**
 * From a URI to a path in an open store.
 *
 * A plain path names the entry that is *routed*: it lies in the store that the rules give for its path and type. Where a
 * rule tests the type, the path alone allows several stores, and each is checked.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { isUndecodable } from "../adapters/common/Derive.js"
import * as Eithers from "../internal/Eithers.js"
import {
  amend,
  ContentConflictError,
  type ContentError,
  isContentError,
  isNotFoundError
} from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Limits from "../model/Limits.js"
import * as Change from "../store/Change.js"
import * as Address from "./Address.js"
import type { Mount, Mounts } from "./Mounts.js"
import type { Registrations } from "./Registrations.js"
import type { Routing } from "./Routing.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A path in one store. */
export interface Placement {
  readonly mount: Mount
  /** The path as that store takes it. */
  readonly uri: string
  /** The type of the entry that is there, if the rules made a stat necessary. */
  readonly contentType?: string | undefined
}

/** What a URI can mean. */
export interface Target extends Address.Address {
  /** The URI in canonical form. */
  readonly name: string
  /** Whether the store depends on the content type. */
  readonly dependsOnType: boolean
  /** Each store that the entry may be in, the likeliest first. */
  readonly candidates: Op<ReadonlyArray<Placement>>
  /** Where the entry is. If the store does not depend on the type, that is where it would be. */
  readonly current: Op<Placement | undefined>
  /** Where to send a call: to `current`, or else to a store that lacks the entry and will say so. */
  readonly placement: Op<Placement>
  /** Where an entry of this type goes. */
  readonly placementFor: (contentType: string, current: Placement | undefined) => Op<Placement>
  /** Whether an entry of this type is routed to a store. */
  readonly belongs: (mount: Mount, contentType: string) => boolean
}

/** The stores that a glob reaches. */
export interface GlobTarget {
  /** What stands in front of the names: `""` for plain paths. */
  readonly space: string
  /** The glob as the stores take it. */
  readonly glob: string
  /** With more than one, only the entries that are routed to their store count. */
  readonly mounts: ReadonlyArray<Mount>
}

/** Resolves URIs. */
export interface Resolver {
  readonly target: (uri: string, kind?: "entry" | "folder") => Op<Target>
  /** What a glob reaches. */
  readonly globTarget: (pattern: string | undefined) => Op<GlobTarget>
  /** The same without waiting for plugins, for subscriptions that reattach when the stores change. */
  readonly globTargetNow: (pattern: string | undefined) => Op<GlobTarget>
  /** The ids of the stores that plain paths can go to. */
  readonly routed: () => ReadonlyArray<string>
}

// Each store checks the length of a URI against its own limit.
const lenient: Limits.Limits = { ...Limits.defaults, uriBytes: 65_536 }

/** The type that a name suggests. */
export const typeFromName = (path: string): string => ContentType.fromUri(path) ?? ContentType.binary

/** The canonical path for a URI that a store gave. */
export const pathOf = (uri: string): string => (uri.startsWith("./") ? uri.slice(2) : uri)

/** Rewrites a store's errors to carry the URI that the registry was given. */
export const withName = <A, E, R>(
  name: string,
  { uri }: Placement,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  name === uri
    ? effect
    : Effect.mapError(effect, (error) =>
        isContentError(error) && error.uri === pathOf(uri) ? amend(error, { uri: name }) : error
      )

/** The options for one store. They name the other half of a move as that store does, or not at all if it is elsewhere. */
export const inStore = <Options extends Change.Related>(
  resolver: Resolver,
  { mount }: Placement,
  options: Options
): Op<Options> => {
  const field = Change.relatedField(options)
  const other = options?.[field]
  if (other === undefined) return Effect.succeed(options)
  return Effect.gen(function* () {
    const target = yield* resolver.target(other)
    const current = yield* target.current
    // An entry that a transaction has yet to write may be in any of its stores.
    const candidates = current ? [current] : yield* target.candidates
    return { ...options, [field]: candidates.find((placement) => placement.mount === mount)?.uri }
  })
}

/** The type of what a store has at a path. This stat bypasses middleware, which the call that follows will pass. */
const typeIn = ({ store }: Mount, path: string): Op<string | undefined> =>
  Effect.matchEffect(store.adapter.stat(path, {}), {
    onSuccess: ({ contentType }) => Effect.succeed(contentType),
    onFailure: (error) => {
      if (isNotFoundError(error)) return Effect.succeed(undefined)
      return isUndecodable(error) ? Effect.succeed(typeFromName(path)) : Effect.fail(error)
    }
  })

const misplaced = (name: string, { mount: { space }, uri }: Placement): ContentError =>
  new ContentConflictError({
    uri: name,
    reason: "name",
    message: `"${space}${uri}" has this path, but a type that the rules send to another store. Move it, or use that URI.`
  })

/** Resolves by store id, then by adapter scheme, then by the rules. Each call first waits for `ready`. */
export const make = (registrations: Registrations, mounts: Mounts, routing: Routing, ready: Op<void>): Resolver => {
  const ids = (stores: ReadonlyArray<string | undefined>): Array<string> =>
    Array.from(new Set(stores.map((id) => id ?? registrations.defaultId())))

  // A store id and `memory:` take no authority, so `local://posts/a.md` can only mean the folder `posts`.
  const canonical = ({ path, space }: Address.Address): Address.Address => {
    if (space === "") return { space, path }
    const { authority, scheme: given } = Address.locationOf(space)
    const isStore = registrations.stores.find(given) !== undefined
    const scheme = isStore ? given : given.toLowerCase()
    // A wildcard, or a file name as in `db://a.md`, is a path and no host.
    const isFile = path === "" && !scheme.startsWith("http") && ContentType.fromUri(authority) !== undefined
    if (!(isStore || scheme === "memory" || isFile || authority.includes("*"))) {
      return { space: scheme + space.slice(scheme.length), path }
    }
    return { space: `${scheme}:`, path: [Address.decode(authority), path].filter(Boolean).join("/") }
  }

  const inOneStore = (address: Address.Address, mount: Op<Mount>, space: string): Target => {
    const placement = Effect.map(
      mount,
      (opened): Placement => ({ mount: opened, uri: ContentUri.format(address.path) })
    )
    return {
      ...address,
      name: Address.format(address),
      dependsOnType: false,
      candidates: Effect.map(placement, (only) => [only]),
      current: placement,
      placement,
      placementFor: () => placement,
      belongs: (each) => each.space === space
    }
  }

  const routedByType = (path: string, stores: ReadonlyArray<string>, storeFor: (type: string) => string): Target => {
    const name = Address.format({ space: "", path })
    const uri = ContentUri.format(path)
    const belongs: Target["belongs"] = ({ space }, type) => space === `${storeFor(type)}:`
    const statIn = (id: string): Op<Placement> =>
      Effect.flatMap(mounts.byId(id), (mount) =>
        Effect.map(typeIn(mount, path), (contentType) => ({ mount, uri, contentType }))
      )
    const isRouted = ({ contentType, mount }: Placement): boolean =>
      contentType !== undefined && belongs(mount, contentType)
    /** Stats each store until the entry is found. */
    const search = Effect.gen(function* () {
      const seen: Array<Placement> = []
      for (const id of stores) if (!seen.some(isRouted)) seen.push(yield* statIn(id))
      return seen
    })
    return {
      space: "",
      path,
      name,
      belongs,
      dependsOnType: true,
      candidates: Effect.forEach(stores, (id) => Effect.map(mounts.byId(id), (mount) => ({ mount, uri }))),
      current: Effect.map(search, (seen) => seen.find(isRouted)),
      placement: Effect.flatMap(search, (seen) => {
        const placement = seen.find(isRouted) ?? seen.find(({ contentType }) => contentType === undefined)
        return placement ? Effect.succeed(placement) : Effect.fail(misplaced(name, seen[0] as Placement))
      }),
      placementFor: (type, current) =>
        Effect.flatMap(statIn(storeFor(type)), (placement) => {
          if (placement.mount.store.adapter === current?.mount.store.adapter) return Effect.succeed(placement)
          // What cannot be seen through this URI must not be replaced through it.
          return placement.contentType === undefined || isRouted(placement)
            ? Effect.succeed(placement)
            : Effect.fail(misplaced(name, placement))
        })
    }
  }

  const target: Resolver["target"] = (uri, kind = "entry") =>
    Effect.flatMap(ready, () =>
      Eithers.toEffect(
        Either.gen(function* () {
          const { path: given, space } = canonical(Address.parse(uri))
          const path = yield* (kind === "entry" ? ContentUri.parse : ContentUri.parseFolder)(given, lenient)
          if (space !== "") return inOneStore({ space, path }, mounts.bySpace(space), space)
          const route = yield* routing.route(path)
          const [first = "", ...others] = ids([route.storeFor(typeFromName(path)), ...route.stores])
          return others.length === 0
            ? inOneStore({ space, path }, mounts.byId(first), `${first}:`)
            : routedByType(path, [first, ...others], (type) => route.storeFor(type) ?? registrations.defaultId())
        })
      )
    )

  const routed = (): ReadonlyArray<string> => ids(routing.stores)

  const globTargetNow: Resolver["globTarget"] = (pattern) =>
    Effect.suspend(() => {
      const { path: glob, space } = canonical(Address.parse(pattern ?? "", "glob"))
      const reached = space === "" ? routed().map(mounts.byId) : [mounts.bySpace(space)]
      return Effect.map(Effect.all(reached), (opened) => ({ space, glob, mounts: opened }))
    })

  return { target, routed, globTargetNow, globTarget: (pattern) => Effect.zipRight(ready, globTargetNow(pattern)) }
}
