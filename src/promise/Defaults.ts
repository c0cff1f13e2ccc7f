/**
 * The Auto adapter for the Promise API. Each entry point binds it to its own storages.
 */
import * as Either from "effect/Either"
import * as Options from "../internal/Options.js"
import * as Choice from "../platform/Choice.js"
import * as Detect from "../platform/Detect.js"
import * as Adapter from "./Adapter.js"

/** The options of `createAutoAdapter`. */
export type AutoOptions = Choice.AutoOptions<Adapter.Adapter>

/** The best of these storages that the environment allows. */
export const autoAdapter = (options: AutoOptions, storages: Choice.Storages): Adapter.Adapter => {
  Options.assert("createAutoAdapter", options, Choice.rules(Adapter.rule))
  const chosen = Either.getOrThrowWith(Choice.choose(options, Detect.detect, storages), (error) => error)
  return "own" in chosen ? chosen.own : Adapter.fromLayer(chosen.layer, chosen.description)
}
