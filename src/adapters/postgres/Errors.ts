/**
 * The one place where a failure of PostgreSQL or its driver becomes a `ContentError`.
 */
import * as Predicate from "effect/Predicate"
import {
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  messageOf
} from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"

// SQLSTATE: a lost connection, a rollback, a shortage, a lock that timed out, and a server that stops or starts.
const transient = /^(?:08|40|53|55P03|57|25P03)/

const remedies: Readonly<Record<string, string>> = {
  "3D000": "Create the database, or correct its name.",
  "3F000": 'Create the schema, or correct the option "schema".',
  "42P01": "Open the adapter again to create its tables.",
  "42P07": 'That table is not one of rex-content\'s. Choose another name with the option "table".'
}

/** The SQLSTATE of a wait for a lock that timed out. */
export const lockTimeout = "55P03"

/** Whether the server refused a statement and lives on, so that its transaction is surely undone. */
export const isRefusal = ({ context }: ContentError): boolean =>
  /^(?!08|40003|53|57|58)[0-9P][0-9A-Z]{4}$/.test(String(context?.code))

/** PostgreSQL rolled the transaction back after a deadlock or a serialization failure, so running it again is safe. */
export interface RolledBack {
  readonly _tag: "RolledBack"
  readonly error: ContentError
}

/** How a statement can fail. */
export type StatementError = ContentError | RolledBack

/** The error to report when there will be no retry. */
export const toContentError = (failure: StatementError): ContentError =>
  failure._tag === "RolledBack" ? failure.error : failure

/** The refusal of settings that the driver cannot read. */
export const badSettings = (): ContentError =>
  Failure.badArgument(
    "The PostgreSQL URL cannot be read. Check its port and any files that it names, and percent-encode the password."
  )

/** Classifies a failure. The driver's own error is dropped, because it can hold the connection and its password. */
export const classify = (failure: unknown, password: string | undefined): StatementError => {
  const cause = Predicate.hasProperty(failure, "cause") && failure.cause !== undefined ? failure.cause : failure
  const code = Predicate.hasProperty(cause, "code") ? String(cause.code) : ""
  const text = messageOf(cause) || code
  const reason = password ? text.replaceAll(password, "***") : text
  const fields = (remedy: string) => ({
    cause: new Error(reason),
    context: { code },
    message: `PostgreSQL failed: ${reason}. ${remedy}`
  })
  const isFromServer = Predicate.hasProperty(cause, "severity")
  if (/^(?:28|42501|25006)/.test(code) || text.startsWith("SASL")) {
    return new ContentAccessError(fields("Check the user, the password and the user's privileges."))
  }
  if (code === "53100") return new ContentLimitError(fields("Free some space on the database server."))
  if (code.startsWith("54")) return new ContentLimitError(fields("Shorten the URI, or simplify the query."))
  const retryable = isFromServer ? transient.test(code) : !/CERT|SSL|TLS|after calling end/.test(code + text)
  const remedy = retryable ? "Try again once the database can be reached." : "Check the connection and the database."
  const error = new ContentAdapterError({ ...fields(remedies[code] ?? remedy), retryable })
  return code === "40001" || code === "40P01" ? { _tag: "RolledBack", error } : error
}
