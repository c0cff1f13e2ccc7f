/**
 * The options of `withLogging` and of an adapter's `logging`. They are apart from `Log`, which a page loads on demand.
 */
import * as Predicate from "effect/Predicate"
import * as Options from "./Options.js"

/** How much a line matters. */
export type Level = "debug" | "info" | "warn" | "error"

/** Which lines to log, and where. */
export interface LogOptions<Fields> {
  /** The lowest level to log. By default `info`, or what Effect's minimum level is if there is no `logger`. */
  readonly level?: Level | undefined
  /**
   * Takes the lines in place of Effect's Logger: `console`, an object like it, or one function for all levels. A level
   * that has no method goes to `log`, if there is one.
   */
  readonly logger?:
    | { readonly [Name in Level | "log"]?: (message: string, fields: Fields) => unknown }
    | ((message: string, fields: Fields & { readonly level: Level }) => unknown)
    | undefined
}

/** The levels, from the lowest. */
export const names: ReadonlyArray<Level> = ["debug", "info", "warn", "error"]

/** The rules for the options. */
export const rules: Options.Rules<LogOptions<never>> = {
  level: Options.oneOf(...names),
  logger: {
    expected: "a function, or an object with any of the methods debug, info, warn, error and log",
    test: (value) =>
      typeof value === "function" ||
      [...names, "log"].some((name) => Predicate.hasProperty(value, name) && typeof value[name] === "function")
  }
}
