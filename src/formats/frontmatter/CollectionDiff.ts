/**
 * The difference between a collection in the source and the value that it should have, as steps in source order.
 */
import { equals, isRecord } from "../../model/Metadata.js"
import type { Member } from "./Outline.js"

/** A list or a map. */
export type Collection = ReadonlyArray<unknown> | Readonly<Record<string, unknown>>

/** What becomes of one member, or what comes between two. A moved item is removed in one place and added in another. */
export type Step<M> =
  | { readonly _tag: "Keep"; readonly member: M; readonly value: unknown }
  | { readonly _tag: "Remove"; readonly member: M; readonly isMoved: boolean }
  | { readonly _tag: "Add"; readonly key: string | undefined; readonly value: unknown; readonly moved?: M | undefined }

/** Whether a value is a list or a map. */
export const isCollection = (value: unknown): value is Collection => Array.isArray(value) || isRecord(value)

/** Whether a value is a list or a map with something in it. */
export const isFilled = (value: unknown): value is Collection => isCollection(value) && Object.keys(value).length > 0

/** Whether both are lists or both are maps, so that steps lead from one to the other. */
export const isAlike = (old: unknown, value: unknown): value is Collection =>
  Array.isArray(old) ? Array.isArray(value) : isRecord(old) && isRecord(value)

/** The steps from members to a value. Fields keep their order, and new ones go last. */
export const between = <M extends Member>(members: ReadonlyArray<M>, value: Collection): ReadonlyArray<Step<M>> =>
  isRecord(value) ? fields(members, value) : items(members, value)

const fields = <M extends Member>(members: ReadonlyArray<M>, record: Record<string, unknown>): Array<Step<M>> => {
  const present = new Set(members.map(({ key }) => key))
  return [
    ...members.map(
      (member): Step<M> =>
        Object.hasOwn(record, member.key)
          ? { _tag: "Keep", member, value: record[member.key] }
          : { _tag: "Remove", member, isMoved: false }
    ),
    ...Object.keys(record)
      .filter((key) => !present.has(key))
      .map((key): Step<M> => ({ _tag: "Add", key, value: record[key] }))
  ]
}

/** How far ahead to look for a better partner for a changed item. A bound keeps the time linear. */
const lookahead = 16

const items = <M extends Member>(members: ReadonlyArray<M>, values: ReadonlyArray<unknown>): Array<Step<M>> => {
  const olds = members.map(({ node }) => node.value)
  const origins = originsOf(olds, values)
  const targets = new Map(Array.from(origins, ([target, origin]) => [origin, target]))
  const steps: Array<Step<M>> = []
  let old = 0
  let next = 0

  const choose = (): Step<M>["_tag"] => {
    if (old === olds.length) return "Add"
    if (next === values.length) return "Remove"
    const origin = origins.get(next)
    const target = targets.get(old)
    if (origin === old) return "Keep"
    if (target !== undefined && target < next) return "Remove"
    if (origin !== undefined && origin < old) return "Add"
    if (target !== undefined) return origin === undefined || origin - old > target - next ? "Add" : "Remove"
    if (origin !== undefined) return "Remove"
    // Neither has an equal, so the one is taken for an edit of the other, unless a later item is more like it.
    const score = similarity(olds[old], values[next])
    for (let ahead = 1; ahead <= lookahead; ahead++) {
      const bar = Math.max(score, similarity(olds[old + ahead], values[next + ahead]))
      if (!targets.has(old + ahead) && similarity(olds[old + ahead], values[next]) > bar) return "Remove"
      if (!origins.has(next + ahead) && similarity(olds[old], values[next + ahead]) > bar) return "Add"
    }
    return "Keep"
  }

  while (old < olds.length || next < values.length) {
    const _tag = choose()
    const member = members[old] as M
    const value = values[next]
    if (_tag === "Add") steps.push({ _tag, key: undefined, value, moved: members[origins.get(next) ?? -1] })
    else steps.push(_tag === "Keep" ? { _tag, member, value } : { _tag, member, isMoved: targets.has(old) })
    if (_tag !== "Add") old++
    if (_tag !== "Remove") next++
  }
  return steps
}

/** For each value that equals an old item, that item's index. Among equal items, those that stay in place go first. */
const originsOf = (olds: ReadonlyArray<unknown>, values: ReadonlyArray<unknown>): ReadonlyMap<number, number> => {
  const origins = new Map<number, number>()
  const shift = olds.length - values.length
  const shorter = Math.min(olds.length, values.length)
  let first = 0
  while (first < shorter && equals(olds[first], values[first])) origins.set(first, first++)
  let last = values.length - 1
  while (Math.min(last, last + shift) >= first && equals(olds[last + shift], values[last])) {
    origins.set(last, last + shift)
    last--
  }
  for (let index = first; index <= Math.min(last, last + shift); index++) {
    if (equals(olds[index], values[index])) origins.set(index, index)
  }
  if (origins.size === shorter) return origins

  const taken = new Set(origins.values())
  const spare = new Map<string, Array<number>>()
  for (let index = olds.length - 1; index >= 0; index--) {
    if (taken.has(index)) continue
    const print = JSON.stringify(olds[index])
    if (spare.get(print)?.push(index) === undefined) spare.set(print, [index])
  }
  values.forEach((value, index) => {
    const origin = origins.has(index) ? undefined : spare.get(JSON.stringify(value))?.pop()
    if (origin !== undefined && equals(olds[origin], value)) origins.set(index, origin)
  })
  return origins
}

/** The number of members that two values share. */
const similarity = (old: unknown, value: unknown): number => {
  if (!isAlike(old, value)) return 0
  const shared = new Map(Object.entries(old as Collection))
  return Object.entries(value).filter(([key, item]) => equals(shared.get(key), item)).length
}
