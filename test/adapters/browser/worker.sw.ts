// A service worker that serves the page's own IndexedDB store.
import { createFetchHandler } from "../../../src/browser.js"
import { createContentStore } from "../../../src/promise.browser.js"

const store = createContentStore()

declare const clients: { claim(): Promise<void> }

addEventListener("activate", (event) => event.waitUntil(clients.claim()))
addEventListener("fetch", createFetchHandler(store))
addEventListener("fetch", createFetchHandler(store, { mountPath: "/edit", readOnly: false }))
