/**
 * `rex-content/s3`: the S3 adapter, as a Layer and for the Promise API.
 */
import * as S3Adapter from "./adapters/s3/S3Adapter.js"
import * as Adapter from "./promise/Adapter.js"

export type { S3Options } from "./adapters/s3/S3Adapter.js"
export { S3Adapter }

/** An adapter that keeps content in an S3 bucket. It connects on first use. */
export const createS3Adapter = (options: S3Adapter.S3Options): Adapter.Adapter =>
  Adapter.create("createS3Adapter", S3Adapter, options)
