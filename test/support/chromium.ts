/**
 * Real Chromium for tests: a launcher, a bundler for code that runs in a page or worker, and a loopback site.
 *
 *     const chromium = setUpChromium({ page: new URL("./my.page.ts", import.meta.url) })
 *     test("…", async () => {
 *       const tab = await (await chromium.profile()).tab()
 *       expect(await tab.evaluate(() => page.add(1, 2))).toBe(3)
 *     })
 *
 * Each entry is served as `/<name>.js`. A tab loads the entry `page`, and has its exports in the global `page`.
 */
import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import type { AddressInfo } from "node:net"
import { fileURLToPath } from "node:url"
import { type BuildOptions, build } from "esbuild"
import { type Browser, type BrowserContext, chromium, type Page } from "playwright-core"
import { afterAll, afterEach, beforeAll } from "vitest"
import { launchOptions } from "./launch.js"

/** A headless browser. Close it when done. */
export const launch = (): Promise<Browser> => chromium.launch(launchOptions())

const source = (name: string) => fileURLToPath(new URL(`../../src/${name}.ts`, import.meta.url))

/** The package's entry points as a browser's bundler resolves them, but to the source. */
export const browserAlias = {
  "rex-content/browser": source("browser"),
  "rex-content/promise": source("promise.browser"),
  "rex-content/react": source("react"),
  "rex-content/testing": source("testing"),
  "rex-content": source("index")
}

/** One ES module with no `import()` left in it, so that it also runs in a service worker. */
export const bundle = async (entry: URL, options: BuildOptions = {}): Promise<string> => {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(entry)],
    bundle: true,
    format: "esm",
    platform: "browser",
    alias: browserAlias,
    ...options,
    write: false
  })
  return outputFiles[0]?.text ?? ""
}

/** Answers a request and returns true, or leaves it to the site. */
export type Route = (request: IncomingMessage, response: ServerResponse) => boolean

/** A server on 127.0.0.1. */
export interface Site {
  readonly origin: string
  /** The path of every request so far. */
  readonly requests: Array<string>
  /** Takes the site offline, and cuts open connections. */
  readonly stop: () => Promise<void>
  /** Brings it back on the same port. */
  readonly start: () => Promise<void>
}

const shell = `<!doctype html><link rel="icon" href="data:,"><div id="root"></div>
<script>globalThis.loaded = import("/page.js").then((module) => { globalThis.page = module })</script>`

/** Serves files by path, and at `/` a document that loads `/page.js`. */
export const serve = async (files: Record<string, string | Uint8Array>, route?: Route): Promise<Site> => {
  const requests: Array<string> = []
  const all: typeof files = { "/": shell, ...files }
  const server = createServer((request, response) => {
    const path = new URL(request.url ?? "/", "http://127.0.0.1").pathname
    requests.push(path)
    if (route?.(request, response)) return
    const type = path.endsWith(".js") ? "text/javascript" : "text/html"
    response.writeHead(path in all ? 200 : 404, { "content-type": `${type}; charset=utf-8` }).end(all[path])
  })
  let port = 0
  const start = async () => {
    if (server.listening) return
    await new Promise<void>((resolve, reject) => server.once("error", reject).listen(port, "127.0.0.1", resolve))
    port = (server.address() as AddressInfo).port
  }
  const stop = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve())
      server.closeAllConnections()
    })
  await start()
  return { origin: `http://127.0.0.1:${port}`, requests, start, stop }
}

/** Waits until the entry `page` has run. Call it after `tab.reload()`. */
export const loaded = (tab: Page): Promise<unknown> => tab.evaluate("globalThis.loaded")

/** One user's browser: its tabs share storage with each other and with no other profile. */
export interface Profile {
  readonly context: BrowserContext
  readonly tab: (path?: string) => Promise<Page>
}

/** One browser and one site for a test file. Profiles close after each test, and the site comes back online. */
export const setUpChromium = (entries: Record<string, URL>, route?: Route) => {
  let browser: Browser | undefined
  let site: Site
  beforeAll(async () => {
    const bundles = Object.entries(entries).map(async ([name, entry]) => [`/${name}.js`, await bundle(entry)])
    site = await serve(Object.fromEntries(await Promise.all(bundles)), route)
    browser = await launch()
  })
  afterEach(async () => {
    for (const context of browser?.contexts() ?? []) await context.close()
    await site.start()
  })
  afterAll(async () => {
    await browser?.close()
    await site?.stop()
  })
  return {
    site: () => site,
    profile: async (): Promise<Profile> => {
      const context = await (browser as Browser).newContext()
      context.setDefaultTimeout(100_000)
      const tab = async (path = "/") => {
        const opened = await context.newPage()
        await opened.goto(site.origin + path)
        await loaded(opened)
        return opened
      }
      return { context, tab }
    }
  }
}

/** Puts the site's `/worker.js` in charge of a tab, and gives its answer to `/report`. */
export const serviceWorkerReport = (tab) =>
  tab.evaluate(async () => {
    const claimed = new Promise((resolve) => navigator.serviceWorker.addEventListener("controllerchange", resolve))
    await navigator.serviceWorker.register("/worker.js", { type: "module" })
    await claimed
    return (await fetch("/report")).json()
  })
