/**
 * An entry as HTML: the pipeline's tree, with its links resolved and its embeds read through a store.
 */
import * as Effect from "effect/Effect"
import type { Element, ElementContent, Root } from "hast"
import rehypeStringify from "rehype-stringify"
import { type PluggableList, unified } from "unified"
import * as Paths from "../formats/links/Paths.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type { Data } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import * as Targets from "../plugins/references/Targets.js"
import type { Operations } from "../store/Store.js"
import * as Comments from "./Comments.js"
import * as Embeds from "./Embeds.js"
import * as Ids from "./Ids.js"
import * as Links from "./Links.js"
import * as Pipeline from "./Pipeline.js"
import * as Sanitize from "./Sanitize.js"
import * as SiteCache from "./SiteCache.js"
import * as Tree from "./Tree.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What is rendered: an entry as `read` gives it, or any text. Relative links start at its `uri`, or else at the root. */
export interface MarkdownEntry {
  readonly data: Data
  readonly uri?: string | undefined
  readonly contentType?: string | undefined
}

/** Options of `renderMarkdown`, but for the store. */
export interface RenderOptions {
  /** The address to print for an entry. An asset is a file that is no page. By default, the path from the site's root. */
  readonly url?: ((uri: string, target: { readonly isAsset: boolean }) => Callback.Awaitable<string>) | undefined
  /** Their output is sanitised. */
  readonly remarkPlugins?: Readonly<PluggableList> | undefined
  /** They run last, on the whole page, and are trusted. */
  readonly rehypePlugins?: Readonly<PluggableList> | undefined
  /** `false` lets the author's HTML through. An object replaces fields of `sanitizeSchema`. */
  readonly sanitize?: boolean | Sanitize.Schema | undefined
}

/** What `renderMarkdown` gives. */
export interface Rendered {
  readonly html: string
  /** The page's own headings, in order. */
  readonly toc: Array<Ids.TocEntry>
  /** The URIs of the images and other files, not pages, that the HTML shows or links to. */
  readonly assets: Array<string>
}

const plugins: Options.Rule = { expected: "a list of plugins", test: Array.isArray }

/** The rules for the options. */
export const rules: Options.Rules<RenderOptions> = {
  url: Options.callback,
  remarkPlugins: plugins,
  rehypePlugins: plugins,
  sanitize: /* @__PURE__ */ Options.either(Options.boolean, Options.object)
}

/** A store, and the index of its entries. */
export interface Source {
  readonly store: Operations
  readonly sites: SiteCache.SiteCache
}

/** What the parts of one page share. */
interface Job {
  readonly source: Source | undefined
  readonly options: RenderOptions
  readonly schema: Sanitize.Schema | undefined
  readonly prefix: string
  readonly assets: Set<string>
  /** The trees of the entries that were read, by URI. */
  readonly pages: Map<string, Root | undefined>
  /** Whether the caller may know of an entry, by URI. */
  readonly visible: Map<string, boolean>
  hasMissed: boolean
  embeds: number
}

const parse = (job: Job, { contentType = "", data }: MarkdownEntry, { path }: Links.Origin): Op<Root> => {
  const mdx = /mdx/.test(contentType) || /\.mdx$/i.test(path)
  const settings = { path, mdx, schema: job.schema, showsUnknown: false, remarkPlugins: job.options.remarkPlugins }
  const body = typeof data === "string" ? data : new TextDecoder().decode(data)
  return Callback.run("Rendering Markdown", () => Pipeline.run(Comments.strip(body, mdx).text, settings))
}

/** The target, whose `exists` is the store's answer to this caller. Without a store, a file's name is trusted. */
const locate = (job: Job, pointer: Targets.Pointer, origin: Links.Origin): Op<Links.Target | undefined> =>
  Effect.gen(function* () {
    if (!Targets.isInward(pointer)) return undefined
    const { prefix, source, visible } = job
    const likeliest = Links.resolve(pointer, origin, Links.emptySite, prefix)
    if (source === undefined) {
      return likeliest && { ...likeliest, exists: likeliest.namesFile || pointer.syntax === "wiki" }
    }
    const confirm = (target: Links.Target | undefined): Op<boolean> => {
      if (target === undefined || target.isFolder || visible.has(target.uri))
        return Effect.succeed(target === undefined || target.isFolder || visible.get(target.uri) === true)
      return Effect.map(SiteCache.optional(source.store.exists(target.uri)), (exists = false) => {
        visible.set(target.uri, exists)
        return exists
      })
    }
    let target = Links.resolve(pointer, origin, yield* source.sites.get(origin), prefix)
    if (yield* confirm(target)) return target && { ...target, exists: true }
    if (!job.hasMissed) {
      job.hasMissed = true
      target = Links.resolve(pointer, origin, yield* source.sites.missed(origin), prefix)
      if (yield* confirm(target)) return target && { ...target, exists: true }
    }
    // Only what the link itself says, since the index may know of an entry that this caller may not.
    return likeliest && { ...likeliest, exists: yield* confirm(likeliest) }
  })

const isPage = (uri: string): boolean => Paths.markdown.test(uri) || /\.html$/i.test(uri)

/** Where one of an element's attributes leads. */
interface Place {
  readonly address: string | undefined
  readonly isMissing?: boolean
}

/** A page, or an embedded part of one. */
interface Part {
  readonly origin: Links.Origin
  readonly trail: ReadonlyArray<string>
}

const addressOf = (job: Job, { exists, hash, uri }: Links.Target, kind: "href" | "src"): Op<string | undefined> =>
  Effect.gen(function* () {
    const isAsset = !isPage(uri)
    if (isAsset && exists) job.assets.add(uri)
    const { url = Links.fromRoot } = job.options
    const address = yield* Callback.run('"url"', () => url(uri, { isAsset }))
    if (typeof address !== "string") return yield* Effect.fail(Failure.badArgument('"url" must return a string.'))
    return Sanitize.isSafeUrl(address, kind, job.schema) ? address + hash : undefined
  })

const place = (job: Job, node: Element, written: string, kind: "href" | "src", { origin, trail }: Part): Op<Place> =>
  Effect.gen(function* () {
    const pointer = Links.pointerOf(node, written)
    const hash = kind === "href" ? Links.ownHash(pointer, job.prefix) : undefined
    if (hash !== undefined) {
      if (trail.length === 1 || Embeds.isFootnoteLink(node)) return { address: hash }
      const page = { uri: Links.uriOf(origin, origin.path), hash, exists: true, isFolder: false, namesFile: true }
      return { address: yield* addressOf(job, page, kind) }
    }
    const target = yield* locate(job, pointer, origin)
    const isMissing = target?.exists === false && job.source !== undefined
    if (target !== undefined && !target.isFolder && (target.exists || pointer.syntax !== "url"))
      return { address: yield* addressOf(job, target, kind), isMissing }
    // The site may have a page or a file there that is no entry.
    const isKept = pointer.syntax === "url" && (!job.schema || Sanitize.isSafeUrl(pointer.target, kind, job.schema))
    return { address: isKept ? pointer.target : undefined, isMissing }
  })

const resolveAddresses = (job: Job, node: Element, part: Part): Op<void> =>
  Effect.gen(function* () {
    const { properties } = node
    for (const name of ["href", "src", "poster"]) {
      const written = properties[name]
      if (typeof written !== "string") continue
      const { address, isMissing } = yield* place(job, node, written, name === "href" ? name : "src", part)
      Object.assign(properties, { [name]: address }, isMissing && { dataMissing: "" })
    }
    if (properties.srcSet === undefined) return
    const srcSet = [properties.srcSet].flat().join(", ")
    const addresses = new Map<string, string | undefined>()
    Links.mapSrcSet(srcSet, (url) => void addresses.set(url, undefined))
    for (const url of addresses.keys()) addresses.set(url, (yield* place(job, node, url, "src", part)).address)
    properties.srcSet = Links.mapSrcSet(srcSet, (url) => addresses.get(url))
  })

const load = (job: Job, uri: string, origin: Links.Origin): Op<Root | undefined> =>
  Effect.gen(function* () {
    if (!job.pages.has(uri) && job.source !== undefined) {
      const entry = yield* SiteCache.optional(job.source.store.read(uri))
      job.pages.set(
        uri,
        entry && ContentType.isMarkdown(entry.contentType) ? yield* parse(job, entry, origin) : undefined
      )
    }
    return job.pages.get(uri)
  })

/** Puts the embedded page in place of the link to it, if it may be shown. */
const embed = (job: Job, node: Element, { origin, trail }: Part): Op<void> =>
  Effect.gen(function* () {
    const [link] = node.children as [Element]
    const pointer = Links.pointerOf(link, String(link.properties.href))
    const hash = Links.ownHash(pointer, job.prefix)
    const target =
      hash === undefined
        ? yield* locate(job, pointer, origin)
        : { uri: Links.uriOf(origin, origin.path), hash, exists: true }
    if (!target?.exists || !Embeds.mayShow(node, target.uri + target.hash, trail)) return
    const inner = { origin: Links.originOf(target.uri, origin.isRegistry), trail: [...trail, target.uri + target.hash] }
    const page = yield* load(job, target.uri, inner.origin)
    const { allowance = 0 } = Tree.notesOf(node)
    const tree =
      page && Embeds.select(page, { allowance, hash: target.hash, prefix: job.prefix, scope: `embed-${++job.embeds}` })
    if (tree === undefined) return
    yield* complete(job, tree, inner)
    node.children = tree.children as Array<ElementContent>
  })

const hasAddress = ({ properties }: Element): boolean =>
  "href" in properties || "src" in properties || "srcSet" in properties || "poster" in properties

/** Resolves a tree's links and embeds, in place. */
const complete = (job: Job, tree: Root, part: Part): Op<void> =>
  Effect.gen(function* () {
    const replaced = new Set<ElementContent | undefined>()
    for (const node of Tree.elements(tree)) {
      if (Tree.notesOf(node).allowance !== undefined) {
        const [link] = node.children
        yield* embed(job, node, part)
        if (node.children[0] !== link) replaced.add(link)
      } else if (hasAddress(node) && !replaced.has(node)) yield* resolveAddresses(job, node, part)
    }
  })

const isEntry = (entry: MarkdownEntry | null | undefined): boolean =>
  (typeof entry?.data === "string" || entry?.data instanceof Uint8Array) &&
  typeof (entry.uri ?? "") === "string" &&
  ContentType.isText(String(entry.contentType ?? "text/markdown"))

/** Renders an entry. */
export const render = (entry: MarkdownEntry, source: Source | undefined, options: RenderOptions): Op<Rendered> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("renderMarkdown", options, rules))
    if (!isEntry(entry))
      return yield* Effect.fail(Failure.badArgument("renderMarkdown takes an entry of text, such as { uri, data }."))
    const { rehypePlugins = [], sanitize = true } = options
    const schema = sanitize === false ? undefined : { ...Sanitize.sanitizeSchema, ...(sanitize !== true && sanitize) }
    const prefix = Pipeline.prefixOf(schema)
    const job: Job = {
      source,
      options,
      schema,
      prefix,
      assets: new Set(),
      pages: new Map(),
      visible: new Map(),
      hasMissed: false,
      embeds: 0
    }
    const origin = Links.originOf(entry.uri ?? "", source !== undefined && Links.isRegistry(source.store))
    const uri = Links.uriOf(origin, origin.path)
    const parsed = yield* parse(job, entry, origin)
    job.pages.set(uri, parsed)

    const named = Ids.assign(parsed, Ids.choose(Ids.headings(parsed), prefix))
    const allowed = Embeds.allow(named, Embeds.share(Embeds.maxCount, Embeds.count(named)))
    // The page may embed a part of itself, so its properties must stay as they were parsed.
    const tree = Tree.map(allowed, (node) => Tree.withProperties(node, {}))
    const toc = Ids.toc(tree)
    yield* complete(job, tree, { origin, trail: [uri] })
    Ids.mendAnchors(tree)
    const html = yield* Callback.run("Rendering Markdown", async () => {
      const processor = unified()
        .use([...rehypePlugins])
        .use(rehypeStringify, { allowDangerousHtml: schema === undefined })
      return processor.stringify(
        (await processor.run(tree, origin.path === "" ? undefined : { path: origin.path })) as Root
      )
    })
    return { html, toc, assets: Array.from(job.assets) }
  })
