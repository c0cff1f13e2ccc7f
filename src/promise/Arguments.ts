/**
 * A call that has to wait for its store to start must not see what the caller does to its arguments in the meantime.
 */
import * as Either from "effect/Either"
import * as Input from "../formats/Input.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Data } from "../model/Content.js"
import * as Limits from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import type { TransactionOperation } from "../store/StoreOptions.js"

/** A private copy. Content that is not valid stays as it is, for the store to refuse. */
export const content = (given: ContentInput): ContentInput =>
  Either.match(Input.parse(given, Limits.defaults), {
    onLeft: () => given,
    onRight: ({ data, isJson, ...rest }) => {
      const value: ContentInput["data"] = isJson ? JSON.parse(data as string) : data
      // A value that JSON spells as a string, such as a Date, must not turn into text.
      return { ...rest, data: isJson && typeof value === "string" ? given.data : value }
    }
  })

/** A private copy of content, or of data alone. */
export const entry = (given: ContentInput | Data): ContentInput | Data =>
  typeof given === "string" || Bytes.isBytes(given) ? Bytes.copy(given) : content(given)

/** A private copy of any argument, valid or not. An instance of a class cannot be copied faithfully, and is shared. */
export const argument = <A>(given: A, above: ReadonlyArray<unknown> = []): A => {
  if (given instanceof Date) return new Date(given) as A
  if (Bytes.isBytes(given)) return Bytes.copy(given) as A
  if (above.includes(given) || above.length > Limits.defaults.metadataDepth) return given
  const copy = (inner: unknown): unknown => argument(inner, [...above, given])
  if (Array.isArray(given)) return given.map(copy) as A
  if (!Metadata.isRecord(given)) return given
  return Object.fromEntries(Object.entries(given).map(([key, field]) => [key, copy(field)])) as A
}

/** A private copy of options. A schema is known by its identity, and is shared. */
export const options = <A>(given: A): A =>
  Metadata.isRecord(given)
    ? (Object.fromEntries(
        Object.entries(given).map(([key, value]) => [key, key === "schema" ? value : argument(value)])
      ) as A)
    : given

/** A private copy of a transaction. */
export const operations = <A extends ReadonlyArray<TransactionOperation>>(given: A): A =>
  Array.isArray(given)
    ? (given.map((each) =>
        Metadata.isRecord(each)
          ? { ...each, content: content(Reflect.get(each, "content")), options: options(each.options) }
          : each
      ) as unknown as A)
    : given

/** Makes a call, and copies the value only if the call has not read it synchronously. A started store makes its own copy. */
export const copyIfDeferred = <A, B>(value: A, copy: (value: A) => A, call: (take: () => A) => B): B => {
  let isTaken = false
  let kept = value
  const result = call(() => {
    isTaken = true
    return kept
  })
  if (!isTaken) kept = copy(value)
  return result
}
