/**
 * Keeps the plugins that run in line with the plugins that are registered.
 */

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Eithers from "../internal/Eithers.js"
import * as Offer from "../middleware/Offer.js"
import type { ContentError } from "../model/ContentError.js"
import type { Host } from "./Host.js"
import * as Lifecycle from "./Lifecycle.js"
import * as Registrations from "./Registrations.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A registry's running plugins. */
interface Installer {
  /** Starts the plugins that have not started, in dependency order. */
  readonly startAll: Op<void>
  /** Unregisters a plugin at once and then stops it, unless one that runs needs it. */
  readonly remove: (id: string) => Op<boolean>
  readonly stopAll: Effect.Effect<void>
  readonly service: Host["service"]
}

/** Nothing runs yet. */
export const make = (
  registrations: Registrations.Registrations,
  attach: Lifecycle.Attach,
  host: () => Host
): Installer => {
  const running = new Map<Registrations.PluginItem, Lifecycle.Running>()
  const services = new Set<Context.Context<never>>()

  const offering: Lifecycle.Attach = (additions) => {
    const { services: offered = Context.empty() } = additions
    return Effect.zipLeft(
      attach(additions),
      Effect.acquireRelease(
        Effect.sync(() => services.add(offered)),
        () => Effect.sync(() => services.delete(offered))
      )
    )
  }

  const dependents = (item: Registrations.PluginItem): Array<Registrations.PluginItem> => {
    const all = registrations.plugins.items()
    return all.filter(({ plugin }) => plugin.dependencies?.some((name) => Lifecycle.findEntry(all, name) === item))
  }

  /** Unregisters a plugin that failed to start, and those that depend on it. */
  const discard = (item: Registrations.PluginItem): void => {
    for (const each of dependents(item)) discard(each)
    if (registrations.plugins.find(item.id) === item) registrations.plugins.remove(item.id)
  }

  const isRegistered = (item: Registrations.PluginItem): boolean => registrations.plugins.find(item.id) === item

  const stopWhere = (test: (item: Registrations.PluginItem) => boolean): Effect.Effect<void> =>
    Effect.gen(function* () {
      for (const [item, plugin] of Array.from(running).reverse()) {
        if (test(item) && running.delete(item)) yield* Lifecycle.stopQuietly(plugin)
      }
    })

  // A hook may register or remove plugins, so the order is worked out again after each.
  const startAll: Op<void> = Effect.gen(function* () {
    for (;;) {
      yield* stopWhere((item) => !isRegistered(item))
      const waiting = registrations.plugins.items().filter((item) => !running.has(item))
      const [next] = yield* Eithers.toEffect(Lifecycle.order(waiting, Array.from(running.keys())))
      if (next === undefined) return
      const started = Lifecycle.start(next, host(), offering)
      running.set(
        next,
        yield* Effect.tapError(started, () => Effect.ignore(Registrations.attempt(() => discard(next))))
      )
    }
  })

  return {
    startAll,
    stopAll: stopWhere(() => true),
    remove: (id) =>
      Effect.suspend((): Op<boolean> => {
        const item = registrations.plugins.find(id)
        if (item === undefined) return Effect.succeed(false)
        const user = dependents(item).find((each) => running.has(each))
        if (user) return Lifecycle.failure(id, `The plugin "${user.id}" needs "${id}". Unregister "${user.id}" first.`)
        const plugin = running.get(item)
        running.delete(item)
        return Effect.tap(
          Registrations.attempt(() => registrations.plugins.remove(id)),
          () => plugin?.stop
        )
      }),
    service: (tag) =>
      Option.map(
        Option.firstSomeOf(Array.from(services, (offered) => Context.getOption(offered, tag)).reverse()),
        (service) => Offer.accept(service, host())
      )
  }
}
