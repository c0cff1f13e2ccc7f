/**
 * The options that every adapter takes, implemented once as wrappers around its driver. An option that is not set adds
 * no wrapper, and loads no code.
 *
 * From the outside in: logging, timeout, hooks and schema, letter case, formats, the lock, concurrency, prefix.
 */

import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import { load } from "../../internal/Load.js"
import * as LogOptions from "../../internal/LogOptions.js"
import * as Options from "../../internal/Options.js"
import type { CapabilityName, Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Limits from "../../model/Limits.js"
import type { Driver } from "../Driver.js"
import * as HookOptions from "./HookOptions.js"
import type * as Logging from "./Logging.js"

/** The options that every adapter takes. */
export interface CommonOptions extends HookOptions.Hooks {
  /** A folder to treat as the root. Nothing outside it is seen or changed. */
  readonly basePath?: string | undefined
  /** With false, names that differ only in letter case are one entry, which keeps its first spelling. */
  readonly caseSensitive?: boolean | undefined
  /** The type of an entry whose name implies none. */
  readonly defaultContentType?: string | undefined
  /** How files hold their fields, by glob. The first match wins, and without one only Markdown has frontmatter. */
  readonly formats?: File.Formats | undefined
  readonly readOnly?: boolean | undefined
  /** The most calls that the back end gets at once. */
  readonly concurrency?: number | undefined
  /** How long one call may take. For a stream, how long the back end may make no progress. */
  readonly timeout?: Duration.DurationInput | undefined
  readonly enableEvents?: boolean | undefined
  /** Logs each call with its URI, outcome and duration, and never its content. An object is as for `withLogging`. */
  readonly logging?: boolean | LogOptions.LogOptions<Logging.Fields> | undefined
  /** The largest entry that may be written, in bytes. */
  readonly maxSize?: number | undefined
  readonly limits?: Partial<Limits.Limits> | undefined
}

/** The rules for the common options. An adapter adds those of its own. */
export const rules: Options.Rules<CommonOptions> = {
  basePath: Options.string,
  caseSensitive: Options.boolean,
  defaultContentType: { expected: "a media type such as text/markdown", test: ContentType.isValid },
  formats: { expected: 'an object that maps globs to "frontmatter", "data" or "plain"', test: File.isFormats },
  readOnly: Options.boolean,
  concurrency: Options.positive,
  timeout: Options.duration,
  enableEvents: Options.boolean,
  logging: Options.either(Options.boolean, Options.nested(LogOptions.rules)),
  maxSize: Options.positive,
  limits: Options.nested(Object.fromEntries(Object.keys(Limits.defaults).map((name) => [name, Options.positive]))),
  validateContent: Options.boolean,
  contentSchema: Options.object,
  beforeRead: Options.callback,
  afterRead: Options.callback,
  beforeWrite: Options.callback,
  afterWrite: Options.callback,
  beforeDelete: Options.callback,
  afterDelete: Options.callback,
  extensions: Options.object
}

/**
 * The capabilities of its own that a driver loses to these options. A hook needs each entry whole, and a move whose
 * content it changes is a write and a delete.
 */
export const withdrawn = (options: CommonOptions): ReadonlyArray<CapabilityName> => {
  if (HookOptions.altersContent(options)) return ["streams", "move"]
  return HookOptions.seesReads(options) || HookOptions.seesWrites(options) ? ["streams"] : []
}

/** The driver with the options applied. */
export const apply = (
  bare: Driver,
  options: CommonOptions,
  { capabilities, constraints }: Description
): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { basePath = "", concurrency = Number.POSITIVE_INFINITY, logging, timeout } = options
    if (options.validateContent && options.contentSchema === undefined) {
      const message = '"validateContent" has nothing to check against. Give a "contentSchema".'
      return yield* Effect.fail(Failure.badArgument(message))
    }
    const prefix = yield* Eithers.toEffect(ContentUri.parseFolder(basePath, constraints.limits))
    const wrappers = load("the adapter's options", () => import("./lazy.js"))
    let driver = bare
    if (prefix !== "") driver = (yield* wrappers).PathMapping.below(driver, prefix)
    if (Number.isFinite(concurrency)) driver = (yield* wrappers).Throttling.concurrency(driver, concurrency)
    if (driver.exclusive) driver = (yield* wrappers).Exclusive.apply(driver)
    if (options.formats !== undefined && bare.ownFormats?.() !== options.formats) {
      const { FormatsBelow, Reformat } = yield* wrappers
      const inner = FormatsBelow.follow(() => bare.ownFormats?.(), prefix)
      driver = Reformat.apply(driver, { inner, outer: () => ({ capabilities, constraints }) })
    }
    if (options.caseSensitive === false) driver = (yield* wrappers).CaseInsensitive.apply(driver)
    if (HookOptions.isAny(options)) driver = (yield* wrappers).Hooks.apply(driver, options, constraints)
    if (timeout !== undefined) driver = (yield* wrappers).Throttling.timeout(driver, Duration.toMillis(timeout))
    return logging ? (yield* wrappers).Logging.apply(driver, logging) : driver
  })
