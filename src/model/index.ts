/**
 * The values and errors that the Effect API and the Promise API share.
 */
export type { Capabilities, Capability, CapabilityName, Constraints, Description, Quota } from "./Capabilities.js"
export type * from "./Content.js"
export {
  ContentAccessError,
  ContentAdapterError,
  ContentConflictError,
  ContentError,
  ContentFormatError,
  ContentLimitError,
  ContentNotFoundError,
  ContentOperationError,
  ContentValidationError,
  type ErrorJson,
  InvalidUriError,
  isContentError,
  isNotFoundError,
  PluginError,
  StoreNotFoundError,
  toContentError,
  UnsupportedOperationError,
  UnsupportedSchemeError,
  type ValidationIssue
} from "./ContentError.js"
export type { MetadataFilter, Operators } from "./Filter.js"
export type { Limits } from "./Limits.js"
export type { Query, QueryResult, SortKey } from "./Query.js"
