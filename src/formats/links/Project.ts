/**
 * A site whose configuration is in the store. There the address of each file is known, where elsewhere it is guessed.
 */
import type { ContentMetadata } from "../../model/Content.js"

/** One of a tool's own files. */
export interface Config {
  readonly path: string
  readonly text: string
  /** What YAML, TOML or JSON holds. It is empty for a script. */
  readonly data: Readonly<Record<string, unknown>>
}

/** Where a file lies in its site. */
export interface Place {
  /** The folder at which the tool's own paths to it start. */
  readonly root: string
  readonly language?: string | undefined
}

/** One site. Paths start at the store's root, and URLs are not percent-encoded. */
export interface Project {
  readonly tool: string
  /** The folder of its configuration. */
  readonly root: string
  /** The folder of its pages. */
  readonly content: string
  /** The path that it is served below, with no final slash: `""` or `/manual`. */
  readonly base: string
  /** `undefined` for a file that is no part of the site. */
  readonly place: (path: string) => Place | undefined
  /** A file's URLs from `base` on, each with a leading slash: first its own, and then any that redirect to it. */
  readonly urls: (path: string, metadata: ContentMetadata) => ReadonlyArray<string>
  /** Whether the tool reads a relative Markdown link to any file as a path, and makes the URL itself. */
  readonly linksFiles?: boolean | undefined
  /** The URLs, from `base` on, at which the tool publishes something that has no file. */
  readonly generated?: RegExp | undefined
  /** The language whose page stands in for a missing translation. It is `""` if its pages have no folder of their own. */
  readonly fallbackLanguage?: string | undefined
}

/** How a tool is configured. */
export interface Configuration {
  /** The folder of the site, if a path is one of the tool's own files. */
  readonly rootOf: (path: string) => string | undefined
  /** The fields that `urls` reads. */
  readonly fields: ReadonlyArray<string>
  /** The site that these files describe, or `undefined` if they are another program's. */
  readonly project: (root: string, configs: ReadonlyArray<Config>) => Project | undefined
}

/** The value at a path of keys, whose case does not count. */
export const setting = (data: unknown, ...keys: ReadonlyArray<string>): unknown =>
  keys.reduce((value, key) => entries(value).find(([name]) => name.toLowerCase() === key.toLowerCase())?.[1], data)

/** Like `setting`, for text. A number counts as text. */
export const text = (data: unknown, ...keys: ReadonlyArray<string>): string | undefined => {
  const value = setting(data, ...keys)
  return typeof value === "number" || (typeof value === "string" && value !== "") ? String(value) : undefined
}

/** The members of a table, and none of anything else. */
export const entries = (value: unknown): Array<[string, unknown]> =>
  typeof value === "object" && value !== null && !Array.isArray(value) ? Object.entries(value) : []

/** The texts in a list, or a lone text. */
export const texts = (value: unknown): Array<string> => [value].flat().filter((each) => typeof each === "string")

/** The first text that a script gives a key. Scripts are never run, so a computed value is not found. */
export const literal = (script: string, key: string): string | undefined =>
  new RegExp(String.raw`(?<![\w$])${key}["']?\s*:\s*["'\`]([^"'\`$\n]*)["'\`]`).exec(
    script.replace(/^[ \t]*(?:\/\/|\*).*/gm, "")
  )?.[1]

/** The path of a site's URL, as `base` has it. */
export const baseOf = (url = ""): string =>
  `/${url.replace(/^(?:[a-z]+:)?\/\/[^/]*/i, "")}/`.replace(/\/+/g, "/").slice(0, -1)

/** The year, month and day that a field starts with. */
export const dayOf = (value: unknown): ReadonlyArray<string> | undefined =>
  /^(\d{4})-(\d\d)-(\d\d)/.exec(value instanceof Date ? (value.toJSON() ?? "") : String(value))?.slice(1)

/** A URL from a pattern such as `/:year/:title/`, or `undefined` if the value of some placeholder is not known. */
export const expand = (pattern: string, values: Readonly<Record<string, string | undefined>>): string | undefined => {
  const known = new Map(Object.entries(values))
  const parts = pattern.split(/:([a-z]+(?:_[a-z]+)*)/).map((part, index) => (index % 2 ? known.get(part) : part))
  return parts.includes(undefined) ? undefined : `/${parts.join("")}`.replace(/\/+/g, "/")
}
