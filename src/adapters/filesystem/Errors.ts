/**
 * The adapter's errors, and the one place where a system error becomes a tagged one. The adapter's synchronous helpers
 * throw, as `node:fs` does, and `attempt` turns what they throw into a failed Effect.
 */
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import {
  annotate,
  ContentAccessError,
  ContentAdapterError,
  ContentConflictError,
  type ContentError,
  ContentLimitError,
  InvalidUriError,
  isContentError
} from "../../model/ContentError.js"

/** The code of a system error, also after it was classified. */
export const codeOf = (thrown: unknown): string | undefined => {
  if (isContentError(thrown)) return codeOf(thrown.cause)
  return Predicate.hasProperty(thrown, "code") && typeof thrown.code === "string" ? thrown.code : undefined
}

/** Whether the error says that a path leads nowhere. */
export const isAbsence = (thrown: unknown): boolean => /^(?:ENOENT|ENOTDIR|ENAMETOOLONG)$/.test(codeOf(thrown) ?? "")

/** Whether the error says that the disk or the quota is full. */
export const isFull = (thrown: unknown): boolean => /^(?:ENOSPC|EDQUOT)$/.test(codeOf(thrown) ?? "")

/** What the message of a denial says of its entry. */
export const denied = "is denied to this user"

/** The tagged form of a system error. Messages name no absolute path, since a server passes them on. */
export const classify = (cause: unknown, uri: string): ContentError => {
  if (isContentError(cause)) return uri === "" ? cause : annotate(cause, { uri })
  const code = codeOf(cause)
  if (code === undefined) throw cause
  const say = (why: string, remedy: string) => ({
    cause,
    uri: uri === "" ? undefined : uri,
    context: { errno: code },
    message: `${uri === "" ? "The content folder" : `"${uri}"`} ${why} (${code}). ${remedy}.`
  })
  switch (code) {
    case "EACCES":
    case "EPERM":
      return new ContentAccessError(say(denied, "Check its permissions, and those of its folders"))
    case "EROFS":
      return new ContentAccessError(say("is on a read-only disk", 'Mount it writable, or open it with "readOnly"'))
    case "ELOOP":
      return new ContentAccessError(say("is behind symbolic links that lead in a circle", "Repair the links"))
    case "ENOSPC":
    case "EDQUOT":
      return new ContentLimitError(say("does not fit: the disk or the quota is full", "Free some space"))
    case "EFBIG":
      return new ContentLimitError(say("is larger than a file may be here", "Reduce it, or raise the system's limit"))
    case "ENAMETOOLONG":
    case "EILSEQ":
      return new InvalidUriError(say("is not a name that this file system can hold", "Choose a shorter, plainer one"))
    case "EEXIST":
    case "EISDIR":
    case "ENOTDIR":
    case "ENOTEMPTY":
      return new ContentConflictError({
        ...say("needs one name for a file and a folder", "Rename one"),
        reason: "name"
      })
    case "ENOENT":
      return new ContentAdapterError({ ...say("lost a folder or file while in use", "Try again"), retryable: true })
    case "EMFILE":
    case "ENFILE":
      return new ContentAdapterError({ ...say("cannot be opened: too many files are", "Close some"), retryable: true })
    default:
      return new ContentAdapterError({
        ...say("met a failure of the file system", "Check the disk, and other programs that use the file"),
        retryable: /^(?:EAGAIN|EBUSY|EINTR|ENOMEM|ESTALE|ETIMEDOUT)$/.test(code)
      })
  }
}

/** The error when two things need the same name. */
export const nameConflict = (uri: string, message: string): ContentConflictError =>
  new ContentConflictError({ uri, reason: "name", message })

/** The refusal to change what is not content. */
export const notContent = (uri: string): ContentAccessError =>
  new ContentAccessError({
    uri,
    message: `"${uri}" is not content: it is in .git, .rex or node_modules, or "ignore" names it. Choose another path.`
  })

/** The error for a file that others change too fast to be read or replaced. */
export const keepsChanging = (uri: string): ContentError =>
  new ContentAdapterError({
    uri,
    retryable: true,
    message: `Another program keeps changing "${uri}". Try again when it has finished.`
  })

/** Runs synchronous file work that decides what to do next. */
export const suspend = <A>(uri: string, work: () => Effect.Effect<A, ContentError>): Effect.Effect<A, ContentError> =>
  Effect.suspend(() => {
    try {
      return work()
    } catch (thrown) {
      return Effect.fail(classify(thrown, uri))
    }
  })

/** Runs synchronous file work. */
export const attempt = <A>(uri: string, work: () => A): Effect.Effect<A, ContentError> =>
  suspend(uri, () => Effect.succeed(work()))

/** Runs one call in the thread pool. Such a call cannot be stopped, so an interruption waits for it. */
export const promise = <A>(uri: string, work: () => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.uninterruptible(Effect.tryPromise({ try: work, catch: (thrown) => classify(thrown, uri) }))

/** The value. An error is thrown, for `attempt` to catch. */
export const orThrow = <A>(result: Either.Either<A, ContentError>): A => {
  if (result._tag === "Left") throw result.left
  return result.right
}

/** The result, or `undefined` if the path leads nowhere. */
export const ifPresent = <A>(work: () => A): A | undefined => {
  try {
    return work()
  } catch (thrown) {
    if (isAbsence(thrown)) return undefined
    throw thrown
  }
}

/** Does work whose failure harms nothing, such as tidying up, and tells whether it succeeded. */
export const succeeds = (work: () => unknown): boolean => {
  try {
    work()
    return true
  } catch {
    return false
  }
}
