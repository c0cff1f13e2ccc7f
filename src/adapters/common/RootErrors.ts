/**
 * What can be wrong with an adapter's own folder.
 */
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"

/** The path of the folder names a file. */
export const notAFolder = (): ContentAdapterError =>
  new ContentAdapterError({ retryable: false, message: `"basePath" names a file. Point it at a folder.` })

/** The folder was there, and is gone. */
export const vanished = (): ContentAdapterError =>
  new ContentAdapterError({
    retryable: true,
    message: "The content folder has vanished. Restore or mount it, or open a new store to start afresh."
  })

/** Whether a list with `failIfNotFound` gave `Failure.missingRoot`, which is no outage. */
export const isMissing = (error: ContentError): boolean =>
  error._tag === "ContentOperationError" && error.context.missing === "root"
