/**
 * Every entry of every registered store under one name, for plugins that keep an index. The name is the plain path if
 * that leads to the entry, and otherwise has the store's id in front.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../model/ContentError.js"
import * as Pattern from "../model/Pattern.js"
import * as Address from "./Address.js"
import type { Host, Listener, Place } from "./Host.js"
import { nameIn } from "./Listing.js"
import type { Mount, Mounts } from "./Mounts.js"
import type { Catalog } from "./Registrations.js"
import { pathOf, type Resolver } from "./Resolver.js"
import type { Followers } from "./Subscriptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The part of a host that is about names. */
export const make = (
  catalog: Catalog,
  mounts: Mounts,
  resolver: Resolver,
  followers: Followers
): Pick<Host, "names" | "nameOf" | "matcher" | "places" | "split" | "join" | "listen" | "forget" | "stores"> => {
  const all = Effect.suspend(() => Effect.forEach(catalog.stores.names(), mounts.byId))
  const listeners = new Map<Listener, Op<void>>()
  const forget = (): void => {
    for (const listener of listeners.keys()) listener(undefined)
  }
  catalog.observe((of) => of === "stores" && forget())

  const nameFor = (mount: Mount, path: string): Op<string> =>
    Effect.gen(function* () {
      const plain = Address.format({ space: "", path })
      const home = resolver.routed().every(catalog.stores.find)
        ? yield* (yield* resolver.target(plain)).home
        : undefined
      return home?.mount.store.adapter === mount.store.adapter ? plain : Address.format({ space: mount.space, path })
    })

  const split = (name: string): Address.Address => {
    const { path, space } = Address.parse(name)
    return { space, path: pathOf(path) }
  }

  return {
    split,
    forget,
    stores: all,
    join: Address.format,
    names: Effect.gen(function* () {
      // Whoever lists must first be listening to every store, or it would miss their changes.
      yield* Effect.all(Array.from(listeners.values()))
      const found = yield* Effect.forEach(yield* all, (mount) =>
        Effect.flatMap(mount.store.adapter.list("", {}), (paths) =>
          Effect.forEach(paths, (path) => nameFor(mount, path), { concurrency: 16 })
        )
      )
      return Array.from(new Set(found.flat()))
    }),
    nameOf: (uri) =>
      Effect.flatMap(resolver.target(uri), ({ name, path, space, spot }) =>
        space === "" ? Effect.succeed(name) : Effect.flatMap(spot, ({ mount }) => nameFor(mount, path))
      ),
    matcher: (pattern) =>
      Effect.gen(function* () {
        if (pattern === undefined) return () => true
        const { glob, mounts: reached, space } = yield* resolver.reach(pattern)
        const { folder, matches } = yield* Pattern.parse(glob)
        const [mount] = reached
        if (space === "" || mount === undefined)
          return (name: string) => split(name).space === "" && matches(split(name).path)
        const paths = (yield* mount.store.adapter.list(folder, {})).filter(matches)
        const names = new Set(yield* Effect.forEach(paths, (path) => nameFor(mount, path)))
        return (name: string) => names.has(name)
      }),
    places: (uri) =>
      Effect.gen(function* () {
        const { home, path, spots } = yield* resolver.target(uri)
        const stores = [(yield* home) ?? [], yield* spots].flat().map(({ mount }) => mount.store)
        return Array.from(new Set(stores), (store) => ({ store, path })) as [Place, ...Array<Place>]
      }),
    listen: (listener) =>
      Effect.gen(function* () {
        // One store's change can hide or uncover the same path in another.
        const tell = (mount: Mount, path: string): void => {
          const spaces = new Set(["", mount.space, ...resolver.routed().map((id) => `${id}:`)])
          for (const space of spaces) listener(nameIn({ space }, path))
        }
        const catchUp = yield* followers.follow({
          wanted: all,
          attach: (mount) => mount.listen((path) => (path === undefined ? listener(undefined) : tell(mount, path))),
          onError: () => Effect.sync(() => listener(undefined))
        })
        listeners.set(listener, catchUp)
        yield* Effect.addFinalizer(() => Effect.sync(() => listeners.delete(listener)))
      })
  }
}
