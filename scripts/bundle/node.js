// Bundles our own modules into a few chunks, since Node takes longer to find hundreds of files than to run them. Every
// dependency stays outside, and all entry points share the chunks.
//
// Under the `node` condition, package.json exports dist/*.node.js, which choose through its `imports`: Node gets the
// chunks, and a bundler the single modules, which it can shake and whose "use client" it needs.
import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { build } from "esbuild"
import { oneChunk } from "../chunks.js"

const entries = readdirSync("dist").filter((name) => /^[^.]+\.js$/.test(name))

// Most programs never call these, and must have them at once if they do. So each is required on first use.
const parsers = { yaml: "yaml.cjs", "smol-toml": "toml.cjs", "@cfworker/json-schema": "json-schema.cjs" }
const lazyParsers = {
  name: "lazy-parsers",
  setup({ onLoad, onResolve }) {
    onResolve({ filter: /^\.\/[\w-]+\.cjs$/ }, ({ path }) => ({ path, external: true }))
    onLoad({ filter: /[\\/]formats[\\/]/, namespace: "file" }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/^import \* as (\w+) from "(.*)"/gm, (line, name, from) =>
        Object.hasOwn(parsers, from) ? `import ${name} from "./${parsers[from]}"` : line
      )
    }))
  }
}

await build({
  entryPoints: entries.map((name) => `./dist/${name}`),
  outdir: "dist/chunks",
  bundle: true,
  splitting: true,
  packages: "external",
  // Otherwise a file that only re-exports is dropped, and the core falls apart.
  ignoreAnnotations: true,
  format: "esm",
  platform: "node",
  target: "node20",
  sourcemap: true,
  sourcesContent: false,
  plugins: [lazyParsers, oneChunk(["dist/promise.js"], ["entry-point", "dynamic-import"])],
  logLevel: "warning"
})

for (const [name, file] of Object.entries(parsers)) {
  const code = `let loaded\nmodule.exports = new Proxy({}, { get: (_, key) => (loaded ??= require("${name}"))[key] })\n`
  writeFileSync(`dist/chunks/${file}`, code)
}
for (const name of entries) writeFileSync(`dist/${name.slice(0, -3)}.node.js`, `export * from "#entry/${name}"\n`)
