// The page whose weight is measured: the facade's store on IndexedDB, in ordinary use.
import { createContentStore, createIndexedDBAdapter } from "../../src/promise.browser.js"

const main = async () => {
  const store = createContentStore({ adapter: createIndexedDBAdapter() })
  store.watch("**", (uri) => console.log(uri))
  await store.write("notes/a.md", { data: "Hello", metadata: { draft: true } })
  await store.update("notes/a.md", ({ data }) => ({ data: `${data}!` }))
  const { entries } = await store.query({ pattern: "notes/*", metadata: { draft: true } })
  document.title = `${entries.length} ${(await store.read("notes/a.md")).data}`
}

// With `await` at the top level, Vite would split the page into many files, which compress less well.
main()
