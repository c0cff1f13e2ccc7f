/**
 * Reads a tool's configuration file. This is the one module here that loads parsers.
 */
import * as Toml from "smol-toml"
import * as Yaml from "yaml"
import { type Config, entries } from "./Project.js"

// Frontmatter's reader refuses tags that it does not know, and mkdocs.yml is full of them: `!ENV`, `!!python/name:`.
const parse = (path: string, text: string): unknown =>
  path.endsWith(".toml")
    ? Toml.parse(text)
    : /\.(?:ya?ml|json)$/.test(path)
      ? Yaml.parse(text, { logLevel: "error", merge: true, uniqueKeys: false })
      : undefined

/** A malformed file has no settings, so the tool's defaults apply. */
export const read = (path: string, text: string): Config => {
  try {
    return { path, text, data: Object.fromEntries(entries(parse(path, text.replace(/^\ufeff/, "")))) }
  } catch {
    return { path, text, data: {} }
  }
}
