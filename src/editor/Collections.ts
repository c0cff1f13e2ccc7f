/**
 * The collections in the served folder's config.
 */
import * as Either from "effect/Either"
import { useMemo } from "react"
import type { ContentMetadata, Summary } from "rex-content/promise"
import * as File from "../formats/File.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Pattern from "../model/Pattern.js"
import * as Schemas from "../react/editing/Schemas.js"
import * as Validation from "../react/editing/Validation.js"
import type { Collection, Known } from "./KnownStores.js"
import { useWorkspace } from "./Workspace.js"

const patternOf = ({ pattern }: Collection): Pattern.Pattern | undefined =>
  Either.getOrUndefined(Pattern.parse(pattern))

/** The collections that an entry is in. */
export const of = ({ collections = [] }: Known, uri: string): ReadonlyArray<Collection> => {
  const path = Either.getOrElse(ContentUri.parse(uri), () => uri)
  return collections.filter((collection) => patternOf(collection)?.matches(path))
}

/** The folder for a collection's new entries, with its slash. */
export const folderOf = (collection: Collection): string => {
  const { folder = "", path } = patternOf(collection) ?? {}
  const deepest = path === undefined || extensionOf(collection) ? folder : path
  return deepest === "" ? "" : `${deepest}/`
}

/** The extension that a collection's pattern asks for, or the first of several. */
export const extensionOf = ({ pattern }: Collection): string | undefined =>
  /\.(?:(\w+)|\{(\w+)[\w,]*\})$/.exec(pattern)?.slice(1).join("").replace(/^/, ".")

/** The schemas for an entry. An image that lies among a collection's pages is not one of them. */
export const schemasFor = (known: Known, uri: string): Schemas.Schemas =>
  Schemas.make(
    File.holdsFields(uri, undefined, known) ? of(known, uri).flatMap(({ schema }) => schema ?? []) : [],
    ContentType.fromUri(uri)
  )

/** `schemasFor`, as one object for as long as the URI stays. */
export const useSchemas = (uri: string): Schemas.Schemas => {
  const workspace = useWorkspace()
  return useMemo(() => schemasFor(workspace, uri), [uri, workspace])
}

/** What an entry's schemas have against new fields, and did not have against the old ones. */
export const objection = async (known: Known, before: Summary, after: ContentMetadata): Promise<string | undefined> => {
  const faults = await Validation.newFaults(schemasFor(known, before.uri), after, before.metadata)
  return faults.map(({ message, path }) => (path === "" ? message : `${path}: ${message}`)).join(" ") || undefined
}
