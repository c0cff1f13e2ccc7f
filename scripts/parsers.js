// Most runs never call these parsers, and must have them at once if they do. So on Node each is required on first use.
import { readFileSync } from "node:fs"

const parsers = { yaml: "./yaml.cjs", "smol-toml": "./toml.cjs", "@cfworker/json-schema": "./json-schema.cjs" }

/** The code of the CommonJS file that stands in for each parser, by its relative path. */
export const standIns = Object.fromEntries(
  Object.entries(parsers).map(([name, path]) => [
    path,
    `let loaded\nmodule.exports = new Proxy({}, { get: (_, key) => (loaded ??= require("${name}"))[key] })\n`
  ])
)

/** An esbuild plugin that puts the stand-ins in place of `import * as` of a parser. Unless `external`, it bundles them. */
export const lazyParsers = ({ external }) => ({
  name: "lazy-parsers",
  setup({ onLoad, onResolve }) {
    onLoad({ filter: /[\\/](?:src|dist)[\\/]formats[\\/].*\.[jt]s$/, namespace: "file" }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/^import \* as (\w+) from "(.*)"/gm, (line, name, from) =>
        Object.hasOwn(parsers, from) ? `import ${name} from "${parsers[from]}"` : line
      ),
      loader: "default"
    }))
    onResolve({ filter: /^\.\/[\w-]+\.cjs$/ }, ({ path }) =>
      Object.hasOwn(standIns, path) ? { path, external, namespace: "parser" } : undefined
    )
    onLoad({ filter: /./, namespace: "parser" }, ({ path }) => ({ contents: standIns[path], resolveDir: "." }))
  }
})
