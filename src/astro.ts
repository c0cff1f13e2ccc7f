/**
 * A loader for Astro's content collections, over any store.
 */
export type { Loader, LoaderContext } from "./astro/Context.js"
export { type RexLoaderOptions, rexLoader } from "./astro/Loader.js"
