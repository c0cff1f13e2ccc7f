/**
 * Writes and deletes. A new file is written in full beside the old one, and then renamed over it.
 */

import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import { annotate, ContentAccessError, type ContentError, ContentNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Conditions from "../Conditions.js"
import type { Driver, WriteOptions } from "../Driver.js"
import { notContent } from "../filesystem/Errors.js"
import * as Names from "../filesystem/Names.js"
import * as Sidecar from "../filesystem/Sidecar.js"
import * as Errors from "./Errors.js"
import type * as Folder from "./Folder.js"
import * as Ownership from "./Ownership.js"
import * as Reads from "./Reads.js"

type Call<A = void> = Effect.Effect<A, ContentError>

const isSame = (self: Uint8Array | undefined, that: Uint8Array | undefined): boolean =>
  self === undefined || that === undefined ? self === that : Bytes.equals(self, that)

/** The calls that change something. */
export const make = (
  context: Reads.Context,
  durable: boolean
): Pick<Driver, "write" | "delete" | "createDirectory"> => {
  const { constraints, folder, locks } = context
  const { fs, path } = folder

  const locate = (uri: string): Call<Folder.Location> =>
    folder.isEntryPath(uri) ? folder.locate(uri, uri) : Effect.fail(notContent(uri))

  /** Runs a change to its end, even if the caller is interrupted. */
  const change = <A>(uri: string, effect: Effect.Effect<A, ContentError, Scope.Scope>): Call<A> =>
    locks.take([uri], () =>
      Effect.uninterruptible(Effect.scoped(Effect.mapError(effect, (error) => annotate(error, { uri }))))
    )

  /** Tests the conditions, and gives what is there. A damaged sidecar may be replaced, but not one in a newer format. */
  const inspect = (uri: string, location: Folder.Location, options: WriteOptions, wantsBytes: boolean) =>
    Effect.gen(function* () {
      const bytes =
        wantsBytes || options.ifRevision !== undefined ? yield* Reads.bytesAt(context, uri, location) : undefined
      const sidecar = yield* Reads.sidecarOf(context, uri)
      const revision =
        bytes && options.ifRevision !== undefined ? Reads.revisionOf(bytes, sidecar.bytes) : location.info && "any"
      const conflict = Conditions.conflict(uri, revision, options)
      if (conflict !== undefined) return yield* Effect.fail(conflict)
      const label = Sidecar.toLabel(uri, sidecar.bytes, constraints)
      if (Either.isLeft(label) && Envelope.isTooNew(label.left)) return yield* Effect.fail(label.left)
      const { encoding, frontmatter, sidecar: beside } = Either.getOrUndefined(label) ?? {}
      return { bytes, sidecar, attributes: { encoding, frontmatter, sidecar: beside } }
    })

  /** Writes a temporary file, and gives the rename that puts it in place. Without that, it goes when the Scope closes. */
  const stage = (
    uri: string,
    target: Folder.Location,
    bytes: Uint8Array,
    mode: number | undefined,
    like = target.info
  ): Effect.Effect<Call, ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      if (target.obstacle !== undefined) return yield* Effect.fail(target.obstacle)
      const directory = path.dirname(target.path)
      const temporary = path.join(directory, `.rex-${Conditions.freshRevision()}.tmp`)
      yield* Effect.addFinalizer(() => Effect.ignore(fs.remove(temporary)))
      const write = Effect.gen(function* () {
        if (target.lacksFolder) yield* Ownership.makeFolders(folder, directory)
        // It is never more open than the file that it becomes, and stays writable until it has been flushed.
        yield* fs.writeFile(temporary, bytes, mode === undefined ? { flag: "wx" } : { flag: "wx", mode: 0o600 })
        if (durable) yield* Effect.scoped(Effect.flatMap(fs.open(temporary, { flag: "r+" }), (file) => file.sync))
        yield* like
          ? Ownership.keep(folder, temporary, like)
          : Ownership.adopt(folder, temporary, mode === undefined ? 0o060 : 0)
        if (mode !== undefined) yield* setMode(temporary, mode)
      })
      yield* Errors.attempt(uri, write)
      return Errors.attempt(uri, fs.rename(temporary, target.path))
    })

  /** A file system that reports no modes cannot set one either. */
  const setMode = (at: string, mode: number): Effect.Effect<void, PlatformError> =>
    Effect.flatMap(fs.stat(at), (info) =>
      (Reads.modeOf(folder, info) ?? mode) === mode ? Effect.void : fs.chmod(at, mode)
    )

  const remove = (uri: string, at: string): Call => Errors.ifPresent(uri, fs.remove(at))

  /** History holds copies of files that git may ignore, so git is told to ignore it too. */
  const hideFromGit = (uri: string): Effect.Effect<void> => {
    const outer = uri.slice(0, `/${uri}`.indexOf(`/${ContentUri.privateFolder}/`))
    return Effect.ignore(
      Effect.flatMap(folder.locate(`${outer}.rex/.gitignore`, uri), (marker) =>
        marker.info ? Effect.void : fs.writeFile(marker.path, Bytes.from("/private/\n/.gitignore\n"), { flag: "wx" })
      )
    )
  }

  const write: Driver["write"] = (uri, draft, options) =>
    Effect.gen(function* () {
      const location = yield* locate(uri)
      if (location.obstacle !== undefined) return yield* Effect.fail(location.obstacle)
      if (location.lacksFolder && options.createDirectories === false) {
        const message = `The folder for "${uri}" does not exist. Create it first, or pass "createDirectories: true".`
        return yield* Effect.fail(new ContentNotFoundError({ uri, message }))
      }
      // A file that is too large to load can still be replaced, unless it has frontmatter to keep.
      const isLoadable = (location.info?.size ?? 0) <= constraints.limits.entryBytes
      const old = yield* inspect(uri, location, options, isLoadable || File.hasFrontmatter(uri, draft.contentType))
      const oldMode = Reads.modeOf(folder, location.info)
      const base = old.bytes && File.make(uri, old.bytes, draft, old.attributes)
      const { attributes, bytes } = yield* Eithers.toEffect((yield* LazyCodec.load).edit(uri, base, draft, constraints))
      const mode = Names.isPrivate(uri) ? 0o600 : (attributes?.mode ?? oldMode)
      const sidecar = Sidecar.fromLabel(uri, { ...draft, ...attributes }, old.sidecar.bytes, constraints)

      const isFileKept = isSame(bytes, old.bytes) && mode === oldMode
      // A rename needs no permission on the file that it replaces. A copy with the same mode may replace an earlier copy.
      if (!isFileKept && oldMode !== undefined && (oldMode & 0o200) === 0 && attributes?.mode !== oldMode) {
        const message = `"${uri}" is write-protected. Change its permissions to edit it.`
        return yield* Effect.fail(new ContentAccessError({ uri, message }))
      }
      // A sidecar holds its file's fields, so it is no more open than the file.
      const oldSidecarMode = Reads.modeOf(folder, old.sidecar.info)
      const sidecarMode = mode === undefined ? oldSidecarMode : ((mode & 0o066) | 0o600) & (oldSidecarMode ?? 0o666)
      const stageSidecar = (next: Uint8Array | undefined): Effect.Effect<Call, ContentError, Scope.Scope> =>
        next === undefined
          ? Effect.succeed(remove(uri, old.sidecar.path))
          : stage(uri, old.sidecar, next, sidecarMode, location.info)
      const isSidecarKept =
        isSame(sidecar, old.sidecar.bytes) && (sidecar === undefined || sidecarMode === oldSidecarMode)

      // History belongs to the owner of its file.
      const [original] = options.copyOf?.length === 1 ? options.copyOf : []
      const like = original === undefined ? undefined : (yield* locate(original)).info
      const commitFile: Call = isFileKept ? Effect.void : yield* stage(uri, location, bytes, mode, like)
      if (isSidecarKept) yield* commitFile
      else {
        // The sidecar goes first, because it is small enough to put back if the file cannot follow.
        yield* yield* stageSidecar(sidecar)
        yield* Effect.tapError(commitFile, () => Effect.ignore(Effect.flatten(stageSidecar(old.sidecar.bytes))))
      }
      if (Names.isPrivate(uri)) yield* hideFromGit(uri)
      return { created: location.info === undefined, revision: Reads.revisionOf(bytes, sidecar) }
    }).pipe((effect) => change(uri, effect))

  return {
    write,
    delete: (uri, options) =>
      Effect.gen(function* () {
        const location = yield* locate(uri)
        const { sidecar } = yield* inspect(uri, location, options, false)
        if (location.info === undefined) return false
        yield* remove(uri, location.path)
        if (sidecar.info !== undefined) yield* remove(uri, sidecar.path)
        return true
      }).pipe((effect) => change(uri, effect)),
    createDirectory: (uri) =>
      Effect.flatMap(locate(uri), ({ isFolder, obstacle, path: at }) => {
        if (isFolder) return Effect.void
        return obstacle !== undefined ? Effect.fail(obstacle) : Errors.attempt(uri, Ownership.makeFolders(folder, at))
      })
  }
}
