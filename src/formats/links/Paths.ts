/**
 * The arithmetic on paths that the rules for links share.
 */
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Span } from "../markdown/Link.js"
import type { Address } from "./Generator.js"

/** The extension of a Markdown page. */
export const markdown: RegExp = /\.(?:md|mdx|markdown)$/i

/** The name of a page that stands for its folder. */
export const indexName: RegExp = /(?:^|\/)(?:_?index|readme)\.(?:md|mdx|markdown|html)$/i

/** Another site, or an address that a template fills in. */
export const foreign: RegExp = /^(?!content:)[a-z][a-z\d+.-]*:|^\/\/|\{[{%]/i

// But for its outer slashes.
const canonical = /^\/?[\w-][\w.-]*(?:\/[\w-][\w.-]*)*\/?$/

/** A path from a folder, without `.` and `..`. It starts with `..` if it leaves the store. */
export const join = (folder: string, path: string): string => {
  const whole = folder === "" ? path : `${folder}/${path}`
  if (canonical.test(whole)) return whole.slice(whole[0] === "/" ? 1 : 0, whole.endsWith("/") ? -1 : undefined)
  const segments: Array<string> = []
  for (const segment of `${folder}/${path}`.split("/")) {
    if (segment === ".." && (segments.at(-1) ?? "..") !== "..") segments.pop()
    else if (segment !== "" && segment !== ".") segments.push(segment)
  }
  return segments.join("/").normalize("NFC")
}

/** The way from a folder to a path. */
export const relative = (folder: string, path: string): string => {
  const [from = [], to = []] = [folder, path].map((each) => (each === "" ? [] : each.split("/")))
  const shared = from.findIndex((segment, index) => segment !== to[index])
  const depth = shared < 0 ? from.length : shared
  return [...from.slice(depth).map(() => ".."), ...to.slice(depth)].join("/") || "."
}

/** A page's path without its extension, or an index page's folder. `undefined` for any other file. */
export const pretty = (path: string): string | undefined =>
  indexName.test(path) ? ContentUri.dirname(path) : markdown.test(path) ? path.replace(markdown, "") : undefined

/** The addresses that a page's fields spell out. Each field is a kind. */
export const declared = (path: string, metadata: ContentMetadata, fields: ReadonlyArray<string>): Array<Address> =>
  fields
    .filter((kind) => metadata[kind] !== undefined && markdown.test(path))
    .flatMap((kind) =>
      [metadata[kind]]
        .flat()
        .flatMap((each) => (typeof each !== "string" || foreign.test(each) ? [] : { kind, path: each }))
    )

/** The stretches between opening and closing tags. The pattern is global, and its first group marks a closing tag. */
export const between = (text: string, tags: RegExp): Array<Span> => {
  const spans: Array<Span> = []
  let opened: number | undefined
  for (const { 1: closes, index } of text.matchAll(tags)) {
    if (closes && opened !== undefined) spans.push([opened, index])
    opened = closes ? undefined : index
  }
  return spans
}

/** The rest of a path that lies below a folder. */
export const below = (folder: string, path: string): string | undefined =>
  folder === "" ? path : path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : undefined

/** The folders above a path, from the store's root down. */
export const ancestors = (path: string): Array<string> =>
  path.split("/").map((_, index, segments) => segments.slice(0, index).join("/"))

/** The folder of a file, if its name fits. */
export const folderIf = (name: RegExp, path: string): string | undefined =>
  name.test(ContentUri.basename(path)) ? ContentUri.dirname(path) : undefined
