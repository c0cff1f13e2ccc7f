// The released commits, and their builds.
import { execFileSync, spawnSync } from "node:child_process"
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { root } from "../package/install.js"

/** Every commit that was released. Add to it, and never take one away. */
export const commits = ["66eeb78"]

/** Where a commit's files are, with its `dist/`, once it is built. */
export const checkoutOf = (commit: string): string => join(root, "node_modules/.cache/rex-released", commit)

/** Builds a commit by its own build script and with today's dependencies, unless that has been done. */
export const build = (commit: string): void => {
  const checkout = checkoutOf(commit)
  if (existsSync(checkout)) return
  const found = spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: root, encoding: "utf8" })
  if (found.status !== 0) {
    const reason = found.error?.message ?? found.stderr.trim()
    throw new Error(
      `The released commit ${commit} is not in this clone (${reason}). If the clone is shallow, run "git fetch --unshallow".`
    )
  }
  // The compiler and the bundler treat source under node_modules as a library's, so it is built elsewhere.
  const scratch = mkdtempSync(join(tmpdir(), "rex-release-"))
  try {
    execFileSync("git", ["archive", "--output", join(scratch, "source.tar"), commit], { cwd: root })
    execFileSync("tar", ["-xf", "source.tar"], { cwd: scratch })
    symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction")
    execFileSync(process.execPath, ["scripts/build.js"], { cwd: scratch, stdio: "inherit" })
    for (const name of ["node_modules", "source.tar"]) rmSync(join(scratch, name))
    // A copy that is cut short must not pass for a build.
    mkdirSync(dirname(checkout), { recursive: true })
    const partial = mkdtempSync(`${checkout}-`)
    cpSync(scratch, partial, { recursive: true })
    renameSync(partial, checkout)
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}
