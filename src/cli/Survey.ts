/**
 * What `rex init` makes of a folder: what to ignore, which files hold fields, and which entries belong together.
 */
import { existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Config from "../adapters/common/Config.js"
import type * as File from "../formats/File.js"
import type { Summary } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Pattern from "../model/Pattern.js"
import * as InferSchema from "../store/bulk/InferSchema.js"
import type { Store } from "../store/Store.js"
import * as OwnFields from "./OwnFields.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Folders that are never content, whatever else is there. */
const leftovers = [
  ...[".trash", ".obsidian", ".stversions", ".github", ".vscode", ".idea", ".venv", ".cache", ".netlify", ".vercel"],
  ...["_site", ".jekyll-cache", ".sass-cache", ".quarto", "_freeze", "_book", ".astro", ".next", ".docusaurus"]
]

/** Folders that are a tool's output if the tool's own file is beside them. */
const outputs: ReadonlyArray<readonly [marker: RegExp, ...folders: Array<string>]> = [
  [/^(?:hugo\.(?:toml|ya?ml|json)|config\.toml)$/, "public", "resources/_gen"],
  [/^mkdocs\.ya?ml$/, "site"],
  [/^book\.toml$/, "book"],
  [/^Cargo\.toml$/, "target"],
  [/^Gemfile$/, "vendor/bundle"],
  [/^astro\.config\./, "dist"],
  [/^docusaurus\.config\./, "build"]
]

/** Globs for the folders at the top that hold no content. */
export const ignored = (folder: string): ReadonlyArray<string> => {
  const names = readdirSync(folder)
  const built = outputs.flatMap(([marker, ...folders]) => (names.some((name) => marker.test(name)) ? folders : []))
  return [...leftovers, ...built].filter((path) => existsSync(join(folder, path))).map((path) => `${path}/**`)
}

/** How links name their targets. */
export const links = (folder: string): NonNullable<Config.Settings["links"]> =>
  existsSync(join(folder, ".obsidian")) ? "obsidian" : "paths"

const groupBy = <A>(items: ReadonlyArray<A>, keyOf: (item: A) => string): ReadonlyMap<string, ReadonlyArray<A>> => {
  const groups = new Map<string, Array<A>>()
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item])
  return groups
}

/** The extension as it is spelt, since globs tell `.Rmd` from `.rmd`. */
const endOf = (path: string): string => /\.[^./]+$/.exec(path)?.[0] ?? ""

/**
 * Few globs that match the wanted files of one extension, and none of the others. A folder that has only wanted ones
 * gets one glob, so that new files there are covered too.
 */
const cover = (wanted: ReadonlyArray<string>, others: ReadonlyArray<string>, folder = ""): ReadonlyArray<string> => {
  const end = Pattern.quote(endOf(wanted[0] ?? ""))
  const prefix = Pattern.quote(folder)
  const rivals = others.filter((path) => path.startsWith(folder))
  if (rivals.length === 0 && folder !== "") return [`${prefix}**/*${end}`]
  const childOf = (path: string): string => /^[^/]*\//.exec(path.slice(folder.length))?.[0] ?? ""
  // Tools put their files at the top, so a data file there is named by itself.
  const isOpen = rivals.every(childOf) && (folder !== "" || OwnFields.candidateFormat(wanted[0] ?? "") !== "data")
  return [...groupBy(wanted, childOf)].flatMap(([child, paths]) =>
    child !== "" ? cover(paths, rivals, folder + child) : isOpen ? [`${prefix}*${end}`] : paths.map(Pattern.literal)
  )
}

/** A glob, its format, and the files that it is for. */
export interface Choice {
  readonly glob: string
  readonly format: File.Format
  readonly files: number
}

/** The formats for the data files, and for the kinds of page of which at least one has frontmatter. */
export const formats = (store: Store): Op<ReadonlyArray<Choice>> =>
  Effect.gen(function* () {
    const hasFrontmatter = (path: string): Effect.Effect<boolean> =>
      Effect.match(store.open(ContentUri.format(path)), {
        onFailure: () => false,
        onSuccess: ({ bytes = "" }) => Object.keys(OwnFields.inText(store, path, bytes)).length > 0
      })
    const paths = (yield* store.list()).map((uri) => Either.getOrElse(ContentUri.parse(uri), () => uri))
    const choices: Array<Choice> = []
    for (const all of groupBy(paths.filter(OwnFields.candidateFormat), endOf).values()) {
      const format = OwnFields.candidateFormat(all[0] ?? "") ?? "plain"
      const own = all.filter((path) => !OwnFields.isTools(path))
      const wanted = format === "data" ? own : yield* Effect.filter(own, hasFrontmatter, { concurrency: 8 })
      if (wanted.length === 0) continue
      for (const glob of cover(wanted, all.filter(OwnFields.isTools))) {
        const matches = Either.getOrUndefined(Pattern.parse(glob))?.matches
        if (matches !== undefined) choices.push({ glob, format, files: own.filter(matches).length })
      }
    }
    return choices
  })

/** A collection, and the entries that its schema was inferred from. */
export interface Group extends Config.Collection {
  readonly name: string
  readonly entries: number
}

/** The folder whose entries are taken to be of one kind: the first one down that does not merely hold a site's content. */
const sectionOf = (path: string): string => /^(?:src\/)?(?:content\/)?(?:[^/]+\/)?/.exec(path)?.[0] ?? ""

const holdsSections = (folder: string): boolean => /^(?:src\/)?(?:content\/)?$/.test(folder)

/** A collection for the pages in each section, and one for the data files in each folder. */
export const collections = (store: Store, all: ReadonlyArray<Summary>): ReadonlyArray<Group> => {
  const entries = all
    .filter((entry) => OwnFields.hasFields(store, entry))
    .map((entry) => ({ ...entry, path: Either.getOrElse(ContentUri.parse(entry.uri), () => entry.uri) }))
  const isData = (path: string): boolean => OwnFields.candidateFormat(path) === "data"
  const own = entries.filter((entry) => OwnFields.holdsFields(store, entry) && !OwnFields.isTools(entry.path))
  const sections = groupBy(
    own.filter(({ path }) => !isData(path)),
    ({ path }) => sectionOf(path)
  )
  // A folder whose only page is its index is that page with its images, and no section.
  const isBundle = (path: string): boolean => {
    const section = sectionOf(path)
    return !holdsSections(section) && path === `${section}index${endOf(path)}` && sections.get(section)?.length === 1
  }
  const parentOf = (path: string): string => path.replace(/[^/]+\/?$/, "")
  const folderOf = (path: string): string =>
    isData(path) ? parentOf(path) : isBundle(path) ? parentOf(sectionOf(path)) : sectionOf(path)
  const names = new Set<string>()
  return [...groupBy(own, ({ path }) => `${isData(path)} ${folderOf(path)}`).values()].flatMap((members) => {
    const first = members[0]?.path ?? ""
    const folder = folderOf(first)
    const ends = [...new Set(members.map(({ path }) => Pattern.quote(endOf(path).slice(1))))].sort()
    const direct = !isData(first) && members.some(({ path }) => isBundle(path)) ? "{*,*/index}" : "*"
    const stem = isData(first) || holdsSections(folder) ? direct : "**/*"
    const pattern = `${Pattern.quote(folder)}${stem}.${ends.length > 1 ? `{${ends.join(",")}}` : ends[0]}`
    // The schema is for all that the pattern matches, so that each of those passes.
    const matches = Either.getOrUndefined(Pattern.parse(pattern))?.matches
    const fields = entries.filter(({ path }) => matches?.(path)).map(({ metadata }) => metadata)
    if (fields.every((metadata) => Object.keys(metadata).length === 0)) return []
    let name = folder.slice(0, -1) || (isData(first) ? "data" : "pages")
    while (names.has(name)) name += isData(first) ? "-data" : "-pages"
    names.add(name)
    return [{ name, pattern, schema: InferSchema.of(fields), entries: fields.length }]
  })
}
