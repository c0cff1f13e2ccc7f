import { onTestFinished } from "vitest"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createOfflineAdapter } from "../../../src/promise/offline.js"
import { memory, serve } from "../../support/http.js"
import { storeOver } from "../../support/stores.js"

/** A real server whose network can be cut. `fault` may say what happens to each request. */
export const serverOver = async (store, options = { readOnly: false }) => {
  const network = {
    calls: [] as Array<string>,
    fault: (_call: string): "drop" | "lose" | number | undefined | false => undefined,
    down: () => Object.assign(network, { fault: () => "drop" }),
    up: () => Object.assign(network, { fault: () => undefined })
  }
  const served = await serve(store, options, (handler) => (request, response) => {
    const call = /\.rex\/(\w+)/.exec(request.url ?? "")?.[1] ?? "file"
    const fault = network.fault(call)
    network.calls.push(call)
    if (fault === "drop") return void request.socket.destroy()
    if (typeof fault === "number") return void response.writeHead(fault).end()
    if (fault === "lose") Object.assign(response, { write: () => true, end: () => request.socket.destroy() })
    handler(request, response)
  })
  return Object.assign(network, { store, url: served.url, http: served.server })
}

export const serverWith = (content = {}) => serverOver(memory(content))

/** A store over an Offline adapter that syncs only when it is told to, unless the options say otherwise. */
export const clientOver = (remote, { local = createMemoryAdapter(), ...options } = {}) => {
  const adapter = createOfflineAdapter({ local, remote, autoSync: false, retryDelay: 5, ...options })
  onTestFinished(() => adapter.dispose())
  return { adapter, local, store: storeOver(adapter) }
}

export const clientOf = ({ url }, options = {}) =>
  clientOver(createHttpAdapter({ baseUrl: url, retryOptions: { maxRetries: 0, retryDelay: 5 } }), options)

/** A server, and a client that has pulled from it. */
export const synced = async (content = {}, options = {}) => {
  const server = await serverWith(content)
  const client = clientOf(server, options)
  await client.adapter.sync()
  server.calls.length = 0
  return { server, ...client }
}

export const post = (data = "one\ntwo\nthree\n", metadata = { title: "T", n: 1 }) => ({ data, metadata })

export const clean = { pending: 0, failed: [], conflicts: [] }

export const textsOf = async (store) =>
  Object.fromEntries(await Promise.all((await store.list()).map(async (uri) => [uri, (await store.read(uri)).data])))
