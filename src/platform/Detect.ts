/**
 * Finds out where the program runs. A feature counts only if using it works: browsers list storage that they then deny.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Environment from "../model/Environment.js"

/** The globals that tell runtimes apart. Any of them may be missing. */
interface Globals {
  readonly process?: {
    readonly versions?: { readonly node?: string }
    readonly getBuiltinModule?: (name: string) => { readonly statSync?: unknown } | undefined
  }
  readonly Deno?: { readonly version?: { readonly deno?: string } }
  readonly Bun?: { readonly version?: string }
  readonly EdgeRuntime?: unknown
  readonly ServiceWorkerGlobalScope?: unknown
  readonly WorkerGlobalScope?: unknown
  readonly document?: unknown
  readonly clients?: unknown
  readonly navigator?: { readonly userAgent?: string; readonly product?: string }
}

const identify = (globals: Globals): Omit<Environment.Service, "features"> => {
  const { Bun, Deno, navigator, process } = globals
  const agent = navigator?.userAgent ?? ""
  // The order matters: Deno, Bun and workerd imitate Node, and workerd also imitates a service worker.
  if (Deno !== undefined) return { kind: "deno", version: Deno.version?.deno }
  if (Bun !== undefined) return { kind: "bun", version: Bun.version }
  if (agent === "Cloudflare-Workers" || globals.EdgeRuntime !== undefined) return { kind: "edge", version: undefined }
  if (navigator?.product === "ReactNative") return { kind: "reactNative", version: undefined }
  if (process?.versions?.node !== undefined) return { kind: "node", version: process.versions.node }
  const version = /(?:Firefox|Chrome|Version)\/([\d.]+)/.exec(agent)?.[1]
  if (globals.ServiceWorkerGlobalScope !== undefined) {
    return { kind: globals.clients === undefined ? "edge" : "serviceWorker", version }
  }
  return { kind: (globals.document ?? globals.WorkerGlobalScope) === undefined ? "edge" : "browser", version }
}

const probes: { readonly [Name in Environment.Feature]: (kind: Environment.Kind) => boolean } = {
  // workerd has this module too, over files that last for one request.
  files: (kind) => kind !== "edge" && (globalThis as Globals).process?.getBuiltinModule?.("fs")?.statSync !== undefined,
  // Deleting a database that does not exist changes nothing, and throws at once where IndexedDB is denied.
  indexedDB: () => indexedDB.deleteDatabase("rex-content:probe") !== undefined,
  // Newer versions of Node print a warning when `localStorage` is named without a file for it.
  localStorage: (kind) => kind !== "node" && localStorage.getItem("rex-content:probe") !== undefined,
  serviceWorker: (kind) => kind === "serviceWorker" || typeof navigator.serviceWorker.register === "function",
  fetch: () => typeof fetch === "function" && new Response().ok,
  workers: (kind) =>
    typeof Worker === "function" ||
    (kind === "node" && (globalThis as Globals).process?.getBuiltinModule?.("worker_threads") !== undefined)
}

/** The real environment. */
export const detect = (): Environment.Service => {
  const { kind, version } = identify(globalThis as Globals)
  const works = (name: Environment.Feature): boolean => {
    try {
      return probes[name](kind)
    } catch {
      return false
    }
  }
  const features = Object.fromEntries(Environment.featureNames.map((name) => [name, works(name)]))
  return Environment.make({ kind, version, features })
}

/** The `Environment` that the program provides, or else the real one. */
export const current: Effect.Effect<Environment.Service> = /* @__PURE__ */ Effect.map(
  /* @__PURE__ */ Effect.serviceOption(Environment.Environment),
  /* @__PURE__ */ Option.getOrElse(detect)
)
