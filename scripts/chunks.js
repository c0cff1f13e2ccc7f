import { readFileSync } from "node:fs"
import { relative, resolve } from "node:path"

/**
 * An esbuild plugin that keeps the files `core`, and all that they import, in one chunk. esbuild makes a chunk for each
 * set of entry points and `import()` targets that share a file, which gives dozens, and Node pays for each. So each
 * import of these `kinds` gets a module that imports the core first.
 */
export const oneChunk = (core, kinds) => ({
  name: "one-chunk",
  setup(build) {
    const again = {}
    build.onResolve({ filter: /^core:/ }, ({ path }) => ({ path: resolve(path.slice(5)), sideEffects: true }))
    build.onResolve({ filter: /^\./ }, async ({ kind, path, pluginData, resolveDir }) => {
      const isOurs = !relative(".", resolveDir).includes("node_modules")
      if (pluginData === again || !isOurs || !kinds.includes(kind)) return undefined
      const found = await build.resolve(path, { kind, resolveDir, pluginData: again })
      return found.errors.length > 0 ? found : { path: relative(".", found.path), namespace: "entry" }
    })
    build.onLoad({ filter: /./, namespace: "entry" }, ({ path }) => {
      const hasDefault = /^export default |^export \{[^}]*\bdefault\b/m.test(readFileSync(path, "utf8"))
      const lines = [
        ...core.map((each) => `import "core:${each}"`),
        ...(hasDefault ? ["*", "{ default }"] : ["*"]).map(
          (all) => `export ${all} from ${JSON.stringify(resolve(path))}`
        )
      ]
      return { contents: lines.join("\n"), resolveDir: "." }
    })
  }
})
