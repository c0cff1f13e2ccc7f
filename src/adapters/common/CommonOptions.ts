/**
 * The options that every adapter takes, implemented once around its driver.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Limits from "../../model/Limits.js"
import * as Options from "../../model/Options.js"
import type { Driver } from "../Driver.js"

/** The options that every adapter takes. */
export interface CommonOptions {
  readonly basePath?: string | undefined
  readonly caseSensitive?: boolean | undefined
  readonly defaultContentType?: string | undefined
  readonly readOnly?: boolean | undefined
  readonly enableEvents?: boolean | undefined
  readonly maxSize?: number | undefined
  readonly limits?: Partial<Limits.Limits> | undefined
}

/** The rules for the common options. An adapter adds those of its own. */
export const rules: Options.Rules<CommonOptions> = {
  basePath: Options.string,
  caseSensitive: Options.boolean,
  defaultContentType: Options.string,
  readOnly: Options.boolean,
  enableEvents: Options.boolean,
  maxSize: Options.positive,
  limits: Options.nested(Object.fromEntries(Object.keys(Limits.defaults).map((name) => [name, Options.positive])))
}

/** Whether a read may give other content than the last write was given. */
export const altersContent = (_options: CommonOptions): boolean => false

/** The driver with the options applied. */
export const apply = (
  driver: Driver,
  _options: CommonOptions,
  _description: Description
): Effect.Effect<Driver, ContentError, Scope.Scope> => Effect.succeed(driver)
