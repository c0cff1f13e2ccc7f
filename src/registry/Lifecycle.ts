/**
 * What a plugin is, the order in which plugins start, and how one starts and stops.
 */

import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import { isMiddleware, type Middleware } from "../middleware/Middleware.js"
import { type ContentError, messageOf, PluginError } from "../model/ContentError.js"
import type { Host } from "./Host.js"

/** What a plugin adds while it runs. */
export interface Instance {
  /** `store.service(Tag)` and `registry.service(Tag)` find them. */
  readonly services?: Context.Context<never> | undefined
  /** Called for each store, with its id in the registry if it has one. */
  readonly middleware?: ((storeId: string | undefined) => Middleware) | undefined
}

/** An extension of a store or a registry. Its parts run in the order in which they are listed here. */
export interface Plugin {
  readonly name: string
  readonly version?: string | undefined
  /** The names, or the ids, of plugins that must start first. */
  readonly dependencies?: ReadonlyArray<string> | undefined
  /** Gets the options that the plugin was registered with. */
  configure?(options: Readonly<Record<string, unknown>>): Callback.Awaitable<unknown>
  /** What it acquires is released when the plugin stops, or fails to install. */
  start?(host: Host): Effect.Effect<Instance, unknown, Scope.Scope>
  /** Goes outside each store's own middleware. The first is outermost. */
  readonly middleware?: Middleware | ReadonlyArray<Middleware> | undefined
  onInstall?(host: Host): Callback.Awaitable<unknown>
  /** What `getFeature` looks in. */
  getFeatures?(host: Host): Readonly<Record<string, unknown>>
  onUninstall?(host: Host): Callback.Awaitable<unknown>
}

/** A plugin as it was registered. */
export interface Entry {
  readonly id: string
  readonly plugin: Plugin
  readonly options: Readonly<Record<string, unknown>>
}

const { callback, either, listOf, object, required, string } = Options
const middleware: Options.Rule = { expected: "a middleware", test: isMiddleware }
const rules: Options.Rules<Plugin> = {
  name: required(string),
  version: string,
  dependencies: listOf(string),
  configure: callback,
  start: callback,
  middleware: either(middleware, listOf(middleware)),
  onInstall: callback,
  getFeatures: callback,
  onUninstall: callback
}

/** The error about a plugin. */
export const failure = (plugin: string, message: string, cause?: unknown): PluginError =>
  new PluginError({ plugin, message, cause })

/** Checks a plugin. It may have members of its own, and may inherit ours from a class. */
export const entry = (id: string, plugin: Plugin, options?: Entry["options"]): Either.Either<Entry, ContentError> =>
  Either.gen(function* () {
    const known = Object.keys(rules).map((name) => [name, plugin?.[name as keyof Plugin]])
    // An id will do for a name.
    yield* Options.check("A plugin", { ...Object.fromEntries(known), name: plugin?.name ?? id }, rules)
    yield* Options.check("registerPlugin", { id, options }, { id: required(string), options: object })
    if (options !== undefined && plugin.configure === undefined) {
      return yield* Either.left(failure(id, `The plugin "${id}" has no configure(). Leave the options out.`))
    }
    return { id, plugin, options: options ?? {} }
  })

/** The entry that a dependency means. An id wins over a name. */
export const findEntry = <E extends Entry>(entries: ReadonlyArray<E>, name: string): E | undefined =>
  entries.find(({ id }) => id === name) ?? entries.find(({ plugin }) => plugin.name === name)

/** The entries with each after its dependencies, and otherwise as given. Those in `running` have started already. */
export const order = <E extends Entry>(
  entries: ReadonlyArray<E>,
  running: ReadonlyArray<E>,
  all: ReadonlyArray<E> = [...running, ...entries]
): Either.Either<Array<E>, PluginError> => {
  const done = new Set(running)
  const visit = (each: E, path: ReadonlyArray<E>): PluginError | undefined => {
    if (done.has(each)) return undefined
    if (path.includes(each)) {
      const circle = [...path.slice(path.indexOf(each)), each].map(({ id }) => id).join(" -> ")
      return failure(each.id, `Plugins have a circular dependency: ${circle}. Remove one of these dependencies.`)
    }
    if (findEntry(all, each.id) !== each) return failure(each.id, `The plugin "${each.id}" is given twice. Remove one.`)
    for (const name of each.plugin.dependencies ?? []) {
      const needed = findEntry(all, name)
      const message = `The plugin "${each.id}" needs the missing plugin "${name}". Add "${name}", or remove "${each.id}".`
      const fault = needed
        ? visit(needed, [...path, each])
        : new PluginError({ plugin: each.id, message, context: { dependency: name } })
      if (fault !== undefined) return fault
    }
    done.add(each)
    return undefined
  }
  for (const each of entries) {
    const fault = visit(each, [])
    if (fault !== undefined) return Either.left(fault)
  }
  return Either.right(Array.from(done).slice(running.length))
}

/** All that a plugin adds to its host. */
export interface Additions {
  readonly services: Context.Context<never> | undefined
  readonly middleware: (storeId: string | undefined) => ReadonlyArray<Middleware>
}

/** Puts additions in place until the Scope closes. */
export type Attach = (additions: Additions) => Effect.Effect<void, ContentError, Scope.Scope>

/** A plugin that has started. */
export interface Running {
  /** Whatever `onUninstall` does, the plugin is gone afterwards. */
  readonly stop: Effect.Effect<void, PluginError>
}

const asPluginError = <A, R>(
  id: string,
  step: string,
  effect: Effect.Effect<A, unknown, R>
): Effect.Effect<A, PluginError, R> =>
  Effect.catchAllCause(effect, (cause) => {
    if (Cause.isInterruptedOnly(cause)) return Effect.failCause(cause as Cause.Cause<never>)
    const thrown = Cause.squash(cause)
    return Effect.fail(
      failure(id, `The plugin "${id}" failed to ${step}, and was removed. ${messageOf(thrown)}`, thrown)
    )
  })

/** Starts a plugin. If any step fails, all that the earlier ones did is undone. */
export const start = (
  { id, options, plugin }: Entry,
  host: Host,
  attach: Attach
): Effect.Effect<Running, PluginError> =>
  Effect.flatMap(Scope.make(), (scope) => {
    const steps = Effect.gen(function* () {
      yield* Callback.run("configure", () => plugin.configure?.(options))
      const instance: Instance = plugin.start ? yield* plugin.start(host) : {}
      yield* attach({
        services: instance.services,
        middleware: (storeId) => [plugin.middleware ?? [], instance.middleware?.(storeId) ?? []].flat()
      })
      yield* Callback.run("onInstall", () => plugin.onInstall?.(host))
    })
    const close = Scope.close(scope, Exit.void)
    const uninstall = Callback.run("onUninstall", () => plugin.onUninstall?.(host))
    return asPluginError(id, "install", Scope.extend(steps, scope)).pipe(
      Effect.onError(() => close),
      Effect.as({ stop: Effect.asVoid(asPluginError(id, "uninstall", Effect.ensuring(uninstall, close))) })
    )
  })

/** Stops a plugin and logs its error, where there is no caller to fail. */
export const stopQuietly = ({ stop }: Running): Effect.Effect<void> =>
  Effect.catchAll(stop, ({ message }) => Effect.logWarning(message))

/** A service that a plugin offers, or the error that says it is missing. */
export const service = <Id, Value>(
  holder: Pick<Host, "service">,
  tag: Context.Tag<Id, Value>
): Effect.Effect<Value, PluginError> =>
  Effect.suspend(() => {
    const found = holder.service(tag)
    if (Option.isSome(found)) return Effect.succeed(found.value)
    const name = tag.key.slice(tag.key.lastIndexOf("/") + 1)
    return Effect.fail(failure(name, `No plugin offers ${name} here. Install the plugin that does.`))
  })
