import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as NodeHttpClient from "@effect/platform-node/NodeHttpClient"
import * as Layer from "effect/Layer"
import * as HttpAdapter from "../../../src/adapters/http/HttpAdapter.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createContentStore } from "../../../src/promise/Store.js"
import { createNodeHandler } from "../../../src/server.js"
import type { Candidate } from "../../../src/testing/Subject.js"
import { open } from "../../support/http.js"
import { describeLaws } from "../../support/laws.js"

const backend = (connect: (options: HttpAdapter.HttpOptions) => Candidate) => async () => {
  const store = createContentStore({ adapter: createMemoryAdapter() })
  const handler = createNodeHandler(store, { token: "secret", dotfiles: true })
  const { close, url } = await open(handler)
  const reopen = () => connect({ baseUrl: url, authentication: { type: "bearer", token: "secret" } })
  return { adapter: reopen(), reopen, cleanup: () => Promise.all([handler.dispose(), close(), store.dispose()]) }
}

describeLaws("Http", { create: backend(HttpAdapter.layer), runs: 2, skipped: ["privateFolder"], views: ["direct"] })
describeLaws("Http through the facade, with its cache", {
  create: backend((options) => createHttpAdapter({ ...options, cacheOptions: {} })),
  runs: 1,
  skipped: ["privateFolder"],
  views: ["prefixed"]
})
for (const [name, client] of Object.entries({ NodeHttpClient, FetchHttpClient })) {
  describeLaws(`Http over ${name}`, {
    create: backend((options) => Layer.provide(HttpAdapter.layerFromClient(options), client.layer)),
    runs: 1,
    sources: false,
    skipped: ["privateFolder"],
    views: ["direct"]
  })
}
