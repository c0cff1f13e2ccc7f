/**
 * What the platform Layers share: they find the environment, start an adapter, and put a store on it.
 */

import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { ContentAdapter } from "../adapters/ContentAdapter.js"
import type * as CommonOptions from "../adapters/common/CommonOptions.js"
import * as Member from "../adapters/composite/Member.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type { ContentError } from "../model/ContentError.js"
import { Environment } from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import * as Builtins from "../registry/Builtins.js"
import * as ContentStore from "../store/ContentStore.js"
import * as AutoSelection from "./AutoSelection.js"
import * as Detect from "./Detect.js"

/** What every platform Layer takes, beside the options of its usual adapter. */
export interface PlatformOptions extends ContentStore.StoreOptions {
  /** An adapter to use in place of the platform's own. */
  readonly adapter?: AutoSelection.AdapterLayer | undefined
}

/** A ready store, the environment, and what a registry discovers. */
export type Services = ContentStore.ContentStore | ContentAdapter | Environment | Builtins.Builtins

/** One platform. */
interface Definition<Own> {
  readonly name: string
  /** The rules for the options of its usual adapter. */
  readonly rules: Options.Rules<Own>
  readonly adapter: (options: Own) => AutoSelection.AdapterLayer
  /** Its built-ins, around the store's own adapter. */
  readonly builtins: (running: Builtins.Blueprint) => Builtins.Service
}

/** A platform's Layer. */
export const layer = <Own extends object>(
  platform: Definition<Own>,
  options: Own & PlatformOptions
): Layer.Layer<Services, ContentError> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      const rules = { ...platform.rules, adapter: AutoSelection.layerRule, middleware: Options.callback }
      const {
        adapter: given,
        middleware,
        ...own
      } = yield* Eithers.toEffect(Options.check(platform.name, options, rules))
      const [unused] = Object.entries(own).find(([, value]) => value !== undefined) ?? []
      if (given !== undefined && unused !== undefined) {
        return yield* Failure.badArgument(`${platform.name} cannot apply "${unused}" to your "adapter". Set it there.`)
      }
      const environment = yield* Detect.current
      const adapter = yield* Member.startAsIs(given ?? platform.adapter(own as Own)).pipe(
        Effect.provideService(Environment, environment)
      )
      const context = Context.add(Context.make(Environment, environment), ContentAdapter, adapter)
      const store = yield* Effect.provide(ContentStore.make({ middleware }), context)
      const running = { layer: Layer.succeed(ContentAdapter, adapter), description: adapter.description }
      return context.pipe(
        Context.add(ContentStore.ContentStore, store),
        Context.add(Builtins.Builtins, Builtins.within(platform.builtins(running), environment))
      )
    })
  )

/** A platform's Layer, with options that are read when it is built. They win over the fixed ones. */
export const layerConfig = <A extends object>(
  make: (options: A) => Layer.Layer<Services, ContentError>,
  config: Config.Config.Wrap<A>,
  fixed: A
): Layer.Layer<Services, ContentError | ConfigError> =>
  Layer.unwrapEffect(
    Effect.map(Config.unwrap(config), (read) =>
      make({ ...fixed, ...Object.fromEntries(Object.entries(read).filter(([, value]) => value !== undefined)) })
    )
  )

/** A setting that may be left out. One that is there and malformed still fails. */
export const optional = <A>(config: Config.Config<A>): Config.Config<A | undefined> =>
  Config.withDefault(config, undefined)

/** The settings that every platform reads by default. */
export const commonConfig = (): Config.Config<CommonOptions.CommonOptions> =>
  Config.all({
    basePath: optional(Config.string("REX_BASE_PATH")),
    readOnly: optional(Config.boolean("REX_READ_ONLY")),
    maxSize: optional(Config.integer("REX_MAX_SIZE")),
    timeout: optional(Config.duration("REX_TIMEOUT"))
  })
