import { cpSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { Miniflare } from "miniflare"
import { beforeAll, describe, expect, onTestFinished, test } from "vitest"
import { run } from "../package/install.js"
import { compileConsumer, compileExamples, examplesOf, runExample } from "../package/programs.js"
import { bundle, launch, loaded, serve, serviceWorkerReport } from "../support/chromium.js"
import { releases, today } from "./versions.js"

describe.each(releases)("the programs of $name, on today's package", ({ checkout }) => {
  describe("the README and the docs", () => {
    const project = today.newProject()
    beforeAll(() => compileExamples(project, checkout).then(() => {}))

    test.each(examplesOf(checkout).filter(({ runs }) => runs))("$name runs to its end", async ({ name }) => {
      await expect(runExample(project, name)).resolves.toBeTypeOf("string")
    })
  })

  test("the strict consumer compiles and runs", async () => {
    const project = today.newProject()
    cpSync(join(checkout, "examples/site"), join(project, "content"), { recursive: true })
    const output = await compileConsumer(project, checkout)
    expect(await output("effect")).toEqual([["SOUP: A GUIDE"], "CONTENT_NOT_FOUND"])
    expect(await output("promise")).toEqual([["read"], "InvalidUriError"])
    expect(await output("entries")).toBe(true)
  })

  describe("the examples", () => {
    const project = today.newProject()
    cpSync(join(checkout, "examples"), project, { recursive: true })
    const bundled = (name, options = {}) =>
      bundle(pathToFileURL(join(project, `everywhere/${name}.js`)), { alias: {}, ...options })
    const published = ["Soup"]

    test("the tour", async () => {
      const output = await run(project, process.execPath, "tour.js")
      expect(output).toMatch(/- draft: true.*\n +\+ draft: false[\s\S]*ContentConflictError/)
    })

    test("on Node", async () => {
      const output = await run(project, process.execPath, "everywhere/node.js")
      expect(JSON.parse(output)).toEqual({ kind: "node", adapter: "FileSystem", published })
      expect(readFileSync(join(project, "content/posts/soup.md"), "utf8")).toBe(
        "---\ntitle: Soup\ndraft: false\n---\nSimmer.\n"
      )
    })

    test("in a page and in a service worker", async () => {
      const site = await serve({ "/page.js": await bundled("page"), "/worker.js": await bundled("service-worker") })
      onTestFinished(site.stop)
      const browser = await launch()
      onTestFinished(() => browser.close())
      const tab = await browser.newPage()
      await tab.goto(site.origin)
      await loaded(tab)
      expect(JSON.parse(await tab.innerText("body"))).toEqual({ kind: "browser", adapter: "IndexedDB", published })
      const report = await serviceWorkerReport(tab)
      expect(report).toEqual({ kind: "serviceWorker", adapter: "IndexedDB", published })
    })

    test("in workerd", async () => {
      const worker = new Miniflare({
        modules: [
          { type: "ESModule", path: "worker.js", contents: await bundled("edge", { conditions: ["workerd"] }) }
        ],
        compatibilityDate: "2025-01-01",
        host: "127.0.0.1",
        cf: false,
        telemetry: { enabled: false }
      })
      onTestFinished(() => worker.dispose())
      const response = await worker.dispatchFetch("http://127.0.0.1/")
      expect(await response.json()).toEqual({ kind: "edge", adapter: "Memory", published })
    })
  })
})
