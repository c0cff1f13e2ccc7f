/**
 * Stores an image for a page, under a name that is free, and spells the link to it.
 */
import { fold } from "../../../adapters/common/Caseless.js"
import * as Bytes from "../../../model/Bytes.js"
import { isContentError } from "../../../model/ContentError.js"
import * as ContentType from "../../../model/ContentType.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Metadata from "../../../model/Metadata.js"
import * as Sites from "../../../plugins/references/Sites.js"
import type { Operations } from "../../../promise/Operations.js"
import type { VaultSettings } from "../Extensions.js"
import * as LinkNames from "./LinkNames.js"

const settingsPath = ".obsidian/app.json"
/** How many names that the listing showed as free may turn out to be taken. */
const mostConflicts = 20

const readSettings = async (store: Operations, place: LinkNames.Place): Promise<VaultSettings | undefined> => {
  if (!place.site.hasFolder(".obsidian")) return undefined
  if (!place.site.has(settingsPath)) return {}
  const { data } = await store.read(place.uriOf(settingsPath), { format: "source" })
  const settings: unknown = await new Response(data as BodyInit).json().catch(() => undefined)
  return Metadata.isRecord(settings) ? settings : {}
}

/** As in Obsidian, the setting starts at the page's folder if it starts with `./`, and otherwise at the root. */
const folderFor = (page: string, setting: unknown): string => {
  if (typeof setting !== "string") return ContentUri.dirname(page)
  const start = /^\.(?:\/|$)/.test(setting) ? ContentUri.dirname(page) : ""
  const segments = `${start}/${setting}`.normalize("NFC").split("/")
  return segments.filter((segment) => segment !== "" && segment !== ".").join("/")
}

/** A name that every file system, wiki link and server takes. Fifty letters are at most 200 bytes. */
const portable = (name: string): string =>
  Array.from(name.normalize("NFC").replace(/[\p{Cc}\p{Surrogate}/\\:*?"<>|#^[\]]+/gu, "-"))
    .slice(0, 50)
    .join("")
    .replace(/^[\s.-]+|[\s.-]+$/g, "")
    .replace(/^(?:con|prn|aux|nul|(?:com|lpt)\d)(?=\.|$)/i, "$&-image")

const withoutExtension = (name: string): string => name.replace(/\.[^.]*$/, "")

/** A browser calls every image from the clipboard `image.png`, so such a one is named after the page and the time. */
const nameFor = (
  file: File,
  page: string
): { readonly stem: string; readonly extension: string; readonly alt: string } => {
  const isNamedByType = ContentType.fromUri(file.name)?.startsWith("image/") === true
  const extension = isNamedByType
    ? ContentUri.extension(file.name)
    : (/^image\/(?:x-)?(\w+)/.exec(file.type)?.[1] ?? "")
  const given = isNamedByType ? withoutExtension(file.name) : file.name
  if (given !== "image" && portable(given) !== "") return { stem: portable(given), extension, alt: given }
  const subject = ContentUri.basename(withoutExtension(page).replace(/\/_?index$/, ""))
  const time = new Date(file.lastModified)
    .toISOString()
    .replace(/[-:]|\..*/g, "")
    .replace("T", "-")
  return { stem: `${portable(subject).replace(/\s+/g, "-") || "image"}-${time}`, extension, alt: "" }
}

/** Whether a file is one that `add` takes. */
export const isImage = ({ name, type }: File): boolean =>
  /^image\/\w/.test(type) || ContentType.fromUri(name)?.startsWith("image/") === true

/** Stores the image and gives the Markdown that shows it. An entry of its name is used if it has the same bytes. */
export const add = async (
  store: Operations,
  uri: string,
  file: File,
  given: VaultSettings | undefined
): Promise<string> => {
  const [place, buffer] = await Promise.all([LinkNames.placeOf(store, uri), file.arrayBuffer()])
  const data = new Uint8Array(buffer)
  const vault = given ?? (await readSettings(store, place))
  const folder = folderFor(place.path, vault?.attachmentFolderPath)
  const { alt, extension, stem } = nameFor(file, place.path)
  const isWiki = vault !== undefined && vault.useMarkdownLinks !== true
  const isSame = (path: string): Promise<boolean> =>
    store.read(place.uriOf(path), { format: "bytes" }).then(
      (entry) => Bytes.equals(entry.data, data),
      () => false
    )
  const linkTo = (path: string): string => {
    const site = Sites.make()
    for (const each of new Set([...place.site.named(path), path])) site.add(each)
    const name = isWiki ? LinkNames.wikiName(path, { ...place, site }) : undefined
    return name === undefined
      ? `![${LinkNames.label(alt.replace(/\s+/g, " "))}](${LinkNames.url(path, place.path)})`
      : `![[${name}]]`
  }

  for (let count = 1, conflicts = 0; ; count++) {
    const name = `${stem}${count === 1 ? "" : `-${count}`}.${extension}`
    const path = folder === "" ? name : `${folder}/${name}`
    if (place.site.has(path) && (await isSame(path))) return linkTo(path)
    // In a vault, a second file of one name could take over the links to the first.
    const isTaken = (other: string): boolean =>
      vault === undefined ? fold(other) === fold(path) : fold(ContentUri.basename(other)) === fold(name)
    if (place.site.named(path).some(isTaken)) continue
    try {
      await store.write(place.uriOf(path), { data }, { failIfExists: true })
      return linkTo(path)
    } catch (error) {
      if (!isContentError(error) || error._tag !== "ContentConflictError" || ++conflicts > mostConflicts) throw error
    }
  }
}
