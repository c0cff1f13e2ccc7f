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
import { execFileSync } from "node:child_process"
import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import type { AddressInfo } from "node:net"
import { delimiter, dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { type BuildOptions, build } from "esbuild"
import { type Browser, type BrowserContext, chromium, type Page } from "playwright-core"
import { afterAll, afterEach, beforeAll } from "vitest"

const isExecutable = (path: string) => {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/**
 * The browser that npm installed, with the libraries and fonts that a bare Linux lacks. The package unpacks those only
 * when it believes that it is on Lambda, and not safely beside another test file, so a child does it in a scratch folder.
 */
const unpacked = () => {
  const folder = fileURLToPath(new URL("../../node_modules/.cache/rex-chromium", import.meta.url))
  if (!existsSync(folder)) {
    mkdirSync(dirname(folder), { recursive: true })
    const scratch = mkdtempSync(`${folder}-`)
    const script = 'import("@sparticuz/chromium").then((module) => module.default.executablePath())'
    const env = { ...process.env, TMPDIR: scratch, AWS_LAMBDA_JS_RUNTIME: "nodejs20.x" }
    execFileSync(process.execPath, ["-e", script], { env, cwd: scratch })
    writeFileSync(join(scratch, "fonts.conf"), `<fontconfig><dir>${folder}/fonts</dir></fontconfig>`)
    try {
      renameSync(scratch, folder)
    } catch {
      // Another test file was first.
      rmSync(scratch, { recursive: true })
    }
  }
  const env = { ...process.env, LD_LIBRARY_PATH: join(folder, "al2023/lib"), FONTCONFIG_PATH: folder }
  return { executablePath: join(folder, "chromium"), env }
}

/** `CHROMIUM_PATH`, else a browser on PATH, else the one that npm installed. `CHROMIUM_PATH=npm` asks for the last. */
const find = () => {
  const executablePath =
    process.env.CHROMIUM_PATH ||
    ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"]
      .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
      .find(isExecutable)
  return executablePath === undefined || executablePath === "npm" ? unpacked() : { executablePath }
}

/** A headless browser. Close it when done. */
export const launch = (): Promise<Browser> =>
  chromium.launch({
    ...find(),
    args: [
      ...["--disable-gpu", "--disable-quic", "--no-first-run"],
      ...["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    ]
  })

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
