/**
 * Saves a file that is only a cache, such as an index, in `.rex/local` or anywhere else.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Permissions from "./Permissions.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"

/**
 * Replaces the file at an absolute path in one step, without a flush. The chunks are asked for one at a time.
 *
 * The folders that it makes are fit for their other users. The file is for this user alone, since it has text from files
 * that others may not read. Whoever cannot read it must take it for absent, and may replace it.
 */
export const save = (root: Root.Root, path: string, chunks: Iterable<Uint8Array>): Effect.Effect<void, ContentError> =>
  Errors.suspend("", () => {
    const isLocal = path.startsWith(root.local + Path.sep)
    if (isLocal) {
      Root.refuseLinks(root, Path.dirname(path))
      Scratch.prepare(root)
    }
    Permissions.makeFolders(root.path, Path.dirname(path))
    const scratch = isLocal ? Scratch.newPath(root) : Disk.siblingOf(path)
    const write = (descriptor: number): Effect.Effect<void, ContentError> =>
      Effect.gen(function* () {
        for (const chunk of chunks) yield* Disk.append("", descriptor, chunk)
      })
    return Disk.withDescriptor(root, "", () => Fs.openSync(scratch, "wx", 0o600), write).pipe(
      Effect.zipRight(Disk.retryIfBusy("", () => Fs.renameSync(scratch, path))),
      Effect.onError(() => Effect.sync(() => Errors.succeeds(() => Disk.discard(scratch))))
    )
  })
