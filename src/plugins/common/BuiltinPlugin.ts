/**
 * What the built-in plugins have in common.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Options from "../../internal/Options.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Host } from "../../registry/Host.js"
import type { Plugin } from "../../registry/Lifecycle.js"

/** The options that every built-in plugin takes. */
export interface PluginOptions {
  /** More plugins that must start first. */
  readonly requires?: ReadonlyArray<string> | undefined
}

/** The rules for them. */
export const rules: Options.Rules<PluginOptions> = { requires: /* @__PURE__ */ Options.listOf(Options.string) }

/** A plugin whose features are the methods of its service. */
export const make = <Id, Value extends object>(
  {
    name,
    needs = [],
    start,
    tag
  }: Pick<Required<Plugin>, "name" | "start"> & { tag: Context.Tag<Id, Value>; needs?: ReadonlyArray<string> },
  { requires = [] }: PluginOptions
): Plugin => ({
  name,
  version: "1.0.0",
  dependencies: Array.from(new Set([...needs, ...requires])),
  start,
  getFeatures: (host: Host) => ({ ...Option.getOrUndefined(host.service(tag)) })
})

/** Runs a scoped effect on first use, in the present Scope, and keeps its first success. */
export const lazy = <A>(
  acquire: Effect.Effect<A, ContentError, Scope.Scope>
): Effect.Effect<Effect.Effect<A, ContentError>, never, Scope.Scope> =>
  Effect.map(Effect.scope, (scope) => {
    let made: Effect.Effect<A> | undefined
    const first = Effect.suspend(
      () =>
        made ??
        Effect.tap(Scope.extend(acquire, scope), (value) => {
          made = Effect.succeed(value)
        })
    )
    const once = Effect.unsafeMakeSemaphore(1).withPermits(1)(first)
    return Effect.suspend(() => made ?? once)
  })
