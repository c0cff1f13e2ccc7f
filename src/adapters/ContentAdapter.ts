/**
 * The service that every back end provides, and the way to make one. `Driver` states the contract.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Capabilities from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Limits from "../model/Limits.js"
import * as CommonOptions from "./common/CommonOptions.js"
import * as Derive from "./common/Derive.js"
import * as Events from "./common/Events.js"
import * as Files from "./common/Files.js"
import * as Guard from "./common/Guard.js"
import * as HookOptions from "./common/HookOptions.js"
import type { Derivable, Driver, Essentials, Extras, Maybe, Traits, Watch } from "./Driver.js"

export type { CommonOptions } from "./common/CommonOptions.js"
export type * from "./Driver.js"

/** A completed back end. It takes canonical paths and checked content, so programs use a `ContentStore` over it. */
export interface Service extends Essentials, Derivable, Maybe<Extras> {
  readonly description: Capabilities.Description
  /** Settles `description`, where that depends on the back end. */
  readonly learnFormats?: Driver["learnFormats"]
  /** Settles the conditions in `description.capabilities`. Run it before a change is planned on them. */
  readonly learnCapabilities?: Driver["learnCapabilities"]
  /** Whether it takes a write's conditions with `bestEffort`, where it lacks `conditionalWrites`. */
  readonly triesConditions?: Driver["triesConditions"]
  /** Calls the listener on every change that this adapter makes or detects, in the order of subscription. */
  readonly subscribe: Watch
  /** Services for what only this back end does. */
  readonly services: Context.Context<never>
}

/** The place where a store keeps its content. */
export class ContentAdapter extends Context.Tag("rex-content/ContentAdapter")<ContentAdapter, Service>() {}

const changing: ReadonlyArray<Capabilities.Capability> = [
  ...(["write", "delete", "move", "copy"] as const),
  ...(["transactions", "conditionalWrites", "conditionalDeletes"] as const)
]

/** What an adapter with these traits and options can do. */
export const describe = (traits: Traits, options: CommonOptions.CommonOptions = {}): Capabilities.Description => {
  const can = new Set(traits.capabilities).add("read").add("write").add("delete").add("list")
  can.add("exists").add("query").add("copy")
  if (traits.exclusive) can.add("conditionalWrites").add("conditionalDeletes")
  for (const name of CommonOptions.withdrawn(options)) can.delete(name)
  if (can.has("conditionalDeletes")) can.add("move")
  if (options.enableEvents === false) can.delete("watch")
  if (options.readOnly) for (const name of changing) can.delete(name)
  return {
    id: traits.id ?? traits.name.toLowerCase(),
    name: traits.name,
    schemes: traits.schemes ?? [],
    latency: traits.latency ?? "local",
    capabilities: Object.fromEntries(
      Capabilities.names.map((name) => [name, can.has(name)])
    ) as Capabilities.Capabilities,
    constraints: {
      readOnly: options.readOnly ?? false,
      caseSensitive: options.caseSensitive ?? true,
      maxSize: options.maxSize,
      limits: limitsOf(options),
      ...(options.formats && { formats: options.formats }),
      defaultContentType: options.defaultContentType,
      encoding: traits.encoding,
      authentication: traits.authentication ?? false,
      privateFolder: traits.privateFolder ?? true,
      versions: traits.versions ?? false
    },
    ...(traits.locations && { locations: traits.locations.map((location) => below(location, options.basePath)) })
  }
}

const below = (location: Capabilities.Location, basePath = ""): Capabilities.Location => {
  const folder = Either.getOrElse(ContentUri.parseFolder(basePath), () => "")
  return folder === "" ? location : { prefix: `${location.prefix}${folder}/` }
}

const limitsOf = ({ formats, limits, maxSize = 0 }: CommonOptions.CommonOptions): Limits.Limits => ({
  ...Limits.defaults,
  // Whoever allows larger entries with `maxSize` also wants to be able to read them.
  entryBytes: Math.max(maxSize, Limits.defaults.entryBytes),
  ...(Object.values(formats ?? {}).includes("data") && { metadataBytes: Limits.dataFileBytes }),
  ...limits
})

/** The constraints, with formats that are looked up at each use. */
const following = (
  constraints: Capabilities.Constraints,
  formats: () => Capabilities.Constraints["formats"]
): Capabilities.Constraints => Object.defineProperty({ ...constraints }, "formats", { get: formats, enumerable: true })

/** Completes a driver: applies the common options, derives what it lacks, and refuses what it does not declare. */
export const make = (
  driver: Driver,
  options: CommonOptions.CommonOptions = {},
  /** The back end's formats from `basePath` on, if they are not known before the first call. */
  inherited?: () => Capabilities.Constraints["formats"]
): Effect.Effect<Service, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const description = describe(driver, options)
    const { constraints } = description
    const bare = Files.complete(
      driver,
      following(constraints, () => driver.ownFormats?.())
    )
    const seen = inherited && options.formats === undefined ? following(constraints, inherited) : constraints
    const configured = yield* CommonOptions.apply(bare, options, { ...description, constraints: seen })
    const reporting = yield* Events.apply(configured, {
      isEnabled: options.enableEvents !== false,
      readsWhatIsWritten: !HookOptions.altersContent(options) && !HookOptions.seesReads(options)
    })
    // The wrappers above hold this one object, so it is updated in place.
    const learnCapabilities =
      driver.learnCapabilities &&
      Effect.tap(driver.learnCapabilities, (capabilities) =>
        Effect.sync(() =>
          Object.assign(description.capabilities, describe({ ...driver, capabilities }, options).capabilities)
        )
      )
    const guarded = Guard.apply({ ...reporting, learnCapabilities }, description)
    const { createDirectory, move, services = Context.empty(), transact, write, writeStream } = guarded
    return {
      ...{ write, delete: guarded.delete, move, transact, writeStream, createDirectory },
      ...Derive.reads(configured),
      ...(driver.learnFormats && { learnFormats: driver.learnFormats }),
      ...(learnCapabilities && !constraints.readOnly && { learnCapabilities }),
      ...(driver.triesConditions && { triesConditions: driver.triesConditions }),
      description,
      subscribe: reporting.watch,
      services
    }
  })

/** An adapter as a Layer. The driver's resources last as long as the Layer's Scope. */
export const layer = <E, R>(
  driver: Effect.Effect<Driver, E, R>,
  options?: CommonOptions.CommonOptions
): Layer.Layer<ContentAdapter, E | ContentError, Exclude<R, Scope.Scope>> =>
  Layer.scoped(
    ContentAdapter,
    Effect.flatMap(driver, (made) => make(made, options))
  )
