import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { onTestFinished } from "vitest"
import * as ContentAdapter from "../../src/adapters/ContentAdapter.js"
import * as Member from "../../src/adapters/composite/Member.js"
import type { Driver } from "../../src/adapters/Driver.js"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import type { Content } from "../../src/model/Content.js"
import * as Adapter from "../../src/promise/Adapter.js"
import { createAdapter } from "../../src/promise/CustomAdapter.js"
import { createContentStore } from "../../src/promise/Store.js"

export { plain } from "../../src/testing/Law.js"

/** A folder that is removed after the test. */
export const folder = (): string => {
  const path = mkdtempSync(join(tmpdir(), "rex-"))
  onTestFinished(() => rmSync(path, { recursive: true, force: true }))
  return path
}

/** A store that is disposed after the test. */
export const storeOver = (adapter: Adapter.Adapter) => {
  const store = createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  return store
}

/** The Memory adapter with some of its calls replaced. */
export const altered = (change: (inner: Driver) => Partial<Driver>, options: ContentAdapter.CommonOptions = {}) =>
  ContentAdapter.layer(
    Effect.map(Member.start(MemoryAdapter.layer()), (service) => {
      const inner = Member.toDriver(service)
      return { ...inner, ...change(inner) }
    }),
    options
  )

/** A Layer as a facade adapter. */
export const facade = (layer: ReturnType<typeof altered>) =>
  Adapter.fromLayer(Layer.fresh(layer), MemoryAdapter.describe())

/** An adapter over a Map. `state.before` runs ahead of each call, and may throw or wait. */
export const mapAdapter = (options: ContentAdapter.CommonOptions & { exclusive?: boolean } = { exclusive: true }) => {
  const entries = new Map<string, Content>()
  const state: { down?: boolean; before?: (call: string, uri: string) => unknown } = {}
  const call =
    <A>(name: string, run: (uri: string, content: Content) => A) =>
    async (uri: string, content?: Content) => {
      await state.before?.(name, uri)
      if (state.down) throw new Error("it is down")
      return run(uri, content as Content)
    }
  const adapter = createAdapter({
    read: call("read", (uri) => entries.get(uri)),
    write: call("write", (uri, content) => entries.set(uri, content)),
    delete: call("delete", (uri) => entries.delete(uri)),
    list: call("list", () => entries.keys()),
    ...options
  })
  return { adapter, entries, state }
}

/** A Promise and the function that resolves it. */
export const gate = () => {
  let open = () => {}
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { open, opened }
}

/** Matches a rejection by its tag. */
export const tagged = (_tag: string, fields: object = {}) => ({ _tag, ...fields })
