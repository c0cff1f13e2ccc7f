/**
 * Schemas by content type or glob, which can be added while the store runs.
 */
import type * as Layer from "effect/Layer"
import * as Options from "../../internal/Options.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Plugin from "../../registry/Plugin.js"
import type { ContentStore } from "../../store/ContentStore.js"
import * as Schemas from "./Schemas.js"
import { Validation } from "./Validation.js"

export type { ValidationPluginOptions } from "./Schemas.js"
export type { Selector, Service, Verdict } from "./Validation.js"

/** The plugin `validation`. */
export const make = (options: Schemas.ValidationPluginOptions = {}): Plugin.Plugin =>
  Schemas.plugin(() => Schemas.make(options), Options.assert("the validation plugin", options, Schemas.rules))

/** The store in the context with this plugin, and its service. */
export const layer = (
  options?: Schemas.ValidationPluginOptions
): Layer.Layer<Validation | ContentStore, ContentError, ContentStore> =>
  Plugin.layerService(Validation, () => [make(options)])
