/**
 * `.rex/private` holds copies of content, such as its history. A copy must not be more exposed than its original, which
 * may have mode 0600 or be ignored by git. So only the owner may read these files, and git is told to leave them out.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as ContentUri from "../../model/ContentUri.js"
import * as Errno from "./Errno.js"
import * as Names from "./Names.js"
import * as Root from "./Root.js"

/** The mode of a new file, before the umask. */
export const modeOf = (uri: string): number => (Names.isPrivate(uri) ? 0o600 : 0o666)

/** Keeps a private file that has been written out of git, unless its `.rex` has a `.gitignore` already. */
export const ignore = (root: Root.Root, uri: string): void => {
  if (!Names.isPrivate(uri)) return
  const outer = uri.slice(0, `/${uri}`.indexOf(`/${ContentUri.privateFolder}/`))
  const marker = Path.join(Root.pathOf(root, outer), ".rex", ".gitignore")
  if (!Fs.existsSync(marker)) Errno.succeeds(() => Fs.writeFileSync(marker, "/private/\n/.gitignore\n", { flag: "wx" }))
}
