import { createHttpAdapter } from "../../../src/promise/http.js"
import { createContentStore } from "../../../src/promise/Store.js"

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
