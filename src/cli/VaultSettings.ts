/**
 * What the editor needs to know of an Obsidian vault. The server hides `.obsidian`, which may also hold plugins' secrets.
 */
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import * as Either from "effect/Either"
import type * as Config from "../adapters/common/Config.js"
import * as Vault from "../adapters/common/Vault.js"
import * as Metadata from "../model/Metadata.js"

/** The settings for attachments, or null if the folder is no vault. Those that cannot be read count as unset. */
export const read = (folder: string, config: Config.Settings | undefined): object | null => {
  const own = join(folder, Vault.folder)
  if (config?.links === undefined ? !existsSync(own) : config.links !== "obsidian") return null
  const settings = Either.getOrUndefined(
    Either.try((): unknown => JSON.parse(readFileSync(join(own, "app.json"), "utf8")))
  )
  const { attachmentFolderPath, useMarkdownLinks } = Metadata.isRecord(settings)
    ? settings
    : ({} as Record<string, unknown>)
  return { attachmentFolderPath, useMarkdownLinks }
}
