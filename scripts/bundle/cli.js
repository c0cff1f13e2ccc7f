// Bundles `rex` with all that it imports. It then starts without resolving hundreds of modules, and reaches
// PostgreSQL without the optional peers.
import { chmodSync, readFileSync } from "node:fs"
import { build } from "esbuild"
import { oneChunk } from "../chunks.js"
import { writeNotices } from "../notices.js"
import { lazyParsers } from "../parsers.js"

const common = {
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  minify: true,
  metafile: true,
  external: ["pg-native"],
  define: { REX_VERSION: JSON.stringify(JSON.parse(readFileSync("package.json", "utf8")).version) },
  // The CommonJS packages in the bundle require Node's modules.
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module";const require = __createRequire(import.meta.url);'
  },
  logLevel: "warning"
}

const { metafile } = await build({
  ...common,
  entryPoints: { rex: "src/cli/main.ts" },
  plugins: [
    lazyParsers({ external: false }),
    oneChunk(["src/cli/Execute.ts", "src/cli/Command.ts", "src/cli/Stores.ts"], ["dynamic-import"])
  ]
})
// By itself, so that a thread does not have to compile the store before it starts.
await build({
  ...common,
  entryPoints: { worker: "src/cli/bulk/worker.ts" },
  chunkNames: "worker-[name]-[hash]",
  plugins: [lazyParsers({ external: false })]
})
chmodSync("dist/bin/rex.js", 0o755)
writeNotices(metafile, "dist/bin/NOTICES.txt")
