/**
 * The part of the Promise API that is the same on every platform.
 */

export type { CommonOptions } from "../adapters/common/CommonOptions.js"
export type { MemoryOptions } from "../adapters/memory/MemoryAdapter.js"
export * from "../model/index.js"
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
export { type Adapter, createMemoryAdapter } from "./Adapter.js"
export type { Collection } from "./Collection.js"
export { type AdapterDefinition, type AdapterObject, createAdapter, createAdapterFactory } from "./CustomAdapter.js"
export * from "./composite.js"
export { createEventEmitter, type EventEmitter, type EventSource } from "./EventEmitter.js"
export * from "./http.js"
export * from "./middleware.js"
export type { ContentEvents, ObservedType, ObserveOptions, Opened, WatchListener, WatchOptions } from "./Operations.js"
export * from "./offline.js"
export type { ListenOptions, RunOptions, Unsubscribe } from "./Resource.js"
export * from "./registry.js"
export { compose, pipe, type Store, type StoreOptions } from "./Store.js"
export type {
  MiddlewareContext,
  MiddlewareFunction,
  Next,
  StoreMiddleware
} from "./StoreMiddleware.js"
