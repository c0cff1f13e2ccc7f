/**
 * The mark of a folder that Obsidian has opened. A listing cannot show it when `.obsidian` is empty or ignored.
 */
import * as Context from "effect/Context"

/** The folder in which Obsidian keeps a vault's settings. */
export const folder = ".obsidian"

/** Whether the store's root has that folder now. Adapters that can look beyond their entries provide it. */
export class Vault extends Context.Tag("rex-content/Vault")<Vault, () => boolean>() {}
