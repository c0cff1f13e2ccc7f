/**
 * Every entry of every registered store under one name, for plugins that keep an index. The name is the plain path if
 * that leads to the entry, and otherwise has the store's id in front.
 */

import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import type { ContentError } from "../model/ContentError.js"
import * as Pattern from "../model/Pattern.js"
import * as Address from "./Address.js"
import type { Host, Listener, Place } from "./Host.js"
import { nameIn } from "./Listing.js"
import type { Mount, Mounts } from "./Mounts.js"
import type { Registrations } from "./Registrations.js"
import { pathOf, type Resolver } from "./Resolver.js"
import type { Subscriptions } from "./Subscriptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The members of a registry's `Host` that name entries and report their changes. */
export const make = (
  registrations: Registrations,
  mounts: Mounts,
  resolver: Resolver,
  subscriptions: Subscriptions
): Pick<Host, "names" | "nameOf" | "matcher" | "places" | "split" | "join" | "listen" | "forget" | "stores"> => {
  const all = Effect.suspend(() => Effect.forEach(registrations.stores.names(), mounts.byId))
  const listeners = new Map<Listener, Op<void>>()
  const forget = (): void => {
    for (const listener of listeners.keys()) listener(undefined)
  }
  registrations.observe((of) => of === "stores" && forget())

  const nameFor = (mount: Mount, path: string): Op<string> =>
    Effect.gen(function* () {
      const plain = Address.format({ space: "", path })
      const current = resolver.routed().every(registrations.stores.find)
        ? yield* (yield* resolver.target(plain)).current
        : undefined
      return current?.mount.store.adapter === mount.store.adapter ? plain : Address.format({ space: mount.space, path })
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
      // Attach the listeners to every store before listing, or a change in between would be missed.
      yield* Effect.all(Array.from(listeners.values()))
      const found = yield* Effect.forEach(yield* all, (mount) =>
        Effect.flatMap(mount.store.adapter.list("", {}), (paths) =>
          Effect.forEach(paths, (path) => nameFor(mount, path), { concurrency: 16 })
        )
      )
      return Array.from(new Set(found.flat()))
    }),
    nameOf: (uri) =>
      Effect.flatMap(resolver.target(uri), ({ name, path, space, placement }) =>
        space === "" ? Effect.succeed(name) : Effect.flatMap(placement, ({ mount }) => nameFor(mount, path))
      ),
    matcher: (pattern) =>
      Effect.gen(function* () {
        if (pattern === undefined) return () => true
        const { glob, mounts: reached, space } = yield* resolver.globTarget(pattern)
        const { folder, matches } = yield* Eithers.toEffect(Pattern.parse(glob))
        const [mount] = reached
        if (space === "" || mount === undefined)
          return (name: string) => split(name).space === "" && matches(split(name).path)
        const paths = (yield* mount.store.adapter.list(folder, {})).filter(matches)
        const names = new Set(yield* Effect.forEach(paths, (path) => nameFor(mount, path)))
        return (name: string) => names.has(name)
      }),
    places: (uri) =>
      Effect.gen(function* () {
        const { current, path, candidates } = yield* resolver.target(uri)
        const stores = [(yield* current) ?? [], yield* candidates].flat().map(({ mount }) => mount.store)
        return Array.from(new Set(stores), (store) => ({ store, path })) as [Place, ...Array<Place>]
      }),
    listen: (listener) =>
      Effect.gen(function* () {
        // One store's change can hide or uncover the same path in another.
        const notify = (mount: Mount, path: string): void => {
          const spaces = new Set(["", mount.space, ...resolver.routed().map((id) => `${id}:`)])
          for (const space of spaces) listener(nameIn({ space }, path))
        }
        const catchUp = yield* subscriptions.add({
          wanted: all,
          attach: (mount) => mount.listen((path) => (path === undefined ? listener(undefined) : notify(mount, path))),
          onError: () => Effect.sync(() => listener(undefined))
        })
        listeners.set(listener, catchUp)
        yield* Effect.addFinalizer(() => Effect.sync(() => listeners.delete(listener)))
      })
  }
}
