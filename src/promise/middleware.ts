export * from "../middleware/shared.js"
export type {
  CollectionContent,
  CollectionEdit,
  CollectionEntry,
  CollectionInput,
  CollectionOptions,
  CollectionQuery,
  CollectionSummary
} from "../store/collection/Types.js"
export { createStandardStore, type StandardStoreOptions } from "./StandardStore.js"
