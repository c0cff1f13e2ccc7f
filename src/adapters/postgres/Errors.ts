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
const passing = /^(?:08|40|53|55P03|57|25P03)/

const remedies: Readonly<Record<string, string>> = {
  "3D000": "Create the database, or correct its name.",
  "3F000": 'Create the schema, or correct the option "schema".',
  "42P01": "Open the adapter again to create its tables.",
  "42P07": 'That table is not one of rex-content\'s. Choose another name with the option "table".'
}

/** Whether PostgreSQL undid the transaction in favour of another, so that running it again is safe. */
export const isRolledBack = ({ context }: ContentError): boolean => context.code === "40001" || context.code === "40P01"

/** The refusal of settings that the driver cannot read. */
export const badSettings = (): ContentError =>
  Failure.badArgument(
    "The PostgreSQL URL cannot be read. Check its port and any files that it names, and percent-encode the password."
  )

/** Classifies a failure. The driver's own error stays behind, because it can hold the connection and its password. */
export const classify = (failure: unknown, password: string | undefined): ContentError => {
  const cause = Predicate.hasProperty(failure, "cause") && failure.cause !== undefined ? failure.cause : failure
  const code = Predicate.hasProperty(cause, "code") ? String(cause.code) : ""
  const said = messageOf(cause) || code
  const reason = password ? said.replaceAll(password, "***") : said
  const fields = (remedy: string) => ({
    cause: new Error(reason),
    context: { code },
    message: `PostgreSQL failed: ${reason}. ${remedy}`
  })
  const isFromServer = Predicate.hasProperty(cause, "severity")
  if (/^(?:28|42501|25006)/.test(code) || said.startsWith("SASL")) {
    return new ContentAccessError(fields("Check the user, the password and the user's privileges."))
  }
  if (code === "53100") return new ContentLimitError(fields("Free some space on the database server."))
  if (code.startsWith("54")) return new ContentLimitError(fields("Shorten the URI, or simplify the query."))
  const retryable = isFromServer ? passing.test(code) : !/CERT|SSL|TLS|after calling end/.test(code + said)
  const remedy = retryable ? "Try again once the database can be reached." : "Check the connection and the database."
  return new ContentAdapterError({ ...fields(remedies[code] ?? remedy), retryable })
}
