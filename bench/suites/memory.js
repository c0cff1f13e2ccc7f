// Reads from memory. Each contestant holds the same entries, and gives the caller a copy of its own.
import { deepStrictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import Keyv from "keyv"
import { createStorage } from "unstorage"
import { ContentStore, MemoryAdapter } from "../../dist/index.js"
import { createContentStore, createMemoryAdapter, extractFrontmatter } from "../../dist/promise.js"
import { compare, race, repeat } from "../support/measure.js"
import { page } from "../support/site.js"

const times = 20_000
const uris = Array.from({ length: 100 }, (_, index) => `posts/${index}.md`)
const at = (index) => uris[index % uris.length]

const measure = async (rounds, label, contentAt) => {
  const initialContent = Object.fromEntries(uris.map((uri, index) => [uri, contentAt(index)]))
  const store = createContentStore({ adapter: createMemoryAdapter({ initialContent }) })
  const runtime = ManagedRuntime.make(Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ initialContent })))
  const [storage, keyv] = [createStorage(), new Keyv()]
  for (const [uri, content] of Object.entries(initialContent))
    await Promise.all([storage.setItem(uri, content), keyv.set(uri, content)])

  const inOneFiber = Effect.gen(function* () {
    const { read } = yield* ContentStore.ContentStore
    const start = performance.now()
    let result
    for (let index = 0; index < times; index++) result = yield* read(at(index))
    return { millis: (performance.now() - start) / times, result }
  })
  const { effect, facade, ...peers } = await race(rounds, {
    facade: repeat(times, (index) => store.read(at(index))),
    effect: () => runtime.runPromise(inOneFiber),
    unstorage: repeat(times, (index) => storage.getItem(at(index))),
    keyv: repeat(times, (index) => keyv.get(at(index)))
  })
  const plain = ({ result: { data, metadata } }) => JSON.stringify({ data, metadata })
  for (const other of [effect, ...Object.values(peers)]) deepStrictEqual(plain(other), plain(facade))
  const [[name, faster]] = Object.entries(peers).sort(([, a], [, b]) => a.millis - b.millis)
  compare(`Memory read, ${label}, Promise API`, facade, name, faster)
  compare(`Memory read, ${label}, Effect`, effect, name, faster)
  await Promise.all([store.dispose(), runtime.dispose()])
}

export const run = async ({ rounds }) => {
  await measure(rounds, "a page", (index) => extractFrontmatter(page(index)))
  await measure(rounds, "a one-line note", (index) => ({ data: `Note ${index}`, metadata: { title: "A note" } }))
}
