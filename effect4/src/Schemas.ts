import * as Predicate from "effect/Predicate"
import type * as Schema from "./Schema.js"

const key: Schema.TypeId = "~effect/Schema/Schema"

export const isSchema = (value: unknown): value is Schema.AnyNoContext => Predicate.hasProperty(value, key)
