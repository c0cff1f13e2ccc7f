import { basename } from "node:path"
import { fileURLToPath } from "node:url"
import { gzipSync } from "node:zlib"
import * as esbuild from "esbuild"
import * as vite from "vite"
import { afterAll, describe, expect, inject, onTestFinished, test } from "vitest"
import { launch, serve } from "../support/chromium.js"

interface Chunk {
  readonly name: string
  readonly code: string
  /** The source files that have code in it. */
  readonly modules: ReadonlyArray<string>
}

type Bundler = (entries: Record<string, string>) => Promise<{ chunks: Array<Chunk>; warnings: Array<string> }>

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url))

const withEsbuild: Bundler = async (entryPoints) => {
  const { metafile, outputFiles, warnings } = await esbuild.build({
    ...{ entryPoints, bundle: true, splitting: true, minify: true, format: "esm", platform: "browser" },
    ...{ outdir: "out", write: false, metafile: true, logLevel: "silent" }
  })
  const chunks = outputFiles.map((file) => {
    const inputs = Object.entries(metafile.outputs[`out/${basename(file.path)}`]?.inputs ?? {})
    return {
      name: basename(file.path),
      code: file.text,
      modules: inputs.flatMap(([id, use]) => (use.bytesInOutput ? id : []))
    }
  })
  return { chunks, warnings: warnings.map(({ text }) => text) }
}

const withVite: Bundler = async (input) => {
  const warnings: Array<string> = []
  const warn = (message: string) => void warnings.push(message)
  const { output } = (await vite.build({
    configFile: false,
    customLogger: { ...vite.createLogger("silent"), warn, warnOnce: warn },
    build: {
      write: false,
      reportCompressedSize: false,
      rollupOptions: {
        input,
        preserveEntrySignatures: "exports-only",
        output: { entryFileNames: "[name].js", chunkFileNames: "[name]-[hash].js" }
      }
    }
  })) as vite.Rollup.RollupOutput
  const chunks = output
    .filter((item) => item.type === "chunk")
    .map(({ code, fileName, modules }) => ({
      name: fileName,
      code,
      modules: Object.entries(modules).flatMap(([id, use]) => (use.renderedLength ? id : []))
    }))
  return { chunks, warnings }
}

const kilobytes = (chunks: ReadonlyArray<Chunk>) =>
  chunks.reduce((sum, { code }) => sum + gzipSync(code).length, 0) / 1000
const unwanted =
  /node_modules\/(?:yaml|smol-toml|mdast|micromark|exifr|image-meta|@cfworker|@effect\/platform)|src\/(?:server|plugins)\//

const browser = launch()
afterAll(async () => (await browser).close())

describe.each([
  // esbuild splits shared code into many files, and keeps what any dynamic import uses, even one that is never reached.
  ["esbuild", withEsbuild, 120],
  ["Vite", withVite, inject("effect") === 4 ? 75 : 100]
])("%s", (name, bundler, budget) => {
  test("the browser entries bundle with no polyfill and no warning", async () => {
    const entries = ["index", "browser", "promise.browser", "promise.edge"]
    const { chunks, warnings } = await bundler(
      Object.fromEntries(entries.map((entry) => [entry, path(`../../src/${entry}.ts`)]))
    )
    expect(warnings).toEqual([])
    const modules = chunks.flatMap((chunk) => chunk.modules)
    expect(modules.filter((id) => /browser-external|platform-node|^\(disabled\)/.test(id))).toEqual([])
  })

  test("a page with the Effect API pays nothing for the adapters on platform services", async () => {
    const { chunks } = await bundler({ page: path("./memory.page.ts") })
    const modules = chunks.flatMap((chunk) => chunk.modules).join("\n")
    expect(modules).toContain("MemoryAdapter")
    expect(modules).not.toMatch(/platformfs|KeyValueStore|Sha256|Sidecar|platform\/.*FileSystem/)
  })

  test(`a page with the facade's store on IndexedDB loads at most ${budget} kB, and no parser, search or server`, async () => {
    const { chunks, warnings } = await bundler({ page: path("./notes.page.ts") })
    const site = await serve(Object.fromEntries(chunks.map((chunk) => [`/${chunk.name}`, chunk.code])))
    onTestFinished(site.stop)
    const tab = await (await browser).newPage()
    await tab.goto(site.origin)
    await expect.poll(() => tab.title()).toBe("1 Hello!")
    const fetched = chunks.filter((chunk) => site.requests.includes(`/${chunk.name}`))
    const lazy = chunks.filter((chunk) => !fetched.includes(chunk))
    console.info(`${name}: ${kilobytes(fetched)} kB gzipped loaded, ${kilobytes(lazy)} kB in chunks never fetched`)

    expect(warnings).toEqual([])
    expect(fetched.flatMap((chunk) => chunk.modules).filter((id) => unwanted.test(id))).toEqual([])
    expect(kilobytes(fetched)).toBeLessThanOrEqual(budget)
  })
})
