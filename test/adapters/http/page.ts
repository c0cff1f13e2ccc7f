import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as BrowserHttpClient from "@effect/platform-browser/BrowserHttpClient"
import * as Layer from "effect/Layer"
import * as HttpAdapter from "../../../src/adapters/http/HttpAdapter.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createContentStore } from "../../../src/promise/Store.js"
import * as AdapterLaws from "../../../src/testing/AdapterLaws.js"

/** Watches, writes, streams and reads, and tells what came of it. */
export const exercise = async (baseUrl: string) => {
  const adapter = createHttpAdapter({
    baseUrl,
    authentication: { type: "bearer", token: "t" },
    retryOptions: { maxRetries: 0 }
  })
  const store = createContentStore({ adapter })
  try {
    await store.list()
    const heard = Promise.all(
      Array.from({ length: 8 }, () => new Promise((resolve) => void store.watch("*.md", resolve)))
    )
    await store.write("a.md", { data: "a", metadata: { title: "Crème 🍮" } })
    await store.writeStream("a.bin", new Blob([new Uint8Array(5_000_000).fill(7)]).stream())
    const part = await new Response(await store.readStream("a.bin", { range: { start: 10, end: 12 } })).arrayBuffer()
    return { heard: await heard, metadata: await store.getMetadata("a.md"), part: [...new Uint8Array(part)] }
  } catch (error) {
    return (error as { _tag: string })._tag
  } finally {
    await store.dispose()
  }
}

/** The adapter laws over a client of the platform's. `POST /new` starts an empty store, and gives its address. */
export const laws = (client: "xhr" | "fetch", control: string, seed: number) => {
  const create = async () => {
    const baseUrl = await (await fetch(`${control}/new`, { method: "POST" })).text()
    const reopen = () =>
      Layer.provide(
        HttpAdapter.layerFromClient({ baseUrl, authentication: { type: "bearer", token: "t" } }),
        client === "xhr" ? BrowserHttpClient.layerXMLHttpRequest : FetchHttpClient.layer
      )
    return { adapter: reopen(), reopen }
  }
  return AdapterLaws.run({ create }, { seed, runs: 1, views: ["direct"], only: AdapterLaws.names })
}
