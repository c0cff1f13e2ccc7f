/**
 * A store with the usual middleware, in an order that is safe.
 */
import * as Validator from "../formats/Validator.js"
import * as Options from "../internal/Options.js"
import type { Middleware } from "../middleware/Middleware.js"
import { type AccessPolicy, withAccessControl } from "../middleware/withAccessControl.js"
import { type CachingOptions, withCaching } from "../middleware/withCaching.js"
import { type ErrorHandlingOptions, withErrorHandling } from "../middleware/withErrorHandling.js"
import { type LoggingOptions, withLogging } from "../middleware/withLogging.js"
import { type MetricsOptions, withMetrics } from "../middleware/withMetrics.js"
import { type TimestampsOptions, withTimestamps } from "../middleware/withTimestamps.js"
import { withValidation } from "../middleware/withValidation.js"
import type { Adapter } from "./Adapter.js"
import { createContentStore, type Store } from "./Store.js"
import type { StoreMiddleware } from "./StoreMiddleware.js"

/** The parts of a standard store, from the outermost in. True turns one on with its defaults, and false off. */
export interface StandardStoreOptions {
  readonly logging?: boolean | LoggingOptions | undefined
  readonly metrics?: boolean | MetricsOptions | undefined
  /** On by default. */
  readonly errorHandling?: boolean | ErrorHandlingOptions | undefined
  readonly accessControl?: AccessPolicy | undefined
  /** Middleware of your own. */
  readonly middleware?: ReadonlyArray<StoreMiddleware> | undefined
  readonly timestamps?: boolean | TimestampsOptions | undefined
  /** What every write is checked against. */
  readonly schema?: Validator.ContentSchema | undefined
  /** On by default. */
  readonly caching?: boolean | CachingOptions | undefined
}

const rules = (): Options.Rules<StandardStoreOptions> => {
  const toggle = Options.either(Options.boolean, Options.object)
  return {
    logging: toggle,
    metrics: toggle,
    errorHandling: toggle,
    accessControl: Options.object,
    middleware: Options.listOf(Options.callback),
    timestamps: toggle,
    schema: Validator.rule,
    caching: toggle
  }
}

const toggled = <A>(make: (options?: A) => Middleware, setting: boolean | A = false): ReadonlyArray<Middleware> =>
  typeof setting === "boolean" ? (setting ? [make()] : []) : [make(setting)]

/** A store that caches reads and retries passing failures, with whatever else the options turn on. */
export const createStandardStore = (adapter: Adapter, options: StandardStoreOptions = {}): Store => {
  const {
    accessControl,
    caching = true,
    errorHandling = true,
    schema
  } = Options.assert("createStandardStore", options, rules())
  return createContentStore({
    adapter,
    middleware: [
      ...toggled(withLogging, options.logging),
      ...toggled(withMetrics, options.metrics),
      ...toggled(withErrorHandling, errorHandling),
      ...(accessControl ? [withAccessControl(accessControl)] : []),
      ...(options.middleware ?? []),
      ...toggled(withTimestamps, options.timestamps),
      ...(schema ? [withValidation(schema)] : []),
      ...toggled(withCaching, caching)
    ]
  })
}
