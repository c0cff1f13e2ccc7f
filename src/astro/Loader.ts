/**
 * `rexLoader`: its options, its first load, and live reload in `astro dev`.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Options from "../internal/Options.js"
import * as Render from "../markdown/Render.js"
import { ContentOperationError, messageOf } from "../model/ContentError.js"
import * as Operations from "../promise/Operations.js"
import * as RegistryResource from "../promise/RegistryResource.js"
import * as Resource from "../promise/Resource.js"
import * as Address from "../registry/Address.js"
import type * as Store from "../store/Store.js"
import * as Collection from "./Collection.js"
import type { Loader, LoaderContext } from "./Context.js"

/** Options of `rexLoader`. */
export interface RexLoaderOptions extends Collection.CollectionOptions {
  /** A store or a registry, of either API. The loader never disposes of it. */
  readonly store: Operations.Operations | Store.Operations
}

const rules: Options.Rules<RexLoaderOptions> = {
  ...Render.rules,
  store: /* @__PURE__ */ Options.required({
    expected: "a store or a registry of this library",
    test: (value) => RegistryResource.ofEither(value) !== undefined || Predicate.hasProperty(value, "liveQuery")
  }),
  pattern: Options.string,
  generateId: Options.callback
}

const sourceOf = (store: RexLoaderOptions["store"]): Collection.Source => {
  const own = RegistryResource.ofEither(store)
  if (own !== undefined) return { operations: store as Operations.Operations, resource: own }
  const resource = Resource.make("store", Effect.succeed(store as Store.Operations))
  return { operations: Operations.make(resource), resource }
}

/** Loads the collection, and again after each change until the signal. Faults are logged, so that a fix is picked up. */
const follow = async (
  { operations }: Collection.Source,
  pattern: string,
  sync: Collection.Sync,
  { logger }: LoaderContext,
  signal: AbortSignal
): Promise<void> => {
  let changed: Set<string> | undefined
  let isWhole = true
  const reload = async (): Promise<void> => {
    const uris = isWhole ? undefined : changed
    changed = undefined
    if (signal.aborted) return
    try {
      for (const fault of await sync(uris)) logger.error(Collection.describe(fault))
      isWhole = false
    } catch (error) {
      isWhole = true
      logger.error(messageOf(error))
    }
  }
  const onError = (error: unknown): void => logger.warn(`Changes will not be reloaded. ${messageOf(error)}`)
  let last: Promise<void> = Promise.resolve()
  // Any number of changes during one load make for one more load.
  const onChange = (uri: string): void => {
    if (changed === undefined) last = last.then(reload)
    changed = (changed ?? new Set<string>()).add(uri)
  }
  last = operations.watch(pattern, onChange, { signal, onError }).ready.then(reload, reload)
  await last
}

/** A loader for `defineCollection`. It renders Markdown with its links and images, and reloads in `astro dev`. */
export const rexLoader = (options: RexLoaderOptions): Loader => {
  const { store, ...rest } = Options.assert("rexLoader", options, rules)
  const source = sourceOf(store)
  const following = new Map<string, AbortController>()
  return {
    name: "rex-content",
    load: async (context) => {
      const { collection, watcher } = context
      const sync = Collection.make(source, rest, context)
      if (watcher === undefined) {
        const faults = await sync()
        if (faults.length === 0) return
        const message = faults.map(Collection.describe).join("\n")
        throw new ContentOperationError({ reason: "callback", message, cause: faults[0]?.error })
      }
      following.get(collection)?.abort()
      const stop = new AbortController()
      following.set(collection, stop)
      // Astro has no hook for a loader's end. It takes a loader's listeners off its watcher when the config changes,
      // and the watcher drops them when it closes.
      const sentinel = (): void => {}
      watcher.on("rex-content", sentinel)
      watcher.on("removeListener", (_event, listener) => listener === sentinel && stop.abort())
      // Images and embedded pages may lie anywhere in the store.
      const space = "adapter" in store ? "" : Address.parse(rest.pattern ?? "", "glob").space
      await follow(source, `${space}**`, sync, context, stop.signal)
    }
  }
}
