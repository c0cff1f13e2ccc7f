/**
 * The factories that depend on the platform, written once. Each entry point binds them to its own storages.
 */
import * as Either from "effect/Either"
import * as Options from "../../model/Options.js"
import * as Choice from "../../platform/Choice.js"
import * as Detect from "../../platform/Detect.js"
import * as Adapter from "./Adapter.js"
import * as Store from "./Store.js"

/** The options of `createAutoAdapter`. */
export type AutoOptions = Choice.AutoOptions<Adapter.Adapter>

/** The best of these storages that the environment allows. */
export const autoAdapter = (options: AutoOptions, storages: Choice.Storages): Adapter.Adapter => {
  Options.assert("createAutoAdapter", options, Choice.rules(Adapter.rule))
  const chosen = Either.getOrThrowWith(Choice.choose(options, Detect.detect, storages), (error) => error)
  return "own" in chosen ? chosen.own : Adapter.fromLayer(chosen.layer, chosen.description)
}

/** A store, over the platform's adapter if the options name none. */
export const contentStore = (options: Store.StoreOptions, usual: () => Adapter.Adapter): Store.Store => {
  const { adapter } = Options.assert("createContentStore", options, {
    adapter: Adapter.rule,
    middleware: Options.listOf(Options.callback)
  })
  return Store.createContentStore({ ...options, adapter: adapter ?? usual() })
}
