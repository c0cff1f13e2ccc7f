import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"
import { onTestFinished } from "vitest"

/** The path of a program for Node, built from source whose imports start at the project's root. */
export const bundle = async (contents: string): Promise<string> => {
  const folder = mkdtempSync(join(tmpdir(), "rex-script-"))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  const outfile = join(folder, "script.mjs")
  await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL("../../..", import.meta.url)) },
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url)' }
  })
  return outfile
}
