import * as esbuild from "esbuild"
import { expect, test } from "vitest"
import { exports, name } from "../../package.json"
import { root, run } from "./install.js"

const entries = Object.keys(exports).filter((entry) => !entry.endsWith(".json"))
const specifiers = entries.map((entry) => name + entry.slice(1))
const evaluate = async (code) => JSON.parse(await run(root, process.execPath, "--input-type=module", "--eval", code))

/** The package's files that a program with every entry point reaches. */
const reached = async (options) => {
  const { metafile } = await esbuild.build({
    stdin: { contents: specifiers.map((each, at) => `export * as e${at} from "${each}"`).join("\n"), resolveDir: root },
    ...{ absWorkingDir: root, bundle: true, format: "esm", write: false, metafile: true, logLevel: "silent" },
    plugins: [
      {
        name: "dependencies",
        setup: ({ onResolve }) =>
          onResolve({ filter: /^[^.#]/ }, ({ path }) => (specifiers.includes(path) ? undefined : { external: true }))
      }
    ],
    ...options
  })
  return Object.keys(metafile.inputs).filter((path) => path.startsWith("dist/") && !path.endsWith(".node.js"))
}

test("with Node's conditions, every entry point leads to the chunks alone", async () => {
  const files = await reached({ platform: "node", conditions: [] })
  expect(files).toContain("dist/chunks/promise.js")
  expect(files.filter((path) => !path.startsWith("dist/chunks/"))).toEqual([])
})

test.each([
  ["a server", { platform: "node" }],
  ["a page", { platform: "browser" }],
  ["a worker with Node's modules", { platform: "node", conditions: ["workerd"] }]
])("a bundler for %s gets the single modules alone", async (_, options) => {
  const files = await reached(options)
  expect(files).toContain("dist/store/ContentStore.js")
  expect(files.filter((path) => path.startsWith("dist/chunks/"))).toEqual([])
})

test("the chunks export what the modules do, and each class exists once, under its own name", async () => {
  const files = entries.map((entry) => `./dist/${entry === "." ? "index" : entry.slice(2)}`)
  const { chunks, classes, modules } = await evaluate(`
    const classes = new Map()
    const names = (space, all) => Object.entries(space).flatMap(([key, value]) => {
      if (/^[A-Z]\\w*Error$/.test(key) && typeof value === "function") all?.set(key, new Set(all.get(key)).add(value))
      const isClass = typeof value === "function" && Object.getPrototypeOf(value) !== Function.prototype
      if (/^[A-Z]/.test(key) && value?.constructor?.name !== "Array" && Object(value) === value && typeof value !== "function")
        return Object.keys(value).map((inner) => key + "." + inner)
      return isClass ? key + " " + value.name : key
    }).sort()
    const load = (ending, all) => Promise.all(${JSON.stringify(files)}.map(async (file) => names(await import(file + ending), all)))
    const [chunks, modules] = [await load(".node.js", classes), await load(".js")]
    console.log(JSON.stringify({ chunks, modules, classes: Array.from(classes.values(), (each) => each.size) }))`)
  expect(chunks).toEqual(modules)
  expect(new Set(classes)).toEqual(new Set([1]))
})

test("a Promise program loads a few of the package's files", async () => {
  const { metafile } = await esbuild.build({
    ...{ entryPoints: ["dist/chunks/promise.js"], absWorkingDir: root, bundle: true, packages: "external" },
    ...{ format: "esm", platform: "node", write: false, metafile: true, logLevel: "silent" }
  })
  const loaded = new Set(["dist/chunks/promise.js"])
  for (const file of loaded) {
    for (const { external, kind, path } of metafile.inputs[file].imports)
      if (!external && kind === "import-statement") loaded.add(path)
  }
  expect(Array.from(loaded).filter((file) => file.endsWith(".js")).length).toBeLessThanOrEqual(4)
})

test("the parsers load on first use, and work", async () => {
  const steps = await evaluate(`
    import { createRequire } from "node:module"
    import { extractFrontmatter, validateMetadata } from "${name}/promise"
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).join()
    const step = (result) => [result, ["yaml", "smol-toml", "json-schema"].filter((each) => loaded().includes(each + "/dist"))]
    console.log(JSON.stringify([
      step(extractFrontmatter("---\\na: 1\\n---\\n").metadata),
      step(extractFrontmatter("---\\na: &x 1\\nb: *x\\n---\\n").metadata),
      step(extractFrontmatter("+++\\na = 1\\n+++\\n").metadata),
      step(validateMetadata({ a: 1 }, { type: "object", required: ["b"] }))
    ]))`)
  expect(steps).toEqual([
    [{ a: 1 }, []],
    [{ a: 1, b: 1 }, ["yaml"]],
    [{ a: 1 }, ["yaml", "smol-toml"]],
    [false, ["yaml", "smol-toml", "json-schema"]]
  ])
})
