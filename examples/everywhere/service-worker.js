// Bundle this into one file, because a service worker may not call import(). It answers /report.
import * as Effect from "effect/Effect"
import { BrowserContent } from "rex-content/browser"
import { program } from "./program.js"

self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()))

self.addEventListener("fetch", (event) => {
  if (new URL(event.request.url).pathname !== "/report") return
  const report = Effect.runPromise(Effect.provide(program, BrowserContent.layer()))
  event.respondWith(report.then((result) => Response.json(result)))
})
