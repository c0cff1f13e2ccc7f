/**
 * Adapters that keep the same content. No change is atomic across them, so one that reaches only some is reported.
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

/** The Mirror adapter's options. The first value of each is its default. */
export interface MirrorOptions extends Group.GroupOptions {
  /** `all-compare` reads every copy, and fails with a conflict if they differ. */
  readonly readStrategy?: "first-success" | "primary-only" | "all-compare" | undefined
  /** For deletes too. With `all`, a partial failure fails the call. With `at-least-one`, `onPartialFailure` is told. */
  readonly writeStrategy?: "all" | "primary-only" | "at-least-one" | undefined
  /** If only the primary is read, only the primary is listed by default. */
  readonly listStrategy?: "merge" | "primary-only" | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<MirrorOptions> = {
  ...Group.rules,
  readStrategy: Options.oneOf("first-success", "primary-only", "all-compare"),
  writeStrategy: Options.oneOf("all", "primary-only", "at-least-one"),
  listStrategy: Options.oneOf("merge", "primary-only")
}

const policy = ({
  listStrategy,
  readStrategy = "first-success",
  writeStrategy = "all"
}: MirrorOptions): Group.Policy => ({
  name: "Mirror",
  reads: readStrategy,
  lists: listStrategy ?? (readStrategy === "primary-only" ? "primary-only" : "merge"),
  writes: writeStrategy,
  deletes: writeStrategy
})

/** What the adapter can do over these adapters. */
export const describe = (adapters: ReadonlyArray<Description>, options: MirrorOptions = {}): Description =>
  Group.describe(policy(options), adapters, options)

/** The adapters as one. The first is the primary. */
export const layer = <E, R>(
  adapters: ReadonlyArray<Member<E, R>>,
  options: MirrorOptions = {}
): Layer.Layer<ContentAdapter, E | ContentError, R> =>
  Layer.scoped(
    ContentAdapter,
    Effect.flatMap(Eithers.toEffect(Options.check("MirrorAdapter", options, rules)), () =>
      GroupAdapter.make(policy(options), adapters, options)
    )
  )
