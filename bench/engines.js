// The tests' PostgreSQL and S3 servers, for scripts. They are TypeScript, so they are compiled first.
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

const compiled = new URL("../node_modules/.cache/rex-bench/engines.mjs", import.meta.url).href
await build({
  stdin: {
    contents: 'export * from "./postgres.ts"; export * from "./s3.ts"',
    resolveDir: fileURLToPath(new URL("../test/support", import.meta.url))
  },
  outfile: fileURLToPath(compiled),
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node"
})

export const { startPostgres, startS3 } = await import(compiled)
