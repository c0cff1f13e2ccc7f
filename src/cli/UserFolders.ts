/**
 * Where `rex` keeps its own files on this machine.
 */
import { homedir } from "node:os"
import { join } from "node:path"

const folder = (chosen: string | undefined, onMac: string, elsewhere: string): string => {
  const onWindows = process.platform === "win32" && process.env.LOCALAPPDATA
  return join(chosen || onWindows || join(homedir(), process.platform === "darwin" ? onMac : elsewhere), "rex-content")
}

/** For what can be deleted at any time, unless the user wants none of it. */
export const cache = (): string | undefined =>
  process.env.REX_NO_INDEX ? undefined : folder(process.env.XDG_CACHE_HOME, "Library/Caches", ".cache")

/** For what must be kept. */
export const state = (): string => folder(process.env.XDG_STATE_HOME, "Library/Application Support", ".local/state")
