/**
 * What the web handler and the Node handler share: a server that starts on the first request, for either kind of store.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import * as Options from "../internal/Options.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Resource from "../promise/Resource.js"
import * as Store from "../promise/Store.js"
import type * as ContentStore from "../store/ContentStore.js"
import * as Router from "./Router.js"
import { rules, type ServerOptions } from "./ServerOptions.js"

/** A store of the Promise API, or of the Effect API. */
export type Served = Store.Store | ContentStore.Store

/** What every handler can do besides answering. */
export interface Disposable {
  /** Ends the event streams, which would keep a server from closing. Later requests get a 503. The store stays open. */
  readonly dispose: () => Promise<void>
}

/** Whether a value is a store of either API. */
export const isServed = (value: unknown): value is Served =>
  Store.isStore(value) || (Predicate.hasProperty(value, "subscribe") && Predicate.hasProperty(value, "adapter"))

/** The store behind either API, for the length of the Scope. */
export const lease = (store: Served): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> =>
  Store.isStore(store) ? Store.toEffect(store) : Effect.succeed(store)

/** A server for a store. It throws if an argument is wrong. */
export const make = (owner: string, store: Served, options: ServerOptions): Disposable & { router: Router.Router } => {
  Options.assert(owner, options, rules)
  if (!isServed(store)) {
    throw Failure.badArgument(`${owner} needs a store. Pass the result of createContentStore().`)
  }
  const { current, dispose, run } = Resource.make(
    "handler",
    Effect.flatMap(lease(store), (each) => Router.make(each, options))
  )
  const started = Effect.tryPromise({ try: () => run(Effect.succeed), catch: (thrown) => toContentError(thrown) })
  return {
    dispose,
    router: (request) =>
      current()?.(request) ??
      Effect.matchEffect(started, {
        onSuccess: (router) => router(request),
        onFailure: (error) => Router.recover(Cause.fail(error))
      })
  }
}
