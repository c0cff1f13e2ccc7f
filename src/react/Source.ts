/**
 * Whatever a provider is given, as one Promise API.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Offline } from "../adapters/offline/Offline.js"
import * as Runtimes from "../effect/Runtimes.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Operations from "../promise/Operations.js"
import * as Resource from "../promise/Resource.js"
import * as Store from "../promise/Store.js"
import type { ContentRegistry } from "../registry/ContentRegistry.js"
import { ContentStore } from "../store/ContentStore.js"
import type * as EffectStore from "../store/Store.js"

/** An Effect runtime that provides `ContentStore` or `ContentRegistry`. */
export type ContentRuntime = Runtimes.Providing<ContentStore> | Runtimes.Providing<ContentRegistry>

/** A store or a registry of the Promise API, or an Effect runtime. */
export type ContentSource = Operations.Operations | ContentRuntime

/** What the hooks work with. */
export interface Source {
  readonly operations: Operations.Operations
  /** The store's syncing, which is none unless its adapter is the Offline adapter. */
  readonly offline: Pick<Resource.Resource<Option.Option<Offline["Type"]>>, "run" | "listen">
}

// Named by its key, so that a page with no registry loads none.
const Registry = /* @__PURE__ */ Context.GenericTag<EffectStore.Operations>("rex-content/ContentRegistry")

const contextOf = (runtime: ContentRuntime): Effect.Effect<Context.Context<never>, ContentError> =>
  Effect.mapError(Runtimes.contextOf<never>(runtime), (error) => toContentError(error))

const fromRuntime = (runtime: ContentRuntime): Source => {
  const provided = Effect.flatMap(contextOf(runtime), (context) => {
    const found = Option.orElse(Context.getOption(context, ContentStore), () => Context.getOption(context, Registry))
    return Option.isSome(found)
      ? Effect.succeed(found.value)
      : Effect.fail(
          Failure.badArgument("The runtime provides neither ContentStore nor ContentRegistry. Add one to its Layer.")
        )
  })
  const offline = Effect.map(contextOf(runtime), (context) =>
    Option.flatMap(Context.getOption(context, ContentStore), (store) => store.service(Offline))
  )
  return { operations: Operations.make(Resource.make("store", provided)), offline: Resource.make("store", offline) }
}

const offlineOf = (operations: Operations.Operations): Source["offline"] => {
  if (!Store.isStore(operations)) return Resource.make("registry", Effect.succeedNone)
  const { listen, run } = Store.resource(operations)
  return {
    run: (use, options) => run((store) => use(store.service(Offline)), options),
    listen: (subscribe, listener, options) => listen((store) => subscribe(store.service(Offline)), listener, options)
  }
}

/** The source in one shape. It owns nothing: whoever made the store or the runtime disposes of it. */
export const make = (given: ContentSource): Source => {
  if (typeof given === "object" && given !== null) {
    if ("read" in given) return { operations: given, offline: offlineOf(given) }
    if (Runtimes.isRuntime(given)) return fromRuntime(given)
  }
  throw Failure.badArgument("ContentProvider needs a store, a registry or a runtime.")
}
