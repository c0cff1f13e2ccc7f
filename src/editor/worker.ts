/**
 * The service worker. It keeps the editor's own files, the lazy ones too. Content is in IndexedDB, and never passes here.
 */
declare const EDITOR_BUILD: { readonly files: ReadonlyArray<string>; readonly version: string }

interface WorkerEvent {
  readonly request: Request
  waitUntil(work: Promise<unknown>): void
  respondWith(response: Promise<Response>): void
}

interface Scope {
  readonly clients: { claim(): Promise<void> }
  skipWaiting(): Promise<void>
  addEventListener(type: string, listener: (event: WorkerEvent) => void): void
}

const scope = globalThis as unknown as Scope
// A proxy may serve several editors below paths of one origin, and each has its own files.
const root = new URL("../../", location.href).pathname
const folder = `${root}.rex/editor/`
const family = `rex-editor-files${root === "/" ? "" : root}-`
const cacheName = family + EDITOR_BUILD.version
const timeoutMillis = 3000

const install = async (): Promise<void> => {
  await (await caches.open(cacheName)).addAll(EDITOR_BUILD.files.map((file) => root + file))
  await scope.skipWaiting()
}

const activate = async (): Promise<void> => {
  const older = (await caches.keys()).filter((name) => name.startsWith(family) && name !== cacheName)
  // The build before this one stays, for the tabs that still run it.
  await Promise.all(older.slice(0, -1).map((name) => caches.delete(name)))
  await scope.clients.claim()
}

/** The network goes first, since the port may belong to a newer editor by now, or to another program. */
const page = async (request: Request): Promise<Response> => {
  const kept = await caches.match(`${folder}index.html`, { cacheName })
  if (kept === undefined) return fetch(request)
  return Promise.race([
    fetch(request).then(
      (response) => (response.status >= 502 ? kept : response),
      () => kept
    ),
    new Promise<Response>((resolve) => setTimeout(resolve, timeoutMillis, kept))
  ])
}

scope.addEventListener("install", (event) => event.waitUntil(install()))
scope.addEventListener("activate", (event) => event.waitUntil(activate()))
scope.addEventListener("fetch", (event) => {
  const { request } = event
  const { origin, pathname } = new URL(request.url)
  if (request.method !== "GET" || origin !== location.origin) return
  if (request.mode === "navigate" && pathname === root) event.respondWith(page(request))
  else if (pathname.startsWith(folder) && /^[^/]+\.(?:js|css|svg)$/.test(pathname.slice(folder.length))) {
    event.respondWith(caches.match(pathname).then((kept) => kept ?? fetch(request)))
  }
})

export type {}
