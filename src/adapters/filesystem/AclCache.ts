/**
 * Which files have a POSIX access control list, on Linux. Node has no call for that, so the system's `ls` is asked. A
 * program takes milliseconds to start, so one answers for many files, and an answer holds until a file's change time moves.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as Batcher from "../../internal/Batcher.js"
import * as Lru from "../../internal/Lru.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"
import * as Names from "./Names.js"
import * as SystemProgram from "./SystemProgram.js"

/** A file as it was seen. */
export interface Seen {
  readonly path: string
  readonly stats: Fs.Stats
}

/** What is known of the ACLs in a store's folder. */
export interface AclCache {
  /** The paths of those files that have an ACL. The scratch folder is among them if it has one, to pass on. */
  readonly find: (files: ReadonlyArray<Seen>) => Effect.Effect<ReadonlySet<string>, ContentError>
  /** Notes a file that the store has just put in place, and gave no ACL. It has one only if its folder passed one on. */
  readonly wrote: (path: string) => void
}

interface Folder {
  hasAcl: boolean
  checkedAt: number
  /** How often `ls` ran for it since it was listed. */
  misses: number
  /** The inodes in it that had an ACL at that time, and its own. */
  listing?: { readonly at: number; readonly ino: number | undefined; readonly inodes: ReadonlySet<number> }
}

/** A folder's change time moves with every write in it, so what is known of the folder itself expires. */
const folderMillis = 5000
/** More than a tick of the clock that stamps files. */
const tickMillis = 40
/** To list this much of a folder takes about as long as to start `ls`. */
const bytesPerMiss = 32 * 1024
/** Well within what a command line may hold. */
const commandBytes = 100_000

const none: ReadonlySet<string> = /* @__PURE__ */ new Set()

/** Adds the inodes that `ls` marks with a plus, and tells whether it could look at everything. */
const ask = async (flag: "-a" | "-d", paths: Iterable<string>, inodes: Set<number>): Promise<boolean> => {
  const commands: Array<Array<string>> = []
  let size = commandBytes
  for (const path of paths) {
    if (size >= commandBytes) size = commands.push([])
    commands.at(-1)?.push(path)
    size += Buffer.byteLength(path) + 9
  }
  let isComplete = true
  for (const command of commands) {
    const { isOk, output } = (await SystemProgram.run("ls", ["-lniq", flag, "--", ...command])) ?? { isOk: true }
    for (const [, inode] of output?.matchAll(/^ *(\d+) \S{10}\+/gm) ?? []) inodes.add(Number(inode))
    isComplete &&= isOk
  }
  return isComplete
}

const versionOf = ({ ctimeMs, ino, mode }: Fs.Stats): string => [ino, ctimeMs, mode].join()

/** Up to `count` small folders that are `wanted`, the nearest to this one first. */
const neighbours = (root: string, start: string, count: number, wanted: (path: string) => boolean): Array<string> => {
  const found: Array<string> = []
  const visit = (path: string, except?: string): void => {
    if (found.length >= count || Fs.statSync(path).size > bytesPerMiss) return
    if (wanted(path)) found.push(path)
    for (const entry of Fs.readdirSync(path, { withFileTypes: true })) {
      const inner = Path.join(path, entry.name)
      if (entry.isDirectory() && inner !== except && !Names.isReserved(entry.name)) Errors.succeeds(() => visit(inner))
    }
  }
  for (let path = start; path.startsWith(root + Path.sep); path = Path.dirname(path)) {
    Errors.succeeds(() => visit(Path.dirname(path), path))
  }
  return found
}

/** An empty cache, for the store with this folder and this scratch folder. */
export const make = (root: string, local: string): AclCache => {
  const files = Lru.make<{ readonly version: string; readonly hasAcl: boolean | "inherited" }>({ maxItems: 4096 })
  const folders = Lru.make<Folder>({ maxItems: 4096 })
  let localHasAcl = false
  let [streak, lastMissAt] = [0, 0]

  const known = ({ path, stats }: Seen): boolean | undefined => {
    // With an empty mask the kernel does not read the ACL.
    if ((stats.mode & 0o070) === 0) return false
    const file = files.get(path)
    const hasAcl = file?.version === versionOf(stats) ? file.hasAcl : undefined
    if (typeof hasAcl === "boolean") return hasAcl
    const folder = folders.get(Path.dirname(path))
    if (folder?.listing && stats.ctimeMs + tickMillis < folder.listing.at) {
      // The files of a folder that is renamed into this one's place keep their change times.
      const { ino, inodes } = folder.listing
      const isSame = Errors.ifPresent(() => Fs.statSync(Path.dirname(path)))?.ino === ino
      return isSame ? inodes.has(stats.ino) : undefined
    }
    const isBare = folder?.hasAcl === false && !localHasAcl && Date.now() - folder.checkedAt < folderMillis
    return hasAcl === "inherited" && isBare ? false : undefined
  }

  const learn = async (missed: ReadonlyArray<Seen>): Promise<ReadonlyArray<Seen>> => {
    const [at, inodes] = [Date.now(), new Set<number>()]
    const statOf = (path: string): Fs.Stats | undefined => Errors.ifPresent(() => Fs.statSync(path))
    const own = new Set(missed.map(({ path }) => Path.dirname(path)))
    // Misses in a row mean a pass through the whole tree, so each reads twice as far ahead as the last.
    streak = at - lastMissAt < 1000 ? streak + 1 : 0
    const isNew = (path: string): boolean => !own.has(path) && folders.get(path)?.listing === undefined
    const [first = root] = own
    const ahead = streak < 4 || folders.get(first) ? [] : neighbours(root, first, Math.min(2 ** streak, 256), isNew)
    const homes = [...own, ...ahead].map((path) => {
      const [folder, stats] = [folders.get(path) ?? { hasAcl: true, checkedAt: 0, misses: 0 }, statOf(path)]
      const hasPaid =
        ahead.length > 0 ? (stats?.size ?? 0) <= bytesPerMiss : folder.misses++ * bytesPerMiss >= (stats?.size ?? 0)
      return { path, folder, stats, isDue: hasPaid && at - (folder.listing?.at ?? 0) > tickMillis }
    })
    // A scratch folder that is yet to be made will inherit from the nearest one above it.
    const nearest = [local, Path.dirname(local)].find((path) => statOf(path)) ?? Path.dirname(Path.dirname(local))
    const due = homes.filter(({ isDue }) => isDue).map(({ path }) => path)
    const isListed = due.length > 0 && (await ask("-a", due, inodes))
    await ask("-d", [...[...missed, ...homes].map(({ path }) => path), `${nearest}/.`], inodes)
    for (const { folder, isDue, path, stats } of homes) {
      Object.assign(folder, { hasAcl: stats === undefined || inodes.has(stats.ino), checkedAt: at })
      if (isDue && isListed) Object.assign(folder, { misses: 0, listing: { at, ino: stats?.ino, inodes } })
      folders.set(path, folder)
    }
    localHasAcl = inodes.has(statOf(nearest)?.ino ?? -1)
    for (const { path, stats } of missed) files.set(path, { version: versionOf(stats), hasAcl: inodes.has(stats.ino) })
    lastMissAt = Date.now()
    return missed.filter(({ stats }) => inodes.has(stats.ino))
  }

  const pathsOf = (found: ReadonlyArray<Seen>): ReadonlySet<string> =>
    found.length === 0 && !localHasAcl
      ? none
      : new Set([...found.map(({ path }) => path), ...(localHasAcl ? [local] : [])])

  // All who wait while one `ls` runs are answered by the next.
  const findMissed = Batcher.make<ReadonlyArray<Seen>, ReadonlySet<string>, ContentError>({
    permits: Effect.unsafeMakeSemaphore(1),
    admit: () => () => true,
    send: (wanted) =>
      Errors.promise("", async () => {
        const asked = wanted().flat()
        const answers = asked.map(known)
        const missed = asked.filter((_, index) => answers[index] === undefined)
        const learnt = missed.length === 0 ? [] : await learn(missed)
        const found = new Set([...asked.filter((_, index) => answers[index]), ...learnt])
        return (own) => pathsOf(own.filter((file) => found.has(file)))
      })
  })

  return {
    find: (asked) => {
      if (process.platform !== "linux") return Effect.succeed(none)
      if (asked.every((file) => known(file) === false)) return Effect.succeed(pathsOf([]))
      return findMissed(asked)
    },
    wrote: (path) => {
      if (process.platform !== "linux") return
      Errors.succeeds(() => files.set(path, { version: versionOf(Fs.lstatSync(path)), hasAcl: "inherited" }))
    }
  }
}
