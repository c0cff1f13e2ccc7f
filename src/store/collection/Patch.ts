/**
 * Carries an edit from a view of a value over to the value itself. A schema's view lacks some fields, adds defaults and
 * converts others, and none of that may reach the file.
 */
import { equals, isRecord, setField } from "../../model/Metadata.js"

/** The keys that lead to a value. */
export type Path = ReadonlyArray<string | number>

const own = (record: Record<string, unknown>, key: string): unknown =>
  Object.hasOwn(record, key) ? record[key] : undefined

/** A copy that an edit in place cannot reach. Instances other than Dates are shared, and compare by identity. */
export const snapshot = (value: unknown): unknown => {
  if (Array.isArray(value)) return value.map(snapshot)
  if (value instanceof Date) return new Date(value)
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).map(([key, field]) => [key, snapshot(field)]))
    : value
}

/** `stored`, changed only where `after` differs from `before`. A field that is `undefined` in `after` is removed. */
export const apply = (stored: unknown, before: unknown, after: unknown): unknown => {
  if (equals(before, after)) return stored
  if (Array.isArray(stored) && Array.isArray(before) && Array.isArray(after) && stored.length === before.length) {
    return origins(before, after).map((from, index) =>
      from === undefined ? after[index] : apply(stored[from], before[from], after[index])
    )
  }
  if (!isRecord(stored) || !isRecord(after)) return after
  const seen = isRecord(before) ? before : {}
  const patched = { ...stored }
  for (const key of Object.keys({ ...seen, ...after })) {
    const isRemoved = own(after, key) === undefined && (own(seen, key) !== undefined || !Object.hasOwn(seen, key))
    const value = isRemoved ? undefined : apply(own(stored, key), own(seen, key), own(after, key))
    if (value === undefined) delete patched[key]
    else setField(patched, key, value)
  }
  return patched
}

const likeness = (self: unknown, that: unknown): number =>
  isRecord(self) && isRecord(that) ? Object.keys(self).filter((key) => equals(self[key], own(that, key))).length : 0

/** The old item that each new one comes from: an equal one, else the most alike, else the one in its place. */
const origins = (before: ReadonlyArray<unknown>, after: ReadonlyArray<unknown>): Array<number | undefined> => {
  const free = new Set(before.keys())
  const from: Array<number | undefined> = Array.from(after, () => undefined)
  const pair = (choose: (item: unknown, index: number) => number | undefined): void => {
    for (const [index, item] of after.entries()) {
      const chosen = from[index] === undefined ? choose(item, index) : undefined
      if (chosen !== undefined && free.delete(chosen)) from[index] = chosen
    }
  }
  const best = (score: (old: unknown) => number, enough: number): number | undefined => {
    let [chosen, most]: [number | undefined, number] = [undefined, 0]
    for (const index of free) {
      const points = score(before[index])
      if (points > most) [chosen, most] = [index, points]
      if (most >= enough) break
    }
    return chosen
  }
  pair((item, index) => (equals(before[index], item) ? index : undefined))
  pair((item) => best((old) => Number(equals(old, item)), 1))
  // Where no item came or went, a changed one stays in its place unless another is more like it.
  pair((item, index) => {
    const alike = best((old) => likeness(old, item), Number.POSITIVE_INFINITY)
    if (alike === undefined) return undefined
    return free.has(index) && likeness(before[index], item) >= likeness(before[alike], item) ? index : alike
  })
  pair((_, index) => index)
  return from
}

/** `stored` with only the fields that `view` has too, at any depth. */
export const restrict = (stored: unknown, view: unknown): unknown => {
  if (Array.isArray(stored) && Array.isArray(view)) return stored.map((item, index) => restrict(item, view[index]))
  if (!isRecord(stored) || !isRecord(view)) return stored
  const shared = Object.keys(stored).filter((key) => Object.hasOwn(view, key))
  return Object.fromEntries(shared.map((key) => [key, restrict(stored[key], view[key])]))
}

/** The paths of the fields that `before` has and `after` does not mention, not even in another item of the same list. */
export const omitted = (before: unknown, after: ReadonlyArray<unknown>, path: Path = []): Array<Path> => {
  if (Array.isArray(before)) {
    const items = after.filter(Array.isArray).flat()
    return before.flatMap((item, index) => omitted(item, items, [...path, index]))
  }
  const records = isRecord(before) ? after.filter(isRecord) : []
  if (!isRecord(before) || records.length === 0) return []
  return Object.entries(before).flatMap(([key, field]) => {
    if (!records.some((record) => Object.hasOwn(record, key))) return [[...path, key]]
    return typeof field === "object"
      ? omitted(
          field,
          records.map((record) => own(record, key)),
          [...path, key]
        )
      : []
  })
}

/** The value at a path. */
export const get = (value: unknown, path: Path): unknown =>
  path.reduce(
    (inner, key) => (typeof inner === "object" && inner !== null ? Reflect.get(inner, key) : undefined),
    value
  )

/** A copy with another value at a path, or without the field if that is `undefined`. */
export const set = (value: unknown, [key, ...rest]: Path, field: unknown): unknown => {
  if (key === undefined) return field
  if (Array.isArray(value)) return value.map((item, index) => (index === key ? set(item, rest, field) : item))
  if (!isRecord(value)) return value
  const { [key]: old, ...others } = value
  const inner = set(old, rest, field)
  return inner === undefined ? others : { ...value, [key]: inner }
}
