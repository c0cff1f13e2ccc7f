/**
 * The formats of a store, for a view of one of its folders.
 */
import * as Either from "effect/Either"
import type * as File from "../../formats/File.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Limits from "../../model/Limits.js"
import * as Pattern from "../../model/Pattern.js"

type Names = ReadonlyArray<string>

/** What is left of a glob's names once it has matched those of the folder, in each way that it can. */
const remainders = (glob: Names, folder: Names): ReadonlyArray<Names> => {
  const [first, ...rest] = glob
  const [name, ...deeper] = folder
  if (name === undefined || first === undefined) return [glob]
  if (first === "**") return [...remainders(glob, deeper), ...(rest.length > 0 ? remainders(rest, folder) : [])]
  const isMatch = Either.getOrUndefined(Pattern.parse(first))?.matches(name)
  // Only a glob with no wildcard names a whole folder.
  return isMatch && (rest.length > 0 || Pattern.isLiteral(first)) ? remainders(rest, deeper) : []
}

/** The same formats, with globs that start from `basePath`. */
export const of = (formats: File.Formats | undefined, basePath = ""): File.Formats | undefined => {
  const folder = Either.getOrElse(ContentUri.parseFolder(basePath), () => "")
  if (formats === undefined || folder === "") return formats
  const below = new Map<string, File.Format>()
  for (const [given, format] of Object.entries(formats)) {
    const source = Either.getOrUndefined(Pattern.parse(given))?.source ?? given
    for (const glob of Pattern.expand(source, Limits.defaults.patternAlternatives) ?? []) {
      for (const names of remainders(glob.split("/"), folder.split("/"))) {
        const rest = names.join("/") || "**"
        if (!below.has(rest)) below.set(rest, format)
      }
    }
  }
  return Object.fromEntries(below)
}

/** `of`, for formats that may change. It gives one object for as long as they stay the same. */
export const follow = (get: () => File.Formats | undefined, basePath = ""): (() => File.Formats | undefined) => {
  let given: File.Formats | undefined
  let below: File.Formats | undefined
  return () => {
    const formats = get()
    if (formats !== given) [given, below] = [formats, of(formats, basePath)]
    return below
  }
}
