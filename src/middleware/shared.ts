/**
 * The middleware and metadata tools that the Effect API and the Promise API both export, as the very same functions.
 */
export { type DocumentOptions, type ExtractedDocument, extractDocumentMetadata } from "../formats/DocumentMetadata.js"
export { extractFrontmatter } from "../formats/Frontmatter.js"
export { type ExtractedImage, extractImageMetadata } from "../formats/ImageMetadata.js"
export { deserializeMetadata, serializeMetadata, validateMetadata } from "../formats/MetadataTools.js"
export type { AnySchema, ContentSchema, JsonSchema } from "../formats/Validator.js"
export type { DataMetadata, DocumentMetadata, ImageMetadata, TocEntry, VideoMetadata } from "../model/MetadataKinds.js"
export type { Measurement } from "./common/Report.js"
export { type AccessPolicy, type AccessRequest, withAccessControl } from "./withAccessControl.js"
export { type CachingOptions, withCaching } from "./withCaching.js"
export { type ErrorHandlingOptions, withErrorHandling } from "./withErrorHandling.js"
export { type LoggingOptions, withLogging } from "./withLogging.js"
export { type MetricsOptions, withMetrics } from "./withMetrics.js"
export { type TimestampsOptions, withTimestamps } from "./withTimestamps.js"
export { type EndedSpan, type TracingOptions, withTracing } from "./withTracing.js"
export { type TransformationOptions, withTransformation } from "./withTransformation.js"
export { type ValidationOptions, withValidation } from "./withValidation.js"
