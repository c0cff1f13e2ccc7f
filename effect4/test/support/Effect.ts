import * as ConfigProvider from "effect/ConfigProvider"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import type { Layer } from "effect/Layer"
import * as Twin from "../../../src/effect/Effect.js"

export { currentSpan, flip, isFailure, log, option, repeat, runSync, tracer, withTracer } from "effect/Effect"
export * from "../../../src/effect/Effect.js"

/** Effect 3 builds a Layer anew for each `provide`. */
export const provide = dual(2, (self: Effect.Effect<unknown>, given: Layer<never>) =>
  Effect.provide(self, given, { local: true })
) as typeof Effect.provide

export const tap = dual(2, (self: Effect.Effect<unknown>, next: Effect.Effect<unknown> | (() => unknown)) =>
  Twin.tap(self, Effect.isEffect(next) ? () => next : next)
) as typeof Twin.tap

export const tracerWith = Effect.flatMap.bind(undefined, Effect.tracer)

export const withConfigProvider = (provider: ConfigProvider.ConfigProvider) =>
  Effect.provideService(ConfigProvider.ConfigProvider, provider)
export type { Error, Services as Context } from "effect/Effect"
