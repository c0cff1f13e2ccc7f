// Calls that must compile as a user writes them. CallShapes.test.ts has the compiler check this file.
import * as Effect from "effect/Effect"
import { AutoAdapter, ContentRegistry, ContentStore, MemoryAdapter } from "../../src/index.js"
import * as Rex from "../../src/promise.js"
import type { UseContent } from "../../src/react.js"

class Disk {
  readonly id = 7
  readonly timeout = "never"
  private readonly entries = new Map<string, Rex.Content>()
  read = async (uri: string) => this.entries.get(uri)
  async write(uri: string, content: Rex.Content) {
    this.entries.set(uri, content)
  }
  async delete(uri: string) {
    this.entries.delete(uri)
  }
  async list() {
    return this.entries.keys()
  }
}

const entries = new Map<string, Rex.Content>()
const adapter = Rex.createAdapter({
  entries,
  read(uri) {
    return this.entries.get(uri)
  },
  write: (uri, content) => entries.set(uri, content),
  delete: (uri) => entries.delete(uri),
  list: () => entries.keys()
})
Rex.createAdapter(new Disk())
Rex.createAdapterFactory(() => new Disk())
Rex.createContentStore({ adapter: new Disk() })
// @ts-expect-error
Rex.createContentStore({ adapter: { read: () => null } })
const store = Rex.createContentStore({
  adapter: {
    entries,
    read(uri) {
      return this.entries.get(uri)
    },
    write: (uri, content) => entries.set(uri, content),
    delete: (uri) => entries.delete(uri),
    list: () => entries.keys()
  },
  middleware: [
    async (context) => {
      context.middlewareChain?.includes(String(context.adapter?.description.name))
      return context.next?.()
    }
  ]
})

Rex.createContentRegistry({ environment: "browser" })
ContentRegistry.layer({ environment: "auto" })
// @ts-expect-error
Rex.createContentRegistry({ environment: "mars" })
Rex.createAutoAdapter({ detectEnvironment: true, adapters: [adapter, () => Rex.createMemoryAdapter()] })
Rex.createAutoAdapter({ logging: { level: "debug" }, adapters: [(options) => Rex.createMemoryAdapter(options)] })
AutoAdapter.layer({ detectEnvironment: false, adapters: [MemoryAdapter.layer()] })

store.hasCapability("canMove") && adapter.hasCapability("canRead") && Rex.detectEnvironment().hasFeature("fs")
// @ts-expect-error
store.hasCapability("canFly")

adapter.events.on("change", (change) => change.uri.length)
adapter.events.on("update", (uri: string, content: Rex.Content | null) => [uri, content])
// @ts-expect-error
adapter.events.on("update", (uri: number, content: Rex.Content | null) => [uri, content])
Rex.createEventEmitter().emit("change", "a.md", null, "delete")

export const wrappedStore: Rex.Store = Rex.compose(store, Rex.withCaching(), (_context, next) => next())
export const wrappedAdapter: Rex.Adapter = Rex.compose(adapter, Rex.withCaching(), (_context, next) => next())
export const withPlugins: Rex.Store = Rex.compose(store, Rex.withPlugins(), Rex.withCaching())
export const offline: Rex.Adapter = Rex.compose(adapter, Rex.withCaching(), Rex.withOfflineSupport({ local: adapter }))
export const middleware: Rex.StoreMiddleware = Rex.compose(async (context, next) => next(context), Rex.withCaching())

export const moved: Promise<Rex.Receipt> = adapter.capabilities.move ? adapter.move("a", "b") : adapter.copy("a", "b")
export const metadata: Promise<Rex.ContentMetadata> = adapter.getMetadata("a")

store.list("**", { metadataFilter: (metadata) => metadata.draft === true })
store.list("**", { metadataFilter: { draft: true } })
store.read("a.md", { version: 2 })
store.open("a.md").then(({ attributes, stream }) => store.writeStream("b.md", stream(), { attributes, verbatim: true }))

export const inEffect = Effect.map(ContentStore.ContentStore, (content) => content.hasCapability("canWrite"))

declare const hook: UseContent
export const onClick: (event: MouseEvent) => void = hook.delete
hook.delete({ ifRevision: hook.content?.revision })

const nested = { type: "basic", credentials: { username: "a", password: "b" } } as const
const remote = Rex.createHttpAdapter({ baseUrl: "http://127.0.0.1", authentication: nested })
Rex.createContentStore({ adapter: remote }).read("a.md", { authentication: { type: "none" } })
Effect.flatMap(ContentStore.ContentStore, (store) => store.delete("a.md", { authentication: nested }))
export const nameIn = ({ authentication }: Rex.HttpOptions | ContentStore.ReadOptions): unknown => {
  if (authentication === undefined || authentication.type === "bearer") return undefined
  return authentication.type === "basic" ? authentication.username : authentication.headerFactory()
}
