/**
 * Media types: which one a name implies, and which ones are text.
 */
import { lookup } from "mrmime"
import * as ContentUri from "./ContentUri.js"

/** The type of data that nothing is known about. */
export const binary = "application/octet-stream"

// Common in content folders, and missing from the registry's table or wrong there (`.ts` is not video).
const overrides: ReadonlyMap<string, string> = new Map([
  ["md", "text/markdown"],
  ["markdown", "text/markdown"],
  ["mdx", "text/mdx"],
  ["ts", "text/typescript"],
  ["tsx", "text/tsx"],
  ["scss", "text/x-scss"],
  ["ico", "image/x-icon"]
])

/** The type that a path's extension implies, in any letter case. */
export const fromUri = (path: string): string | undefined => {
  const extension = ContentUri.extension(path)
  const type: unknown = overrides.get(extension) ?? lookup(extension)
  // The table is a plain object, so `a.constructor` finds a function in it.
  return typeof type === "string" ? type : undefined
}

/** The type in lower case and without its parameters. */
export const essence = (contentType: string): string => {
  const end = contentType.indexOf(";")
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase()
}

/** Whether a value is a media type, and so is safe in a header. */
export const isValid = (value: unknown): value is string =>
  typeof value === "string" && value.length <= 255 && /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -~]*)?$/.test(value)

/** Whether data of this type reads as a string. */
export const isText = (contentType: string): boolean =>
  contentType.startsWith("text/") ||
  /^text\/|[/+](?:json|xml|yaml|toml)$|^application\/(?:javascript|json5|x-ndjson|x-yaml|x-sh|sql)$/.test(
    essence(contentType)
  )

/** Whether data of this type is JSON. */
export const isJson = (contentType: string): boolean => /[/+]json$/.test(essence(contentType))

/** Whether this is a type of Markdown. */
export const isMarkdown = (contentType: string): boolean => /^text\/(?:x-)?(?:markdown|mdx)$/.test(essence(contentType))

/** Whether an entry's source form holds its metadata as frontmatter: it is text, and named `.md`, `.mdx` or `.markdown`. */
export const hasFrontmatter = (path: string, contentType: string): boolean =>
  /[^/]\.(?:md|mdx|markdown)$/i.test(path) && isText(contentType)

/** Whether a type is the wanted one, or falls under a wildcard such as `image/*`. */
export const matches = (contentType: string, wanted: string): boolean => {
  const range = essence(wanted)
  const type = essence(contentType)
  return range === "*/*" || (range.endsWith("/*") ? type.startsWith(range.slice(0, -1)) : type === range)
}
