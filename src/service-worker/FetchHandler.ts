/**
 * A store as URLs of the page's own origin, so that `<img src="/content/photo.jpg">` works with no network. It is the
 * server of `rex-content/server`, with the same protocol and the same safe defaults.
 */
import * as Options from "../internal/Options.js"
import type { Disposable, Served } from "../server/Handler.js"
import * as ServerOptions from "../server/ServerOptions.js"
import { createContentHandler } from "../server/WebHandler.js"

/** The part of a service worker's `FetchEvent` that the handler uses. */
export interface FetchEventLike {
  readonly request: Request
  respondWith(response: Promise<Response>): void
}

/** The server's options. `mountPath` is `/content` by default. Other origins never reach a service worker's store. */
export interface FetchHandlerOptions extends Omit<ServerOptions.ServerOptions, "cors"> {}

/** A listener for `fetch` events. It says whether it answered, and leaves every other request alone. */
export interface FetchHandler extends Disposable {
  (event: FetchEventLike): boolean
}

/** Serves a store to the pages of a service worker. It is read-only unless the options say otherwise. */
export const createFetchHandler = (store: Served, options: FetchHandlerOptions = {}): FetchHandler => {
  const { cors: _, ...rules } = ServerOptions.rules
  const { mountPath = "/content" } = Options.assert("createFetchHandler", options, rules)
  const handler = createContentHandler(store, { ...options, mountPath })
  const root = mountPath.replace(/\/?$/, "/")

  const listener = (event: FetchEventLike): boolean => {
    const { method, mode, url } = event.request
    if (!url.startsWith(new URL(root, location.origin).href)) return false
    // A form on any site can navigate here, and a service worker cannot see the headers that name its origin.
    const isForm = mode === "navigate" && method !== "GET"
    event.respondWith(
      isForm
        ? Promise.resolve(new Response("A form cannot be sent to the store. Use fetch().", { status: 403 }))
        : handler(event.request)
    )
    return true
  }
  return Object.assign(listener, { dispose: handler.dispose })
}
