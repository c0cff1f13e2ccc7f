import { execFile } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { Miniflare } from "miniflare"
import { expect, onTestFinished, test } from "vitest"
import { browserAlias, bundle, serviceWorkerReport, setUpChromium } from "../support/chromium.js"

const example = (name: string) => new URL(`../../examples/everywhere/${name}.js`, import.meta.url)
const chromium = setUpChromium({ page: example("page"), worker: example("service-worker") })
const published = ["Soup"]

test("the example runs on Node", async () => {
  const folder = mkdtempSync(join(tmpdir(), "rex-everywhere-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const script = await bundle(example("node"), {
    platform: "node",
    alias: { ...browserAlias, "rex-content/node": fileURLToPath(new URL("../../src/node.ts", import.meta.url)) },
    external: ["@parcel/watcher"],
    banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url)' }
  })
  writeFileSync(join(folder, "main.mjs"), script)
  const { stdout } = await promisify(execFile)(process.execPath, ["main.mjs"], { cwd: folder })
  expect(JSON.parse(stdout)).toEqual({ kind: "node", adapter: "FileSystem", published })
  expect(readFileSync(join(folder, "content/posts/soup.md"), "utf8")).toBe(
    "---\ntitle: Soup\ndraft: false\n---\nSimmer.\n"
  )
})

test("the example runs in a page and in a service worker", async () => {
  const tab = await (await chromium.profile()).tab()
  expect(JSON.parse(await tab.innerText("body"))).toEqual({ kind: "browser", adapter: "IndexedDB", published })
  const report = await serviceWorkerReport(tab)
  expect(report).toEqual({ kind: "serviceWorker", adapter: "IndexedDB", published })
})

test("the example runs in workerd", async () => {
  const contents = await bundle(example("edge"), { conditions: ["workerd"] })
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents }],
    compatibilityDate: "2025-01-01",
    host: "127.0.0.1",
    cf: false,
    telemetry: { enabled: false }
  })
  onTestFinished(() => worker.dispose())
  for (const _request of [1, 2]) {
    const response = await worker.dispatchFetch("http://127.0.0.1/")
    expect(await response.text()).toBe(JSON.stringify({ kind: "edge", adapter: "Memory", published }))
  }
})
