/**
 * The system's file events, reduced to the URIs that deserve another look.
 *
 * Each folder has its own `fs.watch`. @parcel/watcher cannot be told to let the process exit, and Node's recursive mode
 * on Linux holds a watch on every file, in `node_modules` too.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Errno from "./Errno.js"
import * as Root from "./Root.js"
import * as Sidecar from "./Sidecar.js"
import type * as Walk from "./Walk.js"

/** The watches on a tree of folders. */
export interface Hints {
  /** Watches a folder and its sidecars, or checks that the watches still hold. It throws if the system refuses. */
  readonly attach: (folder: Walk.Folder) => void
  readonly detach: (uri: string) => void
  readonly close: () => void
}

interface Handle {
  readonly watcher: Fs.FSWatcher
  /** What was at the path when the watch began. Cleared if that folder may have been removed. */
  identity: string | undefined
}

/** What tells a folder from another that has taken its path. */
export const identityOf = (path: string): string | undefined => {
  const stats = Errno.ifPresent(() => Fs.statSync(path, { throwIfNoEntry: false }))
  return stats?.isDirectory() ? `${stats.dev} ${stats.ino} ${stats.birthtimeMs}` : undefined
}

/** No watches yet. `hint` gets the URI of an entry, or of a folder when anything below it may have changed. */
export const make = (root: Root.Root, isFolder: (uri: string) => boolean, hint: (uri: string) => void): Hints => {
  const handles = new Map<string, Handle>()
  const drop = (key: string): void => {
    handles.get(key)?.watcher.close()
    handles.delete(key)
  }

  const watch = (key: string, path: string, uri: string, named: (name: string, isRename: boolean) => void): void => {
    const identity = identityOf(path)
    if (identity !== undefined && handles.get(key)?.identity === identity) return
    drop(key)
    const doubt = (): void => {
      const handle = handles.get(key)
      if (handle !== undefined) handle.identity = undefined
      hint(uri)
    }
    const listener = (type: Fs.WatchEventType, name: string | null): void => {
      // A folder's own removal comes under its own name, and a folder that is made again may get the same inode.
      if (name === null || Path.isAbsolute(name) || (type === "rename" && name === Path.basename(path))) doubt()
      else named(name.normalize("NFC"), type === "rename")
    }
    const watcher = identity && Errno.ifPresent(() => Fs.watch(path, { persistent: false }, listener))
    if (watcher) handles.set(key, { watcher: watcher.on("error", doubt), identity })
  }

  const attach: Hints["attach"] = ({ path, uri }) => {
    const child = (name: string): string => (uri === "" ? name : `${uri}/${name}`)
    watch(uri, path, uri, (name, isRename) => {
      if (uri === "" && name === ".rex" && isRename) hint("")
      else if (Root.admits(root, child(name)) && (isRename || !isFolder(child(name)))) hint(child(name))
    })
    if (uri === "")
      watch(".rex", Root.pathOf(root, ".rex"), "", (name, isRename) => name === "meta" && isRename && hint(""))
    watch(Sidecar.folderOf(uri), Root.pathOf(root, Sidecar.folderOf(uri)), uri, (name) => {
      const owner = Sidecar.ownerOf(name)
      if (owner === undefined) hint(uri)
      else if (Root.admits(root, child(owner))) hint(child(owner))
    })
  }

  return {
    attach,
    detach: (uri) => {
      drop(uri)
      drop(Sidecar.folderOf(uri))
    },
    close: () => {
      for (const key of handles.keys()) drop(key)
    }
  }
}
