/**
 * The folder's `Symlinks` service.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type * as Symlinks from "../common/Symlinks.js"
import * as Commit from "./Commit.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import type { Recovery } from "./Recovery.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"

const nothing: Commit.Plan<void> = { changes: [], preconditions: [], result: undefined, onCommit: () => {} }

/** The links of a folder. */
export const make = (recovery: Recovery, locks: KeyedLock): Symlinks.Service => {
  const { root } = recovery
  const plan = (uri: string, link: string) =>
    Effect.gen(function* () {
      const { file, resolved } = yield* EntrySnapshot.read(recovery, uri, () => false)
      const { path } = resolved
      if (file === undefined || path !== resolved.real || root.readOnly) return nothing
      const real = yield* Errors.attempt(uri, () => Root.realPath(Path.resolve(Path.dirname(path), link)))
      const stats = yield* Errors.attempt(uri, () => Disk.lstat(real))
      if (real === path || !stats?.isFile() || !Root.mayLinkTo(root, real)) return nothing
      const target = yield* Disk.withDescriptor(
        root,
        uri,
        () => Disk.open(real),
        (descriptor) => FileSnapshot.readLarge(root, uri, descriptor, stats, false)
      )
      if (target.digest !== file.digest) return nothing
      const isUnchanged = (): boolean => FileSnapshot.isUnchanged(path, file)
      return {
        ...nothing,
        changes: [{ uri, path, existed: true, body: { link, digest: file.digest }, isUnchanged }],
        preconditions: [() => FileSnapshot.isUnchanged(real, target)]
      }
    })
  return {
    targetOf: (uri) =>
      Errors.attempt(uri, () => {
        const { path, real } = ResolvedPath.resolve(root, uri)
        return path === real ? undefined : Fs.readlinkSync(path)
      }),
    restore: (uri, link) => locks.take([uri], () => Commit.run(recovery, uri, plan(uri, link)))
  }
}
