/**
 * The part of the Promise API that is the same on every platform.
 */

export type { CommonOptions } from "../adapters/common/CommonOptions.js"
export type { MemoryOptions } from "../adapters/memory/MemoryAdapter.js"
export { createEventEmitter, type EventEmitter, type EventSource } from "../internal/EventEmitter.js"
export * from "../middleware/shared.js"
export type { Diff, FieldChange, Snapshot, Version } from "../middleware/versioning/History.js"
export * from "../model/index.js"
export type { Facet } from "../plugins/indexing/Indexing.js"
export type {
  BrokenReference,
  BrokenReferenceOptions,
  ReferencesPluginOptions,
  Remaining,
  Renamed,
  RenameOptions,
  RenameResult
} from "../plugins/references/ReferencesPlugin.js"
export type { Hit, SearchOptions } from "../plugins/search/Search.js"
export type { Selector, Verdict } from "../plugins/validation/Validation.js"
export type { Feature as RegistryFeature } from "../registry/Features.js"
export type { RoutingOptions, Rule as RoutingRule } from "../registry/Routing.js"
export type {
  CollectionContent,
  CollectionEdit,
  CollectionEntry,
  CollectionInput,
  CollectionOptions,
  CollectionQuery,
  CollectionSummary
} from "../store/collection/Types.js"
export type { Edit, ReadResult, TransactionResults } from "../store/Store.js"
export type {
  DeleteOptions,
  ListOptions,
  ReadOptions,
  ReadStreamOptions,
  TransactionOperation,
  TransactionOptions,
  TransferOptions,
  UpdateOptions,
  WriteOptions,
  WriteStreamOptions
} from "../store/StoreOptions.js"
export type { Adapter } from "./Adapter.js"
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
export * from "./bulk.js"
export type { Collection } from "./Collection.js"
export type { AdapterFactory, Registry, RegistryOptions, StoreFactory } from "./ContentRegistry.js"
export { type AdapterDefinition, type AdapterObject, createAdapter, createAdapterFactory } from "./CustomAdapter.js"
export * from "./composite.js"
export * from "./http.js"
export { createMemoryAdapter } from "./memory.js"
export type { ContentEvents, ObservedType, ObserveOptions, Opened, WatchListener, WatchOptions } from "./Operations.js"
export * from "./offline.js"
export { type Plugin, withPlugins } from "./Plugins.js"
export type { ListenOptions, RunOptions, Unsubscribe } from "./Resource.js"
export { createStandardStore, type StandardStoreOptions } from "./StandardStore.js"
export { compose, pipe, type Store, type StoreOptions } from "./Store.js"
export type {
  MiddlewareContext,
  MiddlewareFunction,
  Next,
  StoreMiddleware
} from "./StoreMiddleware.js"
