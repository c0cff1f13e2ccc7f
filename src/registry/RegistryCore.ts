/**
 * A running registry: the store's operations over whatever is registered.
 */
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import * as KeyedLock from "../internal/KeyedLock.js"
import * as WriteLock from "../internal/WriteLock.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type { Locatable } from "../store/Overlap.js"
import type { Operations } from "../store/Store.js"
import * as Address from "./Address.js"
import * as AllEntries from "./AllEntries.js"
import * as BulkChanges from "./BulkChanges.js"
import * as CrossStoreTransfer from "./CrossStoreTransfer.js"
import * as EntryOperations from "./EntryOperations.js"
import type { Host } from "./Host.js"
import * as Installer from "./Installer.js"
import * as Listing from "./Listing.js"
import * as Mounts from "./Mounts.js"
import type { Registrations } from "./Registrations.js"
import * as Resolver from "./Resolver.js"
import type { Routing } from "./Routing.js"
import * as Subscriptions from "./Subscriptions.js"
import * as Watching from "./Watching.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A running registry. Both APIs wrap it. */
interface RegistryCore extends Host, Locatable {
  /** Starts the plugins that are waiting. Every operation does this first. */
  readonly ready: Op<void>
  readonly removePlugin: (id: string) => Op<boolean>
  readonly mounts: Mounts.Mounts
}

/**
 * Provided to the hooks that start and stop a registry's plugins. Their calls do not wait for the plugins, or for the
 * callers that do. Those have taken their write locks already, to keep their order, so a hook's calls take none.
 */
class PluginSetup extends Context.Tag("rex-content/Registry/PluginSetup")<PluginSetup, Registrations>() {}

/** Runs an effect on behalf of a plugin's hook. */
export const asPluginSetup = <A, E, R>(
  registrations: Registrations,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => Effect.provideService(effect, PluginSetup, registrations)

/** Spellings of one path get one key, whichever store it is in. */
const keyOf = (uri: string): string => Either.getOrElse(ContentUri.parse(Address.parse(uri).path), () => "")

/** Runs until the Scope closes. Then the plugins stop, and after them the stores that the registry opened. */
export const make = (registrations: Registrations, routing: Routing): Effect.Effect<RegistryCore, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const context = yield* Effect.context<never>()
    const closed = yield* Deferred.make<void>()
    const detach: Mounts.Detach = (effect) =>
      Effect.forkIn(
        Effect.interruptible(
          Effect.mapInputContext(asPluginSetup(registrations, effect), (_: Context.Context<never>) => context)
        ),
        scope
      )
    const mounts = yield* Mounts.make(registrations, detach)
    const subscriptions = Subscriptions.make()
    const installer = Installer.make(registrations, mounts.attach, () => core)
    const lock = KeyedLock.make()

    let isOpen = true
    let version = 1
    let appliedVersion = 0
    const fork = Runtime.runFork(yield* Effect.runtime<never>())
    registrations.observe((of) => {
      version++
      // An operation would reattach the subscriptions, but changes by other programs must arrive without one.
      if (of === "stores") fork(Effect.zipRight(Effect.yieldNow(), subscriptions.reattach), { scope })
    })
    const applyRegistrations = Effect.suspend(() => {
      const seen = version
      return seen === appliedVersion
        ? Effect.void
        : Effect.all(
            [installer.startAll, subscriptions.reattach, mounts.sweep, Effect.sync(() => (appliedVersion = seen))],
            {
              discard: true
            }
          )
    }).pipe(Effect.unsafeMakeSemaphore(1).withPermits(1))
    const isSetup = Effect.map(
      Effect.serviceOption(PluginSetup),
      (marked) => Option.getOrUndefined(marked) === registrations
    )
    const ready: Op<void> = Effect.suspend(() => {
      if (!isOpen) return Effect.fail(Failure.disposed("registry"))
      if (appliedVersion === version) return Effect.void
      return Effect.asVoid(Effect.unlessEffect(Effect.flatMap(detach(applyRegistrations), Fiber.join), isSetup))
    })

    const resolver = Resolver.make(registrations, mounts, routing, ready)
    const withLock = <A, E, R>(uris: ReadonlyArray<string>, effect: Effect.Effect<A, E, R>, isFolder = false) =>
      Effect.flatMap(isSetup, (isHook) => {
        const keys = isHook ? [] : uris.map(keyOf)
        return WriteLock.hold(lock, { keys, folder: isFolder ? keys[0] : undefined }, effect)
      })
    const locked: CrossStoreTransfer.Locked = (uris, change, isFolder) => {
      const resolved = Effect.forEach(uris, (uri) => resolver.target(uri))
      return withLock(
        uris,
        Effect.flatMap(resolved, (targets) => change(targets as Parameters<typeof change>[0])),
        isFolder
      )
    }
    const entries = EntryOperations.make(resolver, locked)
    const listing = Listing.make(resolver)
    const remove = BulkChanges.remove(resolver, locked, listing.list)
    const operations: Operations = {
      ...entries,
      ...listing,
      ...Watching.make(resolver, subscriptions, listing.query, Deferred.await(closed)),
      withLock: (uris, effect) => withLock(uris, effect),
      delete: remove,
      move: CrossStoreTransfer.transfer("move", locked),
      copy: CrossStoreTransfer.transfer("copy", locked),
      transaction: BulkChanges.transaction(resolver, locked, () => operations)
    }
    const core: RegistryCore = {
      ...operations,
      ...AllEntries.make(registrations, mounts, resolver, subscriptions),
      kind: "registry",
      service: installer.service,
      ready,
      locate: (pattern) =>
        Effect.map(resolver.globTarget(pattern), ({ glob, mounts: reached }) => ({
          glob,
          locations: reached.flatMap(({ store }) => store.adapter.description.locations ?? [])
        })),
      constraintsAt: (uri, contentType) =>
        Effect.gen(function* () {
          const target = yield* resolver.target(uri)
          const { mount } = yield* target.placementFor(contentType, yield* target.current)
          return mount.store.adapter.description.constraints
        }),
      removePlugin: (id) => asPluginSetup(registrations, installer.remove(id)),
      mounts
    }

    const shutDown = Effect.sync(() => {
      isOpen = false
      registrations.close()
    })
    yield* Effect.addFinalizer(() =>
      Effect.all([Deferred.succeed(closed, undefined), asPluginSetup(registrations, installer.stopAll), shutDown])
    )
    return core
  })
