/**
 * Which names are content, and which ones a file system can hold.
 */
import * as Bytes from "../../model/Bytes.js"
import * as ContentUri from "../../model/ContentUri.js"

// HFS+ skips these invisible characters when it compares names, so they could disguise `.git`.
const invisible = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g
const reserved = /(?:^|\/)(?:\.git|\.rex|node_modules|\.rex-[\w.-]+\.tmp)(?:\/|$)/i

/** Whether text is printable ASCII, which has one spelling only. */
export const isPlain = (text: string): boolean => !/[^ -~]/.test(text)

/** Whether a name or path is, or lies in, `.git`, `.rex` or `node_modules`, or is a write in passing. */
export const isReserved = (path: string): boolean => reserved.test(isPlain(path) ? path : path.replace(invisible, ""))

/** Whether a path is, or lies in, a folder of the library's own records. A prefixed view has its own. */
export const isPrivate = (uri: string): boolean => {
  const at = `/${uri}/`.indexOf(`/${ContentUri.privateFolder}/`)
  return at >= 0 && !isReserved(uri.slice(0, at))
}

/** Whether some URI leads to a file of this name. None does if it has a control character, or is not UTF-8. */
export const isAddressable = (name: string): boolean =>
  isPlain(name) || !(/\p{Cc}/u.test(name) || isPlain(name.normalize("NFC")))

/** Why a system cannot hold a file of this name, if it cannot. */
export const fault = (name: string, platform: string = process.platform): string | undefined => {
  const length = platform === "win32" || platform === "darwin" ? name.length : Bytes.sizeOf(name)
  if (length > 255) return "is longer than the 255 bytes that a file's name may have"
  if (platform !== "win32") return undefined
  if (/[<>:"|?*\\]/.test(name)) return 'has one of < > : " | ? * \\, which Windows does not allow'
  if (/[. ]$/.test(name)) return "ends in a dot or a space, which Windows drops"
  const isDevice = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³]) *(?:\.|$)/i.test(name)
  return isDevice ? "is the name of a device on Windows" : undefined
}
