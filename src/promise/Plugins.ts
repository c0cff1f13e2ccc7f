/**
 * Plugins for users of Promises, and how they go on a store or a registry.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as EffectPlugin from "../registry/Plugin.js"
import * as HookContext from "./HookContext.js"
import * as Operations from "./Operations.js"
import * as Resource from "./Resource.js"
import * as Store from "./Store.js"
import * as StoreMiddleware from "./StoreMiddleware.js"

/** An extension of a store or a registry. Hooks get what it is installed on. */
export interface Plugin<Host = Operations.Operations> {
  readonly name: string
  readonly version?: string | undefined
  /** The names, or the ids, of plugins that must start first. */
  readonly dependencies?: ReadonlyArray<string> | undefined
  /** Goes outside each store's own middleware. The first is outermost. */
  readonly middleware?: StoreMiddleware.StoreMiddleware | ReadonlyArray<StoreMiddleware.StoreMiddleware> | undefined
  /** Gets the options that the plugin was registered with, before `onInstall`. */
  configure?(options: Readonly<Record<string, unknown>>): unknown
  onInstall?(host: Host): unknown
  onUninstall?(host: Host): unknown
  /** What `getFeature` looks in. */
  getFeatures?(): Readonly<Record<string, unknown>>
}

/** Runs a call on the services of whatever a plugin is attached to. */
export type Runner = <A>(
  use: (host: Pick<EffectPlugin.Host, "service">) => Effect.Effect<A, ContentError>
) => Promise<A>

/** The key of a built-in plugin's Effect side. It is a member, so that a spread keeps it. */
export const Core: unique symbol = Symbol.for("rex-content/promise/Plugin")

/** Binds a built-in plugin's methods to a store or a registry, and gives the function that starts it. */
export type Core = (run: Runner) => NonNullable<EffectPlugin.Plugin["start"]>

/** What plugins are installed on. */
export interface Target<Host> {
  readonly hooks: HookContext.Hooks
  readonly run: Runner
  /** What a plugin's calls run on. */
  readonly open: (host: EffectPlugin.Host) => HookContext.HookResource
  /** What its hooks get. */
  readonly view: (hookResource: HookContext.HookResource) => Host
}

/** A plugin as the Effect API runs it. */
export const attach = <Host>(plugin: Plugin<Host> & { [Core]?: Core }, target: Target<Host>): EffectPlugin.Plugin => {
  const { configure, getFeatures, middleware = [], onInstall, onUninstall } = plugin
  const given = { configure, getFeatures, onInstall, onUninstall }
  Options.assert("A plugin", given, Object.fromEntries(Object.keys(given).map((name) => [name, Options.callback])))
  const start = plugin[Core]?.((use) => (target.hooks.current() ?? target).run(use))
  let hookResource: HookContext.HookResource
  // A hook may also return an Effect.
  const call = (hook: typeof onInstall) => () =>
    hook &&
    Effect.flatMap(
      Callback.run(hook.name, () => target.hooks.run(hookResource, () => hook.call(plugin, target.view(hookResource)))),
      (result) => Callback.run(hook.name, () => result)
    )
  return {
    name: plugin.name,
    version: plugin.version,
    get dependencies() {
      return plugin.dependencies
    },
    middleware: [middleware].flat().map(StoreMiddleware.toMiddleware),
    ...(configure && { configure: (options) => configure.call(plugin, options) }),
    // What the plugin has subscribed to ends with it.
    start: (host) =>
      Effect.zipRight(
        Effect.acquireRelease(
          Effect.sync(() => (hookResource = target.open(host))),
          ({ dispose }) => Effect.promise(dispose)
        ),
        start?.(host) ?? Effect.succeed({})
      ),
    onInstall: call(onInstall),
    onUninstall: call(onUninstall)
  }
}

/** For `pipe`: the store with plugins. They start on first use, and stop when that store is disposed. */
export const withPlugins =
  (...given: ReadonlyArray<Plugin | ReadonlyArray<Plugin>>) =>
  (store: Store.Store): Store.Store => {
    if (!Store.isStore(store)) throw Failure.badArgument("withPlugins goes on a store, not on an adapter.")
    const plugins = given.flat()
    Options.assert("withPlugins", { plugins }, { plugins: Options.listOf(Options.object) })
    const target: Target<Operations.Operations> = {
      hooks: HookContext.make(),
      run: (use) => Store.resource(made).run(use),
      open: (host) => Resource.make("plugin", Effect.succeed(host)),
      view: Operations.make
    }
    const attached = plugins.map((plugin) => attach(plugin, target))
    const made = Store.fromEffect(
      Effect.flatMap(Store.toEffect(store), (inner) => EffectPlugin.install(inner, attached)),
      store.adapter
    )
    return Object.assign(made, Operations.make(HookContext.route(target.hooks, Store.resource(made))))
  }
