/**
 * Files that have fields in their own text, and whether the store reads them. Without a config it reads only Markdown's.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Config from "../adapters/common/Config.js"
import * as DataFile from "../formats/DataFile.js"
import * as Document from "../formats/Document.js"
import * as File from "../formats/File.js"
import type { ContentMetadata, Data, Entry, Summary } from "../model/Content.js"
import { type ContentError, ContentValidationError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import * as Pattern from "../model/Pattern.js"
import type { Store } from "../store/Store.js"
import * as Stores from "./Stores.js"

type Op<A> = Effect.Effect<A, ContentError>

const dataName = /[^/]\.(?:json|ya?ml|toml)$/i

const pageName = /[^/]\.(?:[qr]md|mdoc|mdown|mkdn?|mdwn|svx|html?|njk|liquid|hbs|ejs|adoc|textile)$/i

/** The folders of tools, and of what they build. */
const toolFolder = /(?:^|\/)(?:\.[^/]+|node_modules|bower_components|_site|_book|_freeze)\//

const toolFile = new RegExp(
  `(?:^|/)(?:${[
    /\..*|.*[.-]lock\.\w+|.*\.(?:config|schema)\.\w+|[jt]sconfig(?:\..*)?\.json/,
    /(?:package|npm-shrinkwrap|composer|bower|deno|biome|lerna|nx|turbo|renovate|vercel|firebase|manifest)\.json/,
    /(?:Cargo|pyproject|netlify|wrangler|book|rustfmt|rust-toolchain|theme)\.toml/,
    /(?:_config[^/]*|_quarto[^/]*|mkdocs|pnpm-workspace|(?:docker-)?compose|codecov|crowdin|action)\.ya?ml/,
    /hugo\.\w+/
  ]
    .map(({ source }) => source)
    .join("|")})$|^config(?:\\.\\w+$|/)`
)

/** Whether a file is a tool's own, such as `package.json`, and so is no content. */
export const isTools = (path: string): boolean => toolFolder.test(path) || toolFile.test(path)

/** The format that a file of this name could be given. */
export const candidateFormat = (path: string): File.Format | undefined =>
  dataName.test(path) ? "data" : pageName.test(path) ? "frontmatter" : undefined

/** Whether the store reads an entry's fields from the file itself. */
export const holdsFields = (store: Store, { contentType, uri }: Summary): boolean =>
  File.holdsFields(uri, contentType, store.adapter.description.constraints)

/** Whether an entry has fields, or a place for them. An image without a sidecar has neither. */
export const hasFields = (store: Store, entry: Summary): boolean =>
  Object.keys(entry.metadata).length > 0 || holdsFields(store, entry)

/** The fields that a file would have with the format that suits it. A malformed one has none. */
export const inText = (store: Store, path: string, source: Data): ContentMetadata => {
  const { constraints } = store.adapter.description
  const read =
    candidateFormat(path) === "data"
      ? DataFile.decode(source, File.languageOf(path), constraints)
      : Document.decode(source, constraints)
  return Either.getOrUndefined(read)?.metadata ?? {}
}

/** Enough to meet a folder's data files, and few enough not to hold up a query. */
const maxOpened = 20

/** Whether a glob such as `*.md` rules out every candidate by its extension, which spares a second walk of the folder. */
const rulesOutCandidates = (glob: string): boolean =>
  Pattern.expand(glob, 64)?.every((each) => /\*\.\w+$/.test(each) && candidateFormat(each) === undefined) ?? false

/** In a folder that has no config, one of the files whose fields are therefore not read. */
export const findUnread = (
  store: Store,
  pattern: string | undefined,
  listed?: ReadonlyArray<string>
): Op<string | undefined> =>
  Effect.gen(function* () {
    if (store.adapter.description.name !== "FileSystem" || Stores.configOf(store) !== undefined) return undefined
    if (rulesOutCandidates(pattern ?? "")) return undefined
    const candidates = (listed?.toSorted(ContentUri.compare) ?? (yield* store.list(pattern))).filter(
      (uri) => candidateFormat(uri) !== undefined && !isTools(uri)
    )
    // HTML comes last, since most of it is built and has no frontmatter.
    const isHtml = (uri: string): number => Number(ContentUri.extension(uri).startsWith("htm"))
    for (const uri of candidates.sort((self, that) => isHtml(self) - isHtml(that)).slice(0, maxOpened)) {
      const opened = yield* Effect.orElseSucceed(store.open(uri), () => undefined)
      const isLarge = opened !== undefined && (opened.bytes === undefined || opened.size > 256 * 1024)
      if (isLarge ? candidateFormat(uri) === "data" : Object.keys(inText(store, uri, opened?.bytes ?? "")).length > 0) {
        return uri
      }
    }
    return undefined
  })

/** Refuses to keep in a sidecar a field that the file has itself. Whoever edits that field means the file. */
export const refuseShadowing = (
  store: Store,
  entry: Entry,
  edited: ContentMetadata,
  paths: ReadonlyArray<string>
): Op<void> => {
  const { data, metadata, uri } = entry
  if (holdsFields(store, entry) || (typeof data !== "string" && candidateFormat(uri) === undefined)) return Effect.void
  const own = inText(store, uri, data)
  const isRemoved = (path: string): boolean =>
    Metadata.get(metadata, path) !== undefined && Metadata.get(edited, path) === undefined
  const path = paths.find(
    (each) => [each, each.split(".")[0] ?? ""].some((key) => Object.hasOwn(own, key)) && !isRemoved(each)
  )
  if (path === undefined) return Effect.void
  const remedy =
    Stores.configOf(store) === undefined && !isTools(uri)
      ? 'Run "rex init" in its folder first'
      : `Add it to "formats" in ${Config.path}, which "rex init" writes`
  const message = `"${uri}" has the field "${path}" in its own text, where rex is not set up to read or edit it. ${remedy}.`
  return Effect.fail(
    new ContentValidationError({ uri, message, errors: [{ path, message: "is in the file's own text" }] })
  )
}
