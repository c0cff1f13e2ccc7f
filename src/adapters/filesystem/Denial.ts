/**
 * Finds which path a denial is about. The system names the file of the call, and mostly a folder is what is in the way.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"

/** The first thing on the way to a failed call's paths that this user is denied. */
const deniedPath = (cause: unknown): string | undefined => {
  const { dest, path, syscall } = cause as NodeJS.ErrnoException & { dest?: string }
  const lacks = (each: string, mode: number): boolean => !Errors.succeeds(() => Fs.accessSync(each, mode))
  for (const given of syscall === "symlink" ? [dest] : [dest, path]) {
    if (given === undefined) continue
    const folder = Path.dirname(given)
    let closed = folder
    while (closed !== Path.dirname(closed) && lacks(closed, Fs.constants.F_OK)) closed = Path.dirname(closed)
    if (lacks(closed, Fs.constants.X_OK)) return closed
    const changesFolder = syscall !== "scandir" && (syscall !== "open" || lacks(given, Fs.constants.F_OK))
    if (changesFolder && lacks(folder, Fs.constants.W_OK)) return folder
  }
  return dest ?? path
}

/** What was denied, as a path from the root, if it is not the entry itself. */
const obstacle = (cause: unknown, uri: string): string => {
  const path = deniedPath(cause)?.replaceAll(Path.sep, "/").normalize("NFC")
  if (path === undefined || path.endsWith(`/${uri}`)) return ""
  const own = /\/(\.rex(?:\/.*)?)$/.exec(path)?.[1]
  const folders = uri.split("/").map((_, index, segments) => segments.slice(0, index).join("/"))
  const name = own ?? folders.findLast((folder) => folder !== "" && path.endsWith(`/${folder}`))
  if (name !== undefined) return `, because "${name}" is`
  return uri === "" ? "" : ", because the content folder is"
}

/** The error, naming the path in the way if it is a denial by the system. */
export const explain = (error: ContentError): ContentError =>
  /^(?:EACCES|EPERM)$/.test(Errors.codeOf(error) ?? "")
    ? amend(error, {
        message: error.message.replace(
          `${Errors.denied} (`,
          () => `${Errors.denied}${obstacle(error.cause, error.uri ?? "")} (`
        )
      })
    : error
