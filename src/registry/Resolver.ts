/**
 * From a URI to a path in an open store.
 *
 * A plain path names the entry that is *at home*: it lies in the store that the rules give for its path and type. Where
 * a rule tests the type, the path alone allows several stores, and each is asked.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { isUndecodable } from "../adapters/common/Derive.js"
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
import * as Address from "./Address.js"
import type { Mount, Mounts } from "./Mounts.js"
import type { Catalog } from "./Registrations.js"
import type { Routing } from "./Routing.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A path in one store. */
export interface Spot {
  readonly mount: Mount
  /** The path as that store takes it. */
  readonly uri: string
  /** The type of the entry that is there, if the rules made it necessary to look. */
  readonly contentType?: string | undefined
}

/** What a URI can mean. */
export interface Target extends Address.Address {
  /** The URI in canonical form. */
  readonly name: string
  /** Whether the store depends on the content type. */
  readonly isOpen: boolean
  /** Each store that the entry may be in, the likeliest first. */
  readonly spots: Op<ReadonlyArray<Spot>>
  /** Where the entry is. If the store does not depend on the type, that is where it would be. */
  readonly home: Op<Spot | undefined>
  /** Where the entry is, or else a store in which it is absent, which can answer for it. */
  readonly spot: Op<Spot>
  /** Where an entry of this type goes. */
  readonly spotFor: (contentType: string, home: Spot | undefined) => Op<Spot>
  /** Whether an entry of this type is at home in a store. */
  readonly belongs: (mount: Mount, contentType: string) => boolean
}

/** The stores that a glob reaches. */
export interface Reach {
  /** What stands in front of the names: `""` for plain paths. */
  readonly space: string
  /** The glob as the stores take it. */
  readonly glob: string
  /** With more than one, only the entries that are at home count. */
  readonly mounts: ReadonlyArray<Mount>
}

/** Resolves URIs. */
export interface Resolver {
  readonly target: (uri: string, kind?: "entry" | "folder") => Op<Target>
  /** What a glob reaches. */
  readonly reach: (pattern: string | undefined) => Op<Reach>
  /** The same without waiting for plugins, for those who follow the stores as they come and go. */
  readonly reachNow: (pattern: string | undefined) => Op<Reach>
  /** The ids of the stores that plain paths can go to. */
  readonly routed: () => ReadonlyArray<string>
}

// Each store holds URIs to its own limit.
const lenient: Limits.Limits = { ...Limits.defaults, uriBytes: 65_536 }

/** The type that a name suggests. */
export const guess = (path: string): string => ContentType.fromUri(path) ?? ContentType.binary

/** The canonical path for a URI that a store gave. */
export const pathOf = (uri: string): string => (uri.startsWith("./") ? uri.slice(2) : uri)

/** Makes a store's errors speak of the URI that the registry was given. */
export const named = <A, E, R>(name: string, { uri }: Spot, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  name === uri
    ? effect
    : Effect.mapError(effect, (error) =>
        isContentError(error) && error.uri === pathOf(uri) ? amend(error, { uri: name }) : error
      )

/** The options for one store. They name the other half of a move as that store does, or not at all if it is elsewhere. */
export const inStore = <Options extends { movedFrom?: string | undefined; movedTo?: string | undefined }>(
  resolver: Resolver,
  { mount }: Spot,
  options: Options
): Op<Options> => {
  const field = options?.movedFrom === undefined ? "movedTo" : "movedFrom"
  const other = options?.[field]
  if (other === undefined) return Effect.succeed(options)
  return Effect.gen(function* () {
    const target = yield* resolver.target(other)
    const home = yield* target.home
    // An entry that a transaction has yet to write may be in any of its stores.
    const spots = home ? [home] : yield* target.spots
    return { ...options, [field]: spots.find((spot) => spot.mount === mount)?.uri }
  })
}

/** The type of what a store has at a path. This passes no middleware: the call that follows does. */
const typeIn = ({ store }: Mount, path: string): Op<string | undefined> =>
  Effect.matchEffect(store.adapter.stat(path, {}), {
    onSuccess: ({ contentType }) => Effect.succeed(contentType),
    onFailure: (error) => {
      if (isNotFoundError(error)) return Effect.succeed(undefined)
      return isUndecodable(error) ? Effect.succeed(guess(path)) : Effect.fail(error)
    }
  })

const misplaced = (name: string, { mount: { space }, uri }: Spot): ContentError =>
  new ContentConflictError({
    uri: name,
    reason: "name",
    message: `"${space}${uri}" has this path, but a type that the rules send to another store. Move it, or use that URI.`
  })

/** Resolves by store id, then by adapter scheme, then by the rules. Each call first waits for `ready`. */
export const make = (catalog: Catalog, mounts: Mounts, routing: Routing, ready: Op<void>): Resolver => {
  const ids = (stores: ReadonlyArray<string | undefined>): Array<string> =>
    Array.from(new Set(stores.map((id) => id ?? catalog.defaultId())))

  // A store id and `memory:` take no authority, so `local://posts/a.md` can only mean the folder `posts`.
  const settle = ({ path, space }: Address.Address): Address.Address => {
    if (space === "") return { space, path }
    const { authority, scheme: given } = Address.locationOf(space)
    const isStore = catalog.stores.find(given) !== undefined
    const scheme = isStore ? given : given.toLowerCase()
    // No host is spelt with a wildcard, or as a file is in `db://a.md`.
    const isFile = path === "" && !scheme.startsWith("http") && ContentType.fromUri(authority) !== undefined
    if (!(isStore || scheme === "memory" || isFile || authority.includes("*"))) {
      return { space: scheme + space.slice(scheme.length), path }
    }
    return { space: `${scheme}:`, path: [Address.decode(authority), path].filter(Boolean).join("/") }
  }

  const fixed = (address: Address.Address, mount: Op<Mount>, space: string): Target => {
    const spot = Effect.map(mount, (opened): Spot => ({ mount: opened, uri: ContentUri.format(address.path) }))
    return {
      ...address,
      name: Address.format(address),
      isOpen: false,
      spots: Effect.map(spot, (only) => [only]),
      home: spot,
      spot,
      spotFor: () => spot,
      belongs: (each) => each.space === space
    }
  }

  const open = (path: string, stores: ReadonlyArray<string>, storeFor: (type: string) => string): Target => {
    const name = Address.format({ space: "", path })
    const uri = ContentUri.format(path)
    const belongs: Target["belongs"] = ({ space }, type) => space === `${storeFor(type)}:`
    const look = (id: string): Op<Spot> =>
      Effect.flatMap(mounts.byId(id), (mount) =>
        Effect.map(typeIn(mount, path), (contentType) => ({ mount, uri, contentType }))
      )
    const isHome = ({ contentType, mount }: Spot): boolean => contentType !== undefined && belongs(mount, contentType)
    /** Looks in each store until the entry is found. */
    const search = Effect.gen(function* () {
      const seen: Array<Spot> = []
      for (const id of stores) if (!seen.some(isHome)) seen.push(yield* look(id))
      return seen
    })
    return {
      space: "",
      path,
      name,
      belongs,
      isOpen: true,
      spots: Effect.forEach(stores, (id) => Effect.map(mounts.byId(id), (mount) => ({ mount, uri }))),
      home: Effect.map(search, (seen) => seen.find(isHome)),
      spot: Effect.flatMap(search, (seen) => {
        const spot = seen.find(isHome) ?? seen.find(({ contentType }) => contentType === undefined)
        return spot ? Effect.succeed(spot) : Effect.fail(misplaced(name, seen[0] as Spot))
      }),
      spotFor: (type, home) =>
        Effect.flatMap(look(storeFor(type)), (spot) => {
          if (spot.mount.store.adapter === home?.mount.store.adapter) return Effect.succeed(spot)
          // What cannot be seen through this URI must not be replaced through it.
          return spot.contentType === undefined || isHome(spot)
            ? Effect.succeed(spot)
            : Effect.fail(misplaced(name, spot))
        })
    }
  }

  const target: Resolver["target"] = (uri, kind = "entry") =>
    Effect.flatMap(ready, () =>
      Either.gen(function* () {
        const { path: given, space } = settle(Address.parse(uri))
        const path = yield* (kind === "entry" ? ContentUri.parse : ContentUri.parseFolder)(given, lenient)
        if (space !== "") return fixed({ space, path }, mounts.bySpace(space), space)
        const route = yield* routing.route(path)
        const [first = "", ...others] = ids([route.storeFor(guess(path)), ...route.stores])
        return others.length === 0
          ? fixed({ space, path }, mounts.byId(first), `${first}:`)
          : open(path, [first, ...others], (type) => route.storeFor(type) ?? catalog.defaultId())
      })
    )

  const routed = (): ReadonlyArray<string> => ids(routing.stores)

  const reachNow: Resolver["reach"] = (pattern) =>
    Effect.suspend(() => {
      const { path: glob, space } = settle(Address.parse(pattern ?? "", "glob"))
      const reached = space === "" ? routed().map(mounts.byId) : [mounts.bySpace(space)]
      return Effect.map(Effect.all(reached), (opened) => ({ space, glob, mounts: opened }))
    })

  return { target, routed, reachNow, reach: (pattern) => Effect.zipRight(ready, reachNow(pattern)) }
}
