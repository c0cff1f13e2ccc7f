/**
 * Lets a folder's owner and its setgid group go on after root or another member has made something in it. Only some
 * users may give a file away, so no failure here fails a write.
 */
import type { PlatformError } from "@effect/platform/Error"
import type { File } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Folder } from "./Folder.js"

/** Gives a path the owner and group of another file. */
export const keep = ({ fs }: Folder, at: string, like: File.Info | undefined): Effect.Effect<void> => {
  const [uid, gid] = like === undefined ? [] : [like.uid, like.gid].map(Option.getOrUndefined)
  return uid === undefined || gid === undefined ? Effect.void : Effect.ignore(fs.chown(at, uid, gid))
}

/** Root gives something new to its folder's owner. In a shared folder it gains those of `groupBits` that the folder has. */
export const adopt = (folder: Folder, at: string, groupBits: number): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { fs, path } = folder
    const [own, parent] = [yield* fs.stat(at), yield* fs.stat(path.dirname(at))]
    if (Option.getOrUndefined(own.uid) === 0) yield* keep(folder, at, parent)
    const added = (parent.mode & 0o2020) === 0o2020 ? parent.mode & groupBits & ~own.mode : 0
    if (added !== 0) yield* fs.chmod(at, (own.mode & 0o7777) | added)
  }).pipe(Effect.ignore)

/** Makes a folder and those above it. */
export const makeFolders = (folder: Folder, at: string): Effect.Effect<void, PlatformError> =>
  Effect.gen(function* () {
    const { fs, path } = folder
    if (at === path.dirname(at) || (yield* fs.exists(at))) return
    yield* makeFolders(folder, path.dirname(at))
    yield* fs.makeDirectory(at, { recursive: true })
    yield* adopt(folder, at, 0o070)
  })
