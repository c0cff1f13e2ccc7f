/**
 * A JSON Schema from the fields that entries have.
 */
import * as Effect from "effect/Effect"
import type { ContentMetadata, Json } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import type { Query } from "../../model/Query.js"
import type { Operations } from "../Store.js"
import { type FieldKind, kindOf } from "./Fields.js"

/** A JSON Schema as plain data. */
export type InferredSchema = { [keyword: string]: Json }

// A JSON Schema sees a Date as its ISO text.
const types: Record<FieldKind, string> = {
  ...{ string: "string", date: "string", number: "number", boolean: "boolean" },
  ...{ list: "array", map: "object", null: "null" }
}

const ofMaps = (maps: ReadonlyArray<Record<string, unknown>>): InferredSchema => {
  const fields = new Map<string, Array<unknown>>()
  for (const map of maps) {
    for (const [key, value] of Object.entries(map)) fields.get(key)?.push(value) ?? fields.set(key, [value])
  }
  const required = [...fields].flatMap(([key, values]) => (values.length === maps.length ? [key] : []))
  return {
    ...(required.length > 0 && { required }),
    ...(fields.size > 0 && { properties: Object.fromEntries([...fields].map(([key, all]) => [key, ofValues(all)])) })
  }
}

const isIsoDate = (value: unknown): boolean => value instanceof Date && /^\d/.test(value.toISOString())

const ofValues = (values: ReadonlyArray<unknown>): InferredSchema => {
  const kinds = [...new Set(values.map((value) => types[kindOf(value)]))].sort()
  const [only = "null"] = kinds
  // A field that has only been left empty tells nothing of what it may hold.
  if (kinds.length <= 1 && only === "null") return {}
  const texts = values.filter((value) => types[kindOf(value)] === "string")
  const items = ofValues(values.filter(Array.isArray).flat())
  return {
    type: kinds.length === 1 ? only : kinds,
    ...(texts.length > 0 && texts.every(isIsoDate) && { format: "date-time" }),
    ...(Object.keys(items).length > 0 && { items }),
    ...ofMaps(values.filter(Metadata.isRecord))
  }
}

/** A schema that all this metadata passes. */
export const of = (all: ReadonlyArray<ContentMetadata>): InferredSchema => ({ type: "object", ...ofMaps(all) })

/** A JSON Schema that the matching entries pass. It requires the fields that all have, and allows new ones. */
export const inferSchema = (
  store: Pick<Operations, "query">,
  query: Query = {}
): Effect.Effect<InferredSchema, ContentError> =>
  Effect.map(store.query(query), ({ entries }) => of(entries.map(({ metadata }) => metadata)))
