/**
 * What the laws are run on, and how it is opened and closed.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as ContentAdapter from "../adapters/ContentAdapter.js"
import * as Member from "../adapters/composite/Member.js"
import * as Callback from "../internal/Callback.js"
import type { Handler } from "../middleware/Operation.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import * as Adapter from "../promise/Adapter.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Store } from "../store/Store.js"
import { type Bench, type Check, gives, plain } from "./Law.js"

/** An adapter: a Layer that needs nothing, or one from the Promise API. The laws close it. */
export type Candidate = Layer.Layer<ContentAdapter.ContentAdapter, unknown> | Adapter.Adapter

/** A back end that outlasts its adapter. */
export interface Backend {
  readonly adapter: Candidate
  /** Another adapter on the same back end. It is asked for once the first is closed. */
  readonly reopen?: (() => Callback.Awaitable<Candidate>) | undefined
  /** Removes the back end, after the law. */
  readonly cleanup?: (() => unknown) | undefined
}

/** What the laws are run on. */
export interface Subject {
  /** A fresh, empty back end. It is called once for each run of a law. */
  readonly create: () => Callback.Awaitable<Candidate | Backend>
  /** Middleware that should be invisible: the laws must hold through it. */
  readonly middleware?: ((handler: Handler) => Handler) | undefined
}

/** The adapter as it is, or the part of it below a prefix. */
export type View = "direct" | "prefixed"

/** An open subject. */
interface Opened extends Pick<Bench, "store" | "adapter" | "reopen" | "hasMiddleware"> {
  /** Passes if nothing outside the view has changed. */
  readonly isContained: Check
}

const prefix = "view"
const neighbours = ["a.txt", `${prefix}s/a.txt`]

const start = (candidate: Candidate): Effect.Effect<ContentAdapter.Service, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    if (Adapter.isAdapter(candidate)) yield* Effect.addFinalizer(() => Effect.promise(() => candidate.dispose()))
    const layer = Adapter.isAdapter(candidate) ? Adapter.toLayer(candidate) : candidate
    return yield* Member.start(layer)
  }).pipe(Effect.mapError((error) => toContentError(error)))

/** Creates a back end and a store on it, until the Scope closes. */
export const open = (subject: Subject, view: View): Effect.Effect<Opened, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const created = yield* Callback.run("The subject's create", subject.create)
    const backend: Backend = "adapter" in created ? created : { adapter: created }
    const { cleanup, reopen } = backend
    if (cleanup) yield* Effect.addFinalizer(() => Effect.orDie(Callback.run("The subject's cleanup", cleanup)))

    const outer = yield* Effect.scope
    const connect = (candidate: Candidate) =>
      Effect.gen(function* () {
        const scope = yield* Scope.fork(outer, outer.strategy)
        const whole = yield* Scope.extend(start(candidate), scope)
        const store: Store = yield* ContentStore.make({ middleware: subject.middleware }).pipe(
          Effect.provideServiceEffect(
            ContentAdapter.ContentAdapter,
            view === "direct"
              ? Effect.succeed(whole)
              : ContentAdapter.make(Member.toDriver(whole), Member.options(whole.description, { basePath: prefix }))
          ),
          Scope.extend(scope)
        )
        return { whole, store, close: Scope.close(scope, Exit.void) }
      })

    let current = yield* connect(backend.adapter)
    const watched = view === "prefixed" && current.store.capabilities.write ? neighbours : []
    for (const uri of watched) yield* current.whole.write(uri, plain("outside"), {})
    return {
      store: current.store,
      adapter: current.store.adapter,
      hasMiddleware: subject.middleware !== undefined,
      reopen:
        reopen &&
        Effect.gen(function* () {
          yield* current.close
          current = yield* connect(yield* Callback.run("The subject's reopen", reopen))
          return current.store
        }),
      isContained: Effect.forEach(watched, (uri) => {
        const data = Effect.suspend(() => Effect.map(current.whole.read(uri, {}), (entry) => entry.size))
        return gives(`The size of "${uri}", outside the prefix`, data, "outside".length)
      })
    }
  })
