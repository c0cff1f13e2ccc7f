import { createServer, type RequestListener, request as send } from "node:http"
import type { AddressInfo } from "node:net"
import { onTestFinished } from "vitest"
import type { HttpOptions } from "../../src/adapters/http/HttpAdapter.js"
import type { MemoryOptions } from "../../src/adapters/memory/MemoryAdapter.js"
import * as Envelope from "../../src/formats/Envelope.js"
import { createHttpAdapter } from "../../src/promise/http.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { createContentStore, type Store } from "../../src/promise/Store.js"
import { createNodeHandler, type ServerOptions } from "../../src/server.js"

/** A server on loopback, until `close`. */
export const open = async (listener: RequestListener) => {
  const server = createServer(listener)
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve))
  const close = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve())
      server.closeAllConnections()
    })
  return { server, close, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }
}

/** A server on loopback, until the test ends. */
export const listen = async (listener: RequestListener) => {
  const opened = await open(listener)
  onTestFinished(opened.close)
  return opened
}

/** A store in memory, until the test ends. */
export const memory = (initialContent: MemoryOptions["initialContent"] = {}): Store => {
  const store = createContentStore({ adapter: createMemoryAdapter({ initialContent }) })
  onTestFinished(() => store.dispose())
  return store
}

/** Serves a store, until the test ends. `around` may stand between the socket and the handler. */
export const serve = async (
  store: Store,
  options: ServerOptions = { readOnly: false },
  around: (handler: RequestListener) => RequestListener = (handler) => handler
) => {
  const handler = createNodeHandler(store, options)
  onTestFinished(handler.dispose)
  return { ...(await listen(around(handler))), store, handler }
}

/** A store over the Http adapter, until the test ends. */
export const connect = (baseUrl: string, options: Partial<HttpOptions> = {}) => {
  const adapter = createHttpAdapter({ baseUrl, retryOptions: { retryDelay: 1 }, ...options })
  const store = createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  return Object.assign(store, { remote: adapter.remote })
}

/** The value in a reply's envelope. */
export const opened = async (response: Response | Promise<Response>) => {
  const value = Envelope.decode(await (await response).text())
  if (value._tag === "Left") throw value.left
  return value.right as Record<string, unknown>
}

/** Posts JSON to one of the protocol's routes. */
export const post = (url: string, name: string, body: unknown, headers: Record<string, string> = {}) =>
  fetch(`${url}/.rex/${name}`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: typeof body === "string" ? body : JSON.stringify(body)
  })

/** Sends a path and headers exactly as they are given, which `fetch` does not. */
export const verbatim = (
  url: string,
  method: string,
  path: string,
  headers: Record<string, string> = {},
  body?: string
) =>
  new Promise<{ status: number | undefined; text: string }>((resolve, reject) => {
    send(url, { method, path, headers }, async (response) => {
      resolve({ status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() })
    })
      .on("error", reject)
      .end(body)
  })
