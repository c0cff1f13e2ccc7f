// The half of the IndexedDB suite that runs in Chromium. Every contestant stores the same entries in a database of its own.
import Dexie from "dexie"
import * as keyval from "idb-keyval"
import { createContentStore, createIndexedDBAdapter } from "../../dist/promise.browser.js"

const rex = async (databaseName) => {
  const store = createContentStore({ adapter: createIndexedDBAdapter({ databaseName }) })
  await store.list()
  return { store, get: (uri) => store.read(uri), count: async () => (await store.list()).length }
}

const contestants = {
  "rex write": async (name) => {
    const { store, ...checks } = await rex(name)
    return { ...checks, run: (entries) => Promise.all(entries.map(({ content, uri }) => store.write(uri, content))) }
  },
  "idb-keyval set": async (name) => {
    const store = keyval.createStore(name, "content")
    await keyval.keys(store)
    return {
      run: (entries) => Promise.all(entries.map(({ content, uri }) => keyval.set(uri, content, store))),
      get: (uri) => keyval.get(uri, store),
      count: async () => (await keyval.keys(store)).length
    }
  },
  "rex transaction": async (name) => {
    const { store, ...checks } = await rex(name)
    return { ...checks, run: (entries) => store.transaction(entries.map((entry) => ({ type: "write", ...entry }))) }
  },
  "Dexie bulkPut": async (name) => {
    const database = new Dexie(name)
    database.version(1).stores({ content: "uri" })
    await database.open()
    return {
      run: (entries) => database.content.bulkPut(entries.map(({ content, uri }) => ({ uri, ...content }))),
      get: (uri) => database.content.get(uri),
      count: () => database.content.count()
    }
  }
}

export const names = Object.keys(contestants)

/** The milliseconds that a contestant takes to store this many entries. It throws if they do not read back. */
export const time = async (name, count) => {
  const entries = Array.from({ length: count }, (_, n) => ({
    uri: `posts/${n}.md`,
    content: {
      data: `Post ${n}. ${"Words to fill a paragraph. ".repeat(40)}`,
      contentType: "text/markdown",
      metadata: { title: `Post ${n}`, tags: ["a", "b"], date: new Date(n * 1e9) }
    }
  }))
  const contestant = await contestants[name](crypto.randomUUID())
  const start = performance.now()
  await contestant.run(entries)
  const millis = performance.now() - start
  const { content, uri } = entries.at(-1)
  const { data, metadata } = await contestant.get(uri)
  const agrees = data === content.data && JSON.stringify(metadata) === JSON.stringify(content.metadata)
  if (!agrees || (await contestant.count()) !== count) throw new Error(`${name} did not store the entries`)
  return millis
}
