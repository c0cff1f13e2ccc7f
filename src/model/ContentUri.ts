/**
 * A store's URIs: literal `/`-separated paths. `parse` gives the canonical path that adapters and middleware see, and
 * `format` gives the spelling that callers get back.
 */
import * as Either from "effect/Either"
import * as Bytes from "./Bytes.js"
import { InvalidUriError } from "./ContentError.js"
import * as Limits from "./Limits.js"

// Printable ASCII with no empty segment, no dot-name and no colon needs no further check.
const plain = /^[\w-][\w .-]*(?:\/[\w-][\w .-]*)*$/

const refuse = (uri: unknown, cause: string): Either.Either<never, InvalidUriError> => {
  const shown = String(uri).slice(0, 200)
  return Either.left(new InvalidUriError({ uri: shown, message: `The URI ${JSON.stringify(shown)} ${cause}.` }))
}

/** Like `parse`, but gives `""` for the root. */
export const parseFolder = (uri: string, limits = Limits.defaults): Either.Either<string, InvalidUriError> => {
  if (typeof uri !== "string") return refuse(uri, "is not a string. Pass a path such as posts/hello.md")
  if (uri.length <= limits.uriBytes && plain.test(uri)) return Either.right(uri)
  if (/[\p{Cc}\p{Surrogate}]/u.test(uri)) return refuse(uri, "has a control character or a lone surrogate. Remove it")
  const segments = uri
    .replace(/^content:/, "")
    .split("/")
    .filter((segment) => segment !== "" && segment !== ".")
  if (segments.includes("..")) return refuse(uri, 'has a ".." segment. Give the path from the root of the store')
  const joined = segments.join("/")
  // Normalising a long run of combining marks takes quadratic time, and shrinks text by a third at best.
  const path = joined.length > limits.uriBytes * 3 ? joined : joined.normalize("NFC")
  return Bytes.sizeOf(path) > limits.uriBytes
    ? refuse(uri, `is over the limit of ${limits.uriBytes} bytes. Shorten it, or raise "limits.uriBytes"`)
    : Either.right(path)
}

/** The canonical path: in NFC, with no prefix and no empty or `.` segment. */
export const parse = (uri: string, limits = Limits.defaults): Either.Either<string, InvalidUriError> => {
  const path = parseFolder(uri, limits)
  return Either.isRight(path) && path.right === ""
    ? refuse(uri, "names no entry. Pass a path such as posts/hello.md")
    : path
}

/** A URI that `parse` turns back into this path. */
export const format = (path: string): string => (path.startsWith("content:") ? `./${path}` : path)

/** The last segment of a path. */
export const basename = (path: string): string => path.slice(path.lastIndexOf("/") + 1)

/** The folder that holds a path, or `""` at the root. */
export const dirname = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")))

/** The extension in lower case and without its dot, or `""`. */
export const extension = (path: string): string => {
  const dot = path.lastIndexOf(".")
  return dot > path.lastIndexOf("/") + 1 ? path.slice(dot + 1).toLowerCase() : ""
}

/** Whether a path lies below a folder, by whole segments. Every path lies below `""`. */
export const isWithin = (path: string, folder: string): boolean =>
  folder === "" || (path.charCodeAt(folder.length) === 0x2f && path.startsWith(folder))

/** The folder in which the library keeps its own records, such as history, beside the content of any adapter. */
export const privateFolder = ".rex/private"

/** Whether a path has a `.rex` segment. Such paths are the library's own, and are not content. */
export const isReserved = (path: string): boolean => /(?:^|\/)\.rex(?:\/|$)/i.test(path)

/** Code point order. JavaScript's `<` compares UTF-16 units, which puts emoji before full-width letters. */
export const compare = (self: string, that: string): number => {
  const length = Math.min(self.length, that.length)
  for (let index = 0; index < length; index++) {
    const left = self.charCodeAt(index)
    const right = that.charCodeAt(index)
    if (left !== right) return rank(left) - rank(right)
  }
  return self.length - that.length
}

const rank = (unit: number): number => (unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit)
