/**
 * An adapter that takes only content that fits a schema. What is already there still reads, so it can be repaired.
 */

import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { ContentSchema } from "../../formats/Validator.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import type { Traits } from "../Driver.js"
import * as Member from "./Member.js"

/** The rule for the schema. */
export const rules: Options.Rules<{ schema: ContentSchema }> = { schema: Options.required(Options.object) }

const traits = (base: Description): Traits => ({ ...Member.traits(base), id: "validation", name: "Validation" })

/** What the adapter can do over this base. */
export const describe = (base: Description, schema: ContentSchema): Description =>
  ContentAdapter.describe(traits(base), Member.options(base, { contentSchema: schema }))

/** The base behind a schema: an Effect Schema, a Standard Schema or a JSON Schema, or `{ metadata, data }`. */
export const layer = <E, R>(
  base: Member.Member<E, R>,
  schema: ContentSchema
): Layer.Layer<ContentAdapter.ContentAdapter, E | ContentError, R> =>
  Layer.scoped(
    ContentAdapter.ContentAdapter,
    Effect.gen(function* () {
      yield* Eithers.toEffect(Options.check("ValidationAdapter", { schema }, rules))
      const adapter = yield* Member.startAsIs(base)
      const driver = { ...Member.toDriver(adapter), ...traits(adapter.description) }
      return yield* ContentAdapter.make(driver, Member.options(adapter.description, { contentSchema: schema }))
    })
  )
