/**
 * A middleware is a function from one handler to another, so Effect's own combinators are middleware already.
 * `make` and `scoped` add what a plain function cannot have: a name in errors, needs that are checked at start-up, and
 * resources that last as long as the store.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import type * as ContentAdapter from "../adapters/ContentAdapter.js"
import type { Capability } from "../model/Capabilities.js"
import { annotate, type ContentError, isContentError, UnsupportedOperationError } from "../model/ContentError.js"
import type { Handle, Instance, Start } from "./Assembly.js"
import * as Assembly from "./Assembly.js"
import * as Chain from "./Chain.js"
import { type Handler, Operation, type Result } from "./Operation.js"

const TypeId: unique symbol = Symbol.for("rex-content/Middleware")

/** Wraps a handler. */
export interface Middleware {
  <E, R>(handler: Effect.Effect<Result, E, R>): Handler<E | ContentError, R>
  readonly [TypeId]: true
}

/** What a middleware says of itself. */
export interface Identity {
  /** Errors that pass through it list this name in `context.middleware`, innermost first. */
  readonly name: string
  /** The store fails at start-up if its adapter lacks one of these. */
  readonly requires?: ReadonlyArray<Capability> | undefined
}

export type { Handle, Instance }

const brand = (apply: <E, R>(handler: Effect.Effect<Result, E, R>) => Handler<E | ContentError, R>): Middleware =>
  Object.assign(apply, { [TypeId]: true as const })

const verify = (
  { name, requires = [] }: Identity,
  adapter: ContentAdapter.Service
): Effect.Effect<void, ContentError> => {
  const { capabilities, name: adapterName } = adapter.description
  const capability = requires.find((each) => !capabilities[each])
  if (capability === undefined) return Effect.void
  const message = `${name} needs ${capability}, which the ${adapterName} adapter lacks. Remove it, or change the adapter.`
  return Effect.fail(new UnsupportedOperationError({ capability, message, context: { middleware: [name] } }))
}

const signed = <A, E, R>(name: string, handled: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.mapError(handled, (error) => {
    if (!isContentError(error)) return error
    const { middleware } = error.context
    return annotate(error, { context: { middleware: [...(Array.isArray(middleware) ? middleware : []), name] } })
  })

const passThrough: Instance = { handle: (_, next) => next }

/** A middleware that keeps no state. */
export const make = (definition: Identity & { readonly handle: Handle }): Middleware =>
  brand((next) => {
    Assembly.current()?.add((adapter) => Effect.as(verify(definition, adapter), passThrough))
    return signed(
      definition.name,
      Effect.flatMap(Operation, (operation) => {
        Chain.enter(operation, definition)
        return definition.handle(operation, next)
      })
    )
  })

/** A middleware that starts once for each store that uses it, and stops with that store. */
export const scoped = (definition: Identity & { readonly start: Start }): Middleware => {
  const start: Start = (adapter) => Effect.zipRight(verify(definition, adapter), definition.start(adapter))
  return brand((next) => {
    const started = Assembly.current()?.add(start)
    const handle = (operation: Operation) => {
      Chain.enter(operation, definition)
      const instance = started?.()
      return instance === undefined
        ? Assembly.withInstance(definition.name, start, (late) => late.handle(operation, next))
        : instance.handle(operation, next)
    }
    return signed(definition.name, Effect.flatMap(Operation, handle))
  })
}

/** Whether a value was made by this module. */
export const isMiddleware = (value: unknown): value is Middleware => Predicate.hasProperty(value, TypeId)

/** Several middleware as one. The first is outermost. */
export const compose = (...middleware: ReadonlyArray<Middleware>): Middleware =>
  brand(<E, R>(handler: Effect.Effect<Result, E, R>) =>
    middleware.reduceRight<Handler<E | ContentError, R>>((inner, outer) => outer(inner), handler)
  )

/** A started pipeline. */
export interface Pipeline<E, R> {
  readonly handler: Handler<E, R>
  readonly services: Context.Context<never>
}

/** Applies middleware to a handler and starts them, innermost first. */
export const build = <E, R>(
  middleware: (handler: Handler) => Handler<E, R>,
  inner: Handler,
  adapter: ContentAdapter.Service
): Effect.Effect<Pipeline<E, R>, ContentError, Scope.Scope> =>
  Effect.map(
    Assembly.build(adapter, () => middleware(inner)),
    ({ context, handler, services }) => ({
      services,
      handler: Effect.mapInputContext(handler, (given: Context.Context<Operation | R>) => Context.merge(given, context))
    })
  )
