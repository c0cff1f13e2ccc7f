/**
 * What a plugin is installed on: one store, or a registry with all its stores. A plugin that uses only this works on both.
 */

import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Eithers from "../internal/Eithers.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Middleware from "../middleware/Middleware.js"
import * as Operation from "../middleware/Operation.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Pattern from "../model/Pattern.js"
import * as OperationTable from "../store/OperationTable.js"
import type { Operations, Store } from "../store/Store.js"
import type { Address } from "./Address.js"

/** Called with the name of an entry that may have changed, or with `undefined` when any may have. */
export type Listener = (name: string | undefined) => void

/** A path in one store. */
export interface Place {
  readonly store: Store
  readonly path: string
}

/** The store's operations, and what a plugin needs to keep track of every entry. An entry's name is its canonical URI. */
export interface Host extends Operations {
  readonly kind: "store" | "registry"
  /** A service of a plugin that has started. */
  readonly service: <Id, Value>(tag: Context.Tag<Id, Value>) => Option.Option<Value>
  /** Every registered store, with what stands in front of its paths. */
  readonly stores: Effect.Effect<ReadonlyArray<{ readonly space: string; readonly store: Store }>, ContentError>
  /** The name of every entry, whoever may read it. Check permission before you show one. */
  readonly names: Effect.Effect<ReadonlyArray<string>, ContentError>
  /** The name for any spelling of a URI. The entry need not exist. */
  readonly nameOf: (uri: string) => Effect.Effect<string, ContentError>
  /** Tests names against a glob. */
  readonly matcher: (pattern: string | undefined) => Effect.Effect<(name: string) => boolean, ContentError>
  /** The places where an entry may be kept, the likeliest first. */
  readonly places: (uri: string) => Effect.Effect<readonly [Place, ...Array<Place>], ContentError>
  /** A name as a path, and the space in which that path's relative links resolve. */
  readonly split: (name: string) => Address
  readonly join: (address: Address) => string
  /** Unlike `watch`, this reports a write before the write returns. */
  readonly listen: (listener: Listener) => Effect.Effect<void, ContentError, Scope.Scope>
  /** Tells every listener that anything may have changed. */
  readonly forget: () => void
}

/** Reports the paths that change in one store. */
export interface Feed {
  /** Reports the store's own writes at once, where the adapter reports them late or not at all. */
  readonly middleware: Middleware.Middleware
  readonly listen: (store: Store, listener: Listener) => Effect.Effect<void, ContentError, Scope.Scope>
  readonly notify: Listener
}

/** A feed that nobody listens to yet. */
export const feed = (): Feed => {
  const listeners = new Set<Listener>()
  const notify: Listener = (path) => {
    for (const listener of listeners) listener(path)
  }
  return {
    notify,
    middleware: Middleware.make({
      name: "plugins",
      handle: (operation, next) =>
        operation._tag === "Write" || operation._tag === "Delete"
          ? Effect.ensuring(
              Operation.run(next, operation),
              Effect.sync(() => notify(operation.uri))
            )
          : next
    }),
    listen: ({ adapter }, given) => {
      // Where case does not count, a change may spell the path otherwise than a listing does.
      const listener: Listener = adapter.description.constraints.caseSensitive ? given : () => given(undefined)
      return Effect.acquireRelease(
        Effect.sync(() => listeners.add(listener)),
        () => Effect.sync(() => listeners.delete(listener))
      ).pipe(
        Effect.zipRight(
          adapter.subscribe((signal) => {
            if (signal.type === "resync") return listener(undefined)
            if (signal.from !== undefined) listener(signal.from)
            listener(signal.uri)
          })
        ),
        Effect.catchTag("UnsupportedOperationError", () => Effect.void)
      )
    }
  }
}

/** Operations that each go to whatever `target` gives at the time. */
export const forward = (target: () => Operations): Operations => ({
  ...OperationTable.build(
    (name) =>
      (...args) =>
        (target()[name] as OperationTable.Method)(...args)
  ),
  withLock: (uris, effect) => WriteLock.on(target(), uris, effect)
})

/** One store as a host. The store is asked for each time, since each plugin that starts adds to it. */
export const ofStore = (current: () => Store, changes: Feed): Host => {
  const { adapter } = current()
  const { limits } = adapter.description.constraints
  const pathOf = (name: string): string => (name.startsWith("./") ? name.slice(2) : name)
  return {
    ...forward(current),
    kind: "store",
    service: (tag) => current().service(tag),
    names: Effect.suspend(() => Effect.map(adapter.list("", {}), (paths) => paths.map(ContentUri.format))),
    nameOf: (uri) => Eithers.toEffect(Either.map(ContentUri.parse(uri, limits), ContentUri.format)),
    matcher: (glob) =>
      Eithers.toEffect(
        Either.map(
          Pattern.parse(glob, limits),
          ({ matches }) =>
            (name: string) =>
              matches(pathOf(name))
        )
      ),
    places: (uri) =>
      Eithers.toEffect(Either.map(ContentUri.parse(uri, limits), (path) => [{ store: current(), path }] as const)),
    stores: Effect.sync(() => [{ space: "", store: current() }]),
    forget: () => changes.notify(undefined),
    split: (name) => ({ space: "", path: pathOf(name) }),
    join: ({ path }) => ContentUri.format(path),
    listen: (listener) => changes.listen(current(), (path) => listener(path && ContentUri.format(path)))
  }
}
