export type { Diff, FieldChange, Snapshot, Version } from "../middleware/versioning/History.js"
export type { Facet } from "../plugins/indexing/Indexing.js"
export type { BrokenReference, Renamed, RenameOptions } from "../plugins/references/References.js"
export type { Hit, SearchOptions } from "../plugins/search/Search.js"
export type { Selector, Verdict } from "../plugins/validation/Validation.js"
export type { Feature as RegistryFeature } from "../registry/Features.js"
export type { RoutingOptions, Rule as RoutingRule } from "../registry/Routing.js"
export {
  createIndexingPlugin,
  createReferencesPlugin,
  createSearchPlugin,
  createValidationPlugin,
  createVersioningPlugin,
  type IndexingPlugin,
  type ReferencesPlugin,
  type SearchPlugin,
  type ValidationPlugin,
  type VersioningOptions,
  type VersioningPlugin,
  withVersioning
} from "./BuiltInPlugins.js"
export type { AdapterFactory, Registry, RegistryOptions, StoreFactory } from "./ContentRegistry.js"
export { type Plugin, withPlugins } from "./Plugins.js"
