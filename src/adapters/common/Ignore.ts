/**
 * The globs of a folder's `ignore`, which name files and folders that are not content.
 */
import * as Either from "effect/Either"
import type { ContentError } from "../../model/ContentError.js"
import type { Limits } from "../../model/Limits.js"
import * as Pattern from "../../model/Pattern.js"

/** Whether a glob names this very path. Its folders are not tested. */
export type Ignores = (uri: string, isFolder: boolean) => boolean

/** Compiles the globs. */
export const compile = (globs: ReadonlyArray<string>, limits: Limits): Either.Either<Ignores, ContentError> => {
  const parse = (each: ReadonlyArray<string>) => Either.all(each.map((glob) => Pattern.parse(glob, limits)))
  // `_*/**` also rules out the folders themselves, which spares the walk through them, but not a file `_index.md`.
  const ofFolders = globs.map((glob) => glob.replace(/(?<=[^/])\/(?:\*\*)?$/, ""))
  return Either.map(
    Either.all([parse(globs), parse(ofFolders)]),
    ([files, folders]): Ignores =>
      (uri, isFolder) =>
        (isFolder ? folders : files).some(({ matches }) => matches(uri))
  )
}
