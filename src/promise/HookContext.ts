/**
 * Detects calls that are made from a plugin's hook. Ordinary calls wait until the plugins have started, so a hook's call on
 * the registry, or on another plugin, would deadlock unless it is routed past that wait.
 */
import type { Host } from "../registry/Host.js"
import type { Operations as Calls } from "../store/Store.js"
import type * as Resource from "./Resource.js"

/** What a hook's calls run on. */
export type HookResource = Resource.Resource<Host>

/** The part of Node's `AsyncLocalStorage` that is used. */
interface Storage {
  run<A>(value: object, call: () => A): A
  getStore(): object | undefined
  disable(): void
}

interface Platform {
  readonly process?: { getBuiltinModule?(name: string): unknown }
}

/** Without async context, as in a browser, a hook is known only up to its first `await`. */
const makeStorage = (): Storage => {
  const found = (globalThis as Platform).process?.getBuiltinModule?.("async_hooks")
  if (found !== undefined) return new (found as { AsyncLocalStorage: new () => Storage }).AsyncLocalStorage()
  let current: object | undefined
  return {
    getStore: () => current,
    disable: () => undefined,
    run: (value, call) => {
      const outer = current
      current = value
      try {
        return call()
      } finally {
        current = outer
      }
    }
  }
}

/** The hooks of one store or registry. */
export interface Hooks {
  readonly run: (hookResource: HookResource, hook: () => unknown) => Promise<unknown>
  /** What the calling hook runs on, if the caller is a hook that has not ended. */
  readonly current: () => HookResource | undefined
}

/** No hook runs yet. */
export const make = (): Hooks => {
  const storage = makeStorage()
  const running = new Map<object | undefined, HookResource>()
  return {
    current: () => (running.size === 0 ? undefined : running.get(storage.getStore())),
    run: (hookResource, hook) => {
      const call = {}
      const end = (): void => {
        running.delete(call)
        // While it is on, every Promise in the program pays for it.
        if (running.size === 0) storage.disable()
      }
      running.set(call, hookResource)
      return (async () => storage.run(call, hook))().finally(end)
    }
  }
}

/** The resource, with the calls of a running hook routed to that hook's own. */
export const route = (hooks: Hooks, resource: Resource.Resource<Calls>): Resource.Resource<Calls> => ({
  ...resource,
  run: (...call) => (hooks.current() ?? resource).run(...call),
  listen: (...call) => (hooks.current() ?? resource).listen(...call)
})
