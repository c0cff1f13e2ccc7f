/**
 * The test behind every conditional write and delete, for drivers to run inside their atomic step.
 */
import type { ContentConflictError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { WriteOptions } from "./Driver.js"

/** The conflict, if an entry at this revision fails the conditions. `undefined` is the revision of an absent entry. */
export const conflict = (
  uri: string,
  revision: string | undefined,
  { failIfExists, ifRevision }: Pick<WriteOptions, "ifRevision" | "failIfExists">
): ContentConflictError | undefined => {
  if (failIfExists && revision !== undefined) return Failure.alreadyExists(uri)
  return ifRevision !== undefined && ifRevision !== revision ? Failure.stale(uri) : undefined
}

/** A revision that no other write has had, for a back end that only this library writes to. */
export const freshRevision = (): string => {
  // `crypto.randomUUID` is missing from pages that are not served securely.
  if (issued === 0)
    origin = Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join("")
  return `${origin}-${(++issued).toString(36)}`
}

let origin = ""
let issued = 0
