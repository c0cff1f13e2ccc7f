// Some servers refuse root. Under root they run as the user nobody, who may be shut out of the checkout and of TMPDIR.
import { execFileSync, spawnSync } from "node:child_process"
import { mkdtempSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

const idOfNobody = (flag: string): number => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }))

/** The options for `spawn` that drop root, or `undefined` for any other user. */
export const user = process.getuid?.() === 0 ? { uid: idOfNobody("-u"), gid: idOfNobody("-g") } : undefined

/** Whether that user may run this program, or enter this folder. */
export const mayUse = (path: string): boolean =>
  !user || spawnSync("test", ["-x", path], { ...user, cwd: "/" }).status === 0

/** A temporary folder in a place that the user can reach. */
export const reachableFolder = (stem: string): string => mkdtempSync(join(mayUse(tmpdir()) ? tmpdir() : "/tmp", stem))

/** Gives that user a folder and all that is in it. */
export const handOver = (folder: string): void => {
  // -h changes a link itself, and never what it points to.
  if (user) execFileSync("chown", ["-hR", `${user.uid}:${user.gid}`, folder])
}
