/**
 * The Auto adapter for the Promise API. Each entry point binds it to its own storages.
 */
import * as Either from "effect/Either"
import * as Options from "../internal/Options.js"
import * as AutoSelection from "../platform/AutoSelection.js"
import * as Detect from "../platform/Detect.js"
import * as Adapter from "./Adapter.js"

/** The options of `createAutoAdapter`. */
export type AutoOptions<L = boolean> = AutoSelection.AutoOptions<Adapter.Adapter, L>

/** The best of these storages that the environment allows. */
export const autoAdapter = <L extends AutoSelection.Logging>(
  options: AutoOptions<L>,
  storages: AutoSelection.Storages
): Adapter.Adapter => {
  Options.assert("createAutoAdapter", options, AutoSelection.rules(Adapter.rule))
  const choice = AutoSelection.choose(options, Detect.detect, storages, (own, fits, next) =>
    fits(own.description) ? Either.right({ own }) : next()
  )
  const chosen = Either.getOrThrowWith(choice, (error) => error)
  return "own" in chosen ? chosen.own : Adapter.fromLayer(chosen.layer, chosen.description)
}
