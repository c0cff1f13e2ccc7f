/**
 * The components that the tests render, in a page and on a server. `state` is the test's handle on them.
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { StrictMode, version } from "react"
import { createRoot, hydrateRoot } from "react-dom/client"
import { renderToString } from "react-dom/server"
import { ContentStore, MemoryAdapter } from "rex-content"
import * as rex from "rex-content/promise"
import * as R from "rex-content/react"

export { R, rex, version }

export const state = { reads: [], gates: {}, seen: [], hooks: {}, mismatches: [] }

/** A store that counts its reads, and holds back the answer to an operation that has a gate. */
export const open = (initialContent, ...middleware) => {
  const spy = async (context, next) => {
    if (context.operation === "read") state.reads.push(context.uri)
    const done = await next()
    await state.gates[`${context.operation} ${context.uri}`]?.shut
    return done
  }
  state.store = rex.createContentStore({
    adapter: rex.createMemoryAdapter({ initialContent }),
    middleware: [spy, ...middleware]
  })
  return state.store
}

export const shut = (name) => {
  const gate = {}
  gate.shut = new Promise((resolve) => Object.assign(gate, { open: resolve }))
  state.gates[name] = gate
}

export const runtimeWith = (initialContent) =>
  ManagedRuntime.make(Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ initialContent })))

export const writeIn = (runtime, uri, data) =>
  runtime.runPromise(Effect.flatMap(ContentStore.ContentStore, (store) => store.write(uri, { data })))

const Text = ({ uri }) => {
  const hook = R.useContent(uri)
  const text = hook.loading ? "loading" : (hook.content?.data ?? hook.error?._tag ?? "idle")
  state.hooks.content = hook
  state.seen.push(`${uri}=${text}`)
  return <p>{text}</p>
}

const Listing = () => {
  const { uris } = R.useContentList("*.md")
  const { entries, total } = R.useContentQuery({ metadata: { draft: true } })
  const dates = entries.map(({ metadata }) => metadata.date?.toISOString().slice(0, 10))
  return <p>{`${uris.join()} drafts:${total} ${dates.join()}`.trim()}</p>
}

const Filtered = ({ least }) => {
  const { loading, uris } = R.useContentList("*.md", {
    metadataFilter: ({ n }) => n >= least,
    recursive: true,
    limit: 2
  })
  return <p>{loading ? "loading" : uris.join()}</p>
}

const Writer = ({ uri }) => {
  state.hooks.write = R.useContentWrite(uri)
  state.hooks.store = R.useContentStore()
  return <p>{`${state.hooks.write.status} ${state.hooks.write.error?._tag ?? ""}`.trim()}</p>
}

const Sync = () => {
  state.hooks.sync = R.useSyncStatus()
  return <p>{`pending:${state.hooks.sync.pending}`}</p>
}

const scenes = {
  Text,
  Listing,
  Filtered,
  Writer,
  Sync,
  Display: R.ContentDisplay,
  Editor: R.ContentEditor,
  Thrice: ({ uri }) => [1, 2, 3].map((key) => <Text key={key} uri={uri} />),
  Site: () => (
    <>
      <Listing />
      <Text uri="missing.md" />
      <Sync />
      <R.ContentDisplay uri="a.md" />
      <R.ContentEditor uri="a.md" />
    </>
  )
}

export const custom = {
  display: {
    components: {
      h1: ({ children }) => <h2>{children}</h2>,
      a: ({ children, href }) => <b title={href}>{children}</b>,
      Json: ({ uri }) => <i>{uri}</i>,
      Error: ({ error }) => <i>{error._tag}</i>
    },
    transformers: ["1", "2"].map((mark) => (content) => ({ ...content, data: content.data + mark }))
  },
  editor: {
    components: {
      Body: ({ onChange, value }) => (
        <input aria-label="Own body" value={value} onChange={(e) => onChange(e.target.value)} />
      ),
      Preview: ({ content }) => <i>{`${content.data.length} long`}</i>,
      fields: { title: ({ id, kind, value }) => <output id={id}>{`${kind}:${value}`}</output> }
    },
    plugins: [
      {
        name: "shout",
        Toolbar: ({ content, setBody }) => (
          <button type="button" onClick={() => setBody(content.data.toUpperCase())}>
            Shout
          </button>
        ),
        validate: ({ data }) => (data.includes("!") ? [{ path: "data", message: "Too loud." }] : []),
        beforeSave: (content) => ({ ...content, metadata: { ...content.metadata, checked: true } })
      }
    ],
    onSave: (content, receipt) => state.seen.push([content.data, receipt.uri])
  }
}

const tree = (name, props, provider) => {
  const Scene = scenes[name]
  return (
    <StrictMode>
      <R.ContentProvider {...provider}>
        <Scene {...props} />
      </R.ContentProvider>
    </StrictMode>
  )
}

export const show = (name, props = {}, provider = { store: state.store }) => {
  state.root ??= createRoot(document.getElementById("root"))
  state.root.render(tree(name, props, provider))
}

export const toHtml = (name, provider) => renderToString(tree(name, {}, provider))

export const withoutProvider = () => renderToString(<Text uri="a.md" />)

export const hydrate = (name, html, preloaded) => {
  const root = document.getElementById("root")
  root.innerHTML = html
  state.heading = root.querySelector("h1")
  const onRecoverableError = (error) => state.mismatches.push(error.message)
  hydrateRoot(root, tree(name, {}, { store: state.store, preloaded }), { onRecoverableError })
}
