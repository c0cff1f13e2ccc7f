/**
 * Adapters that are tried in order. A conflict, a validation error or a refusal of access is an answer, and is final.
 *
 * A deleted entry never comes back unnoticed: a delete removes every copy, or it fails and the entry reads as before.
 */

import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import { ContentAdapter } from "../ContentAdapter.js"
import * as Group from "./group/Group.js"
import * as GroupAdapter from "./group/GroupAdapter.js"
import type { Member } from "./Member.js"

/** The Fallback adapter's options. */
export interface FallbackOptions extends Group.GroupOptions {
  /** Writes to every writable adapter, not just the first that works. False by default. */
  readonly writeAll?: boolean | undefined
  /** With false, a delete removes only the copy that reads give, and an older one that this uncovers is reported. */
  readonly deleteAll?: boolean | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<FallbackOptions> = {
  ...Group.rules,
  writeAll: Options.boolean,
  deleteAll: Options.boolean
}

const policy = ({ deleteAll = true, writeAll = false }: FallbackOptions): Group.Policy => ({
  name: "Fallback",
  reads: "first-success",
  lists: "merge",
  writes: writeAll ? "at-least-one" : "first-success",
  deletes: deleteAll ? "all" : "visible"
})

/** What the adapter can do over these adapters. */
export const describe = (adapters: ReadonlyArray<Description>, options: FallbackOptions = {}): Description =>
  Group.describe(policy(options), adapters, options)

/** The adapters as one. The first is the primary. */
export const layer = <E, R>(
  adapters: ReadonlyArray<Member<E, R>>,
  options: FallbackOptions = {}
): Layer.Layer<ContentAdapter, E | ContentError, R> =>
  Layer.scoped(
    ContentAdapter,
    Effect.flatMap(Eithers.toEffect(Options.check("FallbackAdapter", options, rules)), () =>
      GroupAdapter.make(policy(options), adapters, options)
    )
  )
