/**
 * Keeps every state of every entry, and backs the options `version`, `createVersion`, `versionId` and `softDelete`.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { ContentAdapter, type Service } from "../../adapters/ContentAdapter.js"
import * as Options from "../../internal/Options.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Middleware from "../Middleware.js"
import * as Offer from "../Offer.js"
import * as Archive from "./Archive.js"
import * as Browsing from "./Browsing.js"
import { History } from "./History.js"
import * as Recorder from "./Recorder.js"
import * as Tracking from "./Tracking.js"

/** Options of `withVersioning`. */
export interface VersioningOptions {
  /** The most versions to keep of each entry, the present one included. All by default. */
  readonly maxVersions?: number | undefined
  /** Where history is kept. Beside the content by default. */
  readonly storage?: Layer.Layer<ContentAdapter, ContentError> | "memory" | "localStorage" | undefined
  /** Keeps apart the histories of stores that share one `storage`. */
  readonly namespace?: string | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<VersioningOptions> = {
  maxVersions: Options.positive,
  storage: Options.either(Options.oneOf("memory", "localStorage"), { expected: "an adapter", test: Layer.isLayer }),
  namespace: {
    expected: "a name made of letters, digits and _ + . -",
    test: (name) => /^\w[\w+.-]*$/.test(String(name))
  }
}

const open = (storage: NonNullable<VersioningOptions["storage"]>): Effect.Effect<Service, ContentError, Scope.Scope> =>
  Effect.promise(async () => {
    if (typeof storage !== "string") return storage
    const { localStorage, memory } = await import("../../adapters/lazy.js")
    return storage === "memory" ? memory() : localStorage({ keyPrefix: "rex-history:" })
  }).pipe(Effect.flatMap(Layer.build), Effect.map(Context.get(ContentAdapter)))

const passThrough: Middleware.Instance = { handle: (_, next) => next }

/** Like `withVersioning`. With `wherePossible`, a store that has no room for history is left without. */
export const make = (options: VersioningOptions, wherePossible: boolean): Middleware.Middleware =>
  Middleware.scoped({
    name: "withVersioning",
    start: (adapter) =>
      Effect.gen(function* () {
        const { maxVersions, namespace, storage } = options
        const { capabilities, constraints, name } = adapter.description
        if (storage === undefined && (constraints.versions || !constraints.privateFolder)) {
          if (wherePossible || (constraints.versions && maxVersions === undefined)) return passThrough
          return yield* Failure.unsupported(name, "versioning", 'It has no room for history. Give a "storage".')
        }
        const keeper = storage === undefined ? adapter : yield* open(storage)
        const root = keeper.description.constraints.privateFolder ? `${ContentUri.privateFolder}/history` : "history"
        const archive = Archive.make(keeper, namespace ? `${root}/of/${namespace}` : root, constraints.caseSensitive)
        const recorder = Recorder.make(adapter, archive, maxVersions ?? Number.POSITIVE_INFINITY)
        return {
          handle: Tracking.make(archive, recorder, capabilities),
          services: Offer.make(History, (store: Browsing.Caller) =>
            Browsing.make(store, archive, recorder, constraints)
          )
        }
      })
  })

/** Records each state that an entry takes, and each that a change replaces. `store.service(History)` gives them. */
export const withVersioning = (options: VersioningOptions = {}): Middleware.Middleware =>
  make(Options.assert("withVersioning", options, rules), false)
