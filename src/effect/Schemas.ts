/**
 * Tells an Effect Schema without loading `effect/Schema`.
 */
import * as Predicate from "effect/Predicate"
import type * as Schema from "effect/Schema"

/** Whether a value is an Effect Schema. */
export const isSchema = (value: unknown): value is Schema.Schema.AnyNoContext =>
  Predicate.hasProperty(value, Symbol.for("effect/Schema"))
