// Bundles our own modules into a few chunks, since Node takes longer to find hundreds of files than to run them. Every
// dependency stays outside, and all entry points share the chunks.
//
// Under the `node` condition, package.json exports dist/*.node.js, which choose through its `imports`: Node gets the
// chunks, and a bundler the single modules, which it can shake and whose "use client" it needs.
import { readdirSync, writeFileSync } from "node:fs"
import { build } from "esbuild"
import { oneChunk } from "../chunks.js"
import { lazyParsers, standIns } from "../parsers.js"

const entries = readdirSync("dist").filter((name) => /^[^.]+\.js$/.test(name))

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
  plugins: [lazyParsers({ external: true }), oneChunk(["dist/promise.js"], ["entry-point", "dynamic-import"])],
  logLevel: "warning"
})

for (const [path, code] of Object.entries(standIns)) writeFileSync(`dist/chunks/${path}`, code)
for (const name of entries.map((file) => file.slice(0, -3))) {
  writeFileSync(`dist/${name}.node.js`, `export * from "#entry/${name}"\n`)
}
