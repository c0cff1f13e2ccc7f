/**
 * Metadata as a value: JSON plus `Date`. Every key is an own key, so `__proto__` is a name like any other.
 */
import * as Either from "effect/Either"
import * as Bytes from "./Bytes.js"
import type { ContentMetadata } from "./Content.js"
import type { ContentLimitError, ContentValidationError, ValidationIssue } from "./ContentError.js"
import * as Failure from "./Failure.js"
import * as Limits from "./Limits.js"

/** Whether a value is a plain object. */
export const isRecord = (value: unknown): value is Record<string, unknown> => {
  if (typeof value !== "object" || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** Sets an own key. Plain assignment to `__proto__` would change the prototype. */
export const setField = (record: Record<string, unknown>, key: string, value: unknown): void => {
  if (key !== "__proto__") record[key] = value
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true })
}

/** A deep copy of a value that is known to be metadata. */
export const clone = <A>(value: A): A => {
  if (typeof value !== "object" || value === null) return value
  if (Array.isArray(value)) return value.map(clone) as A
  if (value instanceof Date) return new Date(value.getTime()) as A
  const copy: Record<string, unknown> = { ...(value as object) }
  for (const key in copy) if (typeof copy[key] === "object") copy[key] = clone(copy[key])
  return copy as A
}

/** Whether two values are equal at every depth. The order of keys does not count. */
export const equals = (self: unknown, that: unknown): boolean => {
  if (self === that) return true
  if (self instanceof Date) return that instanceof Date && self.getTime() === that.getTime()
  if (Array.isArray(self)) {
    return Array.isArray(that) && self.length === that.length && self.every((item, index) => equals(item, that[index]))
  }
  if (!isRecord(self) || !isRecord(that)) return false
  const keys = Object.keys(self)
  return (
    keys.length === Object.keys(that).length &&
    keys.every((key) => Object.hasOwn(that, key) && equals(self[key], that[key]))
  )
}

/** The value at a dotted path. A top-level key that has dots in its name wins over nested keys. */
export const get = (metadata: ContentMetadata, path: string): unknown => {
  if (Object.hasOwn(metadata, path)) return metadata[path]
  if (!path.includes(".")) return undefined
  let value: unknown = metadata
  for (const key of path.split(".")) {
    const isContainer = Array.isArray(value) ? key !== "length" : isRecord(value)
    if (!isContainer || !Object.hasOwn(value as object, key)) return undefined
    value = (value as Record<string, unknown>)[key]
  }
  return value
}

/**
 * Checks that a value is metadata within the limits, and copies it. A field that is `undefined` is left out.
 * U+0000 and lone surrogates are refused, because some back ends cannot hold them and all should agree.
 */
export const parse = (
  input: unknown,
  limits = Limits.defaults
): Either.Either<ContentMetadata, ContentValidationError | ContentLimitError> => {
  if (!isRecord(input)) return Either.left(Failure.invalid([{ path: "", message: "metadata: not a plain object" }]))
  const issues: Array<ValidationIssue> = []
  const path: Array<string | number> = []
  const ancestors = new Set<unknown>()
  let size = 0
  let exceeded: ContentLimitError | undefined

  const refuse = (what: string): undefined => {
    if (issues.length < 100) issues.push({ path: path.join("."), message: `${what} cannot be stored as metadata` })
  }
  const text = (value: string): void => {
    size += Bytes.sizeOf(value)
    if (/[\0\p{Surrogate}]/u.test(value)) refuse("text with U+0000 or a lone surrogate")
  }
  const child = (key: string | number, value: unknown): unknown => {
    path.push(key)
    if (typeof key === "string") text(key)
    const copy = visit(value)
    path.pop()
    return copy
  }
  const container = (value: Array<unknown> | Record<string, unknown>): unknown => {
    if (Array.isArray(value)) {
      const items: Array<unknown> = []
      for (let index = 0; index < value.length && !exceeded; index++) items.push(child(index, value[index]))
      return items
    }
    const record: Record<string, unknown> = {}
    for (const key of Object.keys(value)) if (value[key] !== undefined) setField(record, key, child(key, value[key]))
    return record
  }
  const visit = (value: unknown): unknown => {
    size += 1
    if (typeof value === "string") text(value)
    if (size > limits.metadataBytes) {
      exceeded ??= Failure.overLimit("The metadata", limits.metadataBytes, "bytes", "limits.metadataBytes")
    }
    if (exceeded || value === null || typeof value === "string" || typeof value === "boolean") return value
    // Adding zero turns -0, which JSON cannot tell from 0, into 0.
    if (typeof value === "number") return Number.isFinite(value) ? value + 0 : refuse(String(value))
    if (value instanceof Date) return Number.isNaN(value.getTime()) ? refuse("an invalid Date") : new Date(value)
    if (!Array.isArray(value) && !isRecord(value)) return refuse(describe(value))
    if (ancestors.has(value)) return refuse("a cycle")
    if (ancestors.size >= limits.metadataDepth) {
      exceeded = Failure.overLimit("The metadata's nesting", limits.metadataDepth, "levels", "limits.metadataDepth")
      return undefined
    }
    ancestors.add(value)
    const copy = container(value)
    ancestors.delete(value)
    return copy
  }

  const metadata = visit(input) as ContentMetadata
  if (exceeded) return Either.left(exceeded)
  return issues.length > 0 ? Either.left(Failure.invalid(issues)) : Either.right(metadata)
}

const describe = (value: unknown): string =>
  value === undefined
    ? "undefined"
    : `a ${typeof value === "object" ? (value?.constructor?.name ?? "class instance") : typeof value}`
