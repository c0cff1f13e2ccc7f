/**
 * One entry of a store as an entry of an Astro collection.
 */
import { randomUUID } from "node:crypto"
import { posix } from "node:path"
import * as Effect from "effect/Effect"
import type { Root } from "hast"
import * as Toml from "smol-toml"
import * as Yaml from "yaml"
import * as Paths from "../formats/links/Paths.js"
import * as Links from "../markdown/Links.js"
import * as Render from "../markdown/Render.js"
import * as Tree from "../markdown/Tree.js"
import type { Entry, Summary } from "../model/Content.js"
import { ContentFormatError, messageOf } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Assets from "./Assets.js"
import type { DataEntry, LoaderContext } from "./Context.js"

const parserOf = (contentType: string): ((text: string) => unknown) | undefined => {
  if (ContentType.isJson(contentType)) return JSON.parse
  return /[/+-]yaml$/.test(contentType) ? Yaml.parse : /\/toml$/.test(contentType) ? Toml.parse : undefined
}

/** Whether a file is a page or data, and no image or the like that lies among them. */
export const isMember = ({ contentType, metadata }: Summary): boolean =>
  ContentType.isMarkdown(contentType) ||
  parserOf(ContentType.essence(contentType)) !== undefined ||
  (contentType.startsWith("text/") && Object.keys(metadata).length > 0)

/** The fields of a data file are its content. */
const fieldsOf = ({ contentType, data, metadata, uri }: Entry): Record<string, unknown> => {
  const parse = parserOf(ContentType.essence(contentType))
  if (parse === undefined || String(data).trim() === "") return metadata
  try {
    const value = parse(String(data))
    if (!Metadata.isRecord(value)) throw new Error("An entry of a collection must be a map of fields.")
    return { ...metadata, ...value }
  } catch (cause) {
    throw new ContentFormatError({ uri, message: messageOf(cause), cause })
  }
}

/** What the entries of one load share. */
export interface Job {
  readonly context: LoaderContext
  readonly source: Render.Source
  readonly run: <A>(effect: Effect.Effect<A, unknown>) => Promise<A>
  readonly assets: Assets.Assets
  readonly options: Omit<Render.RenderOptions, "url">
  /** The address of a page. */
  readonly url: (uri: string) => string
}

/** An entry, and what it was made of. */
export interface Loaded {
  readonly entry: DataEntry
  /** Each entry that it links to or shows, and whether that was there. */
  readonly targets: ReadonlyMap<string, boolean>
  /** The copies that it needs. */
  readonly copies: ReadonlyArray<string>
}

/** Marks a value that a schema's `image()` has taken, and in HTML an image that Astro is to optimise. */
const imageMark = "__ASTRO_IMAGE_"

/** A copy of the parsed fields in which each `image()` names Astro's copy of that file. */
const withImages = async (value: unknown, copy: (written: string) => Promise<string>): Promise<unknown> => {
  if (typeof value === "string")
    return value.startsWith(imageMark) ? imageMark + (await copy(value.slice(imageMark.length))) : value
  if (!Array.isArray(value) && !Metadata.isRecord(value)) return value
  const members: Array<[string, unknown]> = []
  for (const [key, item] of Object.entries(value)) members.push([key, await withImages(item, copy)])
  return Array.isArray(value) ? members.map(([, item]) => item) : Object.fromEntries(members)
}

/** Whether a file's name, or a folder that does not also hold the page, starts with a dot. */
const isHidden = (file: string, page: string): boolean =>
  posix
    .relative(posix.dirname(`/${page}`), `/${file}`)
    .split("/")
    .some((name) => name.startsWith(".") && name !== "..")

/** Whether a site would leave a page out, by the fields that it gets. Astro does not tell a loader which pages it builds. */
const isDraft = ({ draft, status }: DataEntry["data"]): boolean => draft === true || status === "draft"

const hasScript = 'it could run script. "sanitize: false" allows that'

/** Copies the files that a page's HTML has the addresses of, and warns of each that is refused. */
const publish = async (
  job: Job,
  page: string,
  data: DataEntry["data"],
  uris: ReadonlyArray<string>
): Promise<Array<string>> => {
  const { logger, watcher } = job.context
  const pathOf = (uri: string): string => Links.originOf(uri, Links.isRegistry(job.source.store)).path
  const objection = (uri: string): string | undefined => {
    if (watcher === undefined && isDraft(data)) return "the page is a draft"
    return !Assets.isImage(uri) && isHidden(pathOf(uri), pathOf(page))
      ? "a name in its path starts with a dot"
      : undefined
  }
  const published: Array<string> = []
  for (const uri of uris) {
    const reason = objection(uri)
    const copy = reason === undefined ? await job.assets.publish(uri) : undefined
    if (copy !== undefined) published.push(copy)
    else logger.warn(`${page}: "${uri}" is not published for this page, since ${reason ?? hasScript}.`)
  }
  return published
}

const render = async (job: Job, source: Render.Source, page: Entry) => {
  const { assets, options } = job
  const files = new Map<string, string>()
  const images = new Set<string>()
  const marker = `data-${randomUUID()}`
  const url = (uri: string, { isAsset }: { readonly isAsset: boolean }): string => {
    if (isAsset) files.set(assets.address(uri), uri)
    return isAsset ? assets.address(uri) : job.url(uri)
  }
  const markImages = () => async (tree: Root) => {
    for (const { properties, tagName } of Tree.elements(tree)) {
      const { dataMissing, height, src, srcSet, width } = properties
      const uri = tagName === "img" && dataMissing === undefined && !srcSet ? files.get(String(src)) : undefined
      if (uri === undefined || !Assets.isImage(uri)) continue
      const size = Object.entries({ width, height }).filter(([, value]) => Number(value) > 0)
      const path = await assets.image(uri)
      if (path === undefined) continue
      images.add(path)
      for (const name of ["src", ...size.map(([name]) => name)]) properties[name] = undefined
      properties[marker] = JSON.stringify({
        src: path,
        ...Object.fromEntries(size.map(([name, value]) => [name, Number(value)]))
      })
    }
  }
  const rehypePlugins = [...(options.rehypePlugins ?? []), markImages]
  const result = await job.run(Render.render(page, source, { ...options, url, rehypePlugins }))
  // Astro looks for its mark in the HTML as a string, so the author's own text must not spell it.
  const html = result.html.replaceAll(imageMark, `&#x5F;${imageMark.slice(1)}`).replaceAll(marker, imageMark)
  const linked = result.assets.filter((uri) => html.includes(Assets.hash(uri)))
  const headings = result.toc.map(({ depth, id, text }) => ({ depth, slug: id, text }))
  return { linked, rendered: { html, metadata: { headings, imagePaths: Array.from(images) } } }
}

/** Reads, validates and renders an entry. */
export const load = async (job: Job, uri: string, id: string): Promise<Loaded> => {
  const { sites, store } = job.source
  const targets = new Map<string, boolean>()
  const exists: typeof store.exists = (target) =>
    Effect.tap(store.exists(target), (isThere) => Effect.sync(() => targets.set(target, isThere)))
  const source = { sites, store: { ...store, exists } }
  const origin = Links.originOf(uri, Links.isRegistry(store))
  const copies: Array<string> = []

  const fieldImage = async (written: string): Promise<string> => {
    if (Paths.foreign.test(written)) return written
    const name = /^!?\[\[([^[\]|]+)(?:\|.*)?\]\]$/.exec(written)?.[1]?.trim()
    const pointers = name
      ? [{ syntax: "wiki", target: name } as const]
      : (["path", "url"] as const).map((syntax) => ({ syntax, target: written }))
    const site = await job.run(sites.get(origin))
    const target = pointers.map((pointer) => Links.resolve(pointer, origin, site, "")).find((each) => each?.exists)
    if (target === undefined || !Assets.isImage(target.uri) || !(await job.run(exists(target.uri)))) {
      throw Failure.invalid([{ path: "", message: `"${written}" is no image in the store.` }], uri)
    }
    const copy = await job.assets.image(target.uri)
    if (copy === undefined)
      throw Failure.invalid([{ path: "", message: `"${written}" is refused, since ${hasScript}.` }], uri)
    copies.push(copy)
    return copy
  }

  const page = await job.run(store.read(uri))
  const parsed = await job.context.parseData({ id, data: fieldsOf(page), filePath: origin.path })
  const data = (await withImages(parsed, fieldImage)) as DataEntry["data"]
  // Astro reads `filePath` as a URL from its root.
  const entry: DataEntry = { id, data, filePath: origin.path.replace(/[%:?#\\]/g, "_") }
  if (parserOf(ContentType.essence(page.contentType)) === undefined) entry.body = String(page.data)
  if (ContentType.isMarkdown(page.contentType)) {
    const { linked, rendered } = await render(job, source, page)
    Object.assign(entry, { rendered, assetImports: rendered.metadata.imagePaths })
    copies.push(...(await publish(job, uri, data, linked)), ...rendered.metadata.imagePaths)
  }
  return {
    entry: { ...entry, digest: Assets.hash(`${page.revision}\n${copies}\n${entry.rendered?.html}`) },
    targets,
    copies
  }
}
