/**
 * The built-in plugins, as a platform hands them to `autoDiscover`.
 */
import type { Plugin } from "../registry/Plugin.js"
import * as IndexingPlugin from "./indexing/IndexingPlugin.js"
import * as ReferencesPlugin from "./references/ReferencesPlugin.js"
import * as SearchPlugin from "./search/SearchPlugin.js"
import * as ValidationPlugin from "./validation/ValidationPlugin.js"
import * as VersioningPlugin from "./versioning/VersioningPlugin.js"

/** All five, with their default options. */
export const all = (): ReadonlyArray<Plugin> =>
  [VersioningPlugin, IndexingPlugin, SearchPlugin, ReferencesPlugin, ValidationPlugin].map(({ make }) => make())
