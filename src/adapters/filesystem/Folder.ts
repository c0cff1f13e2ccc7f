/**
 * The folder behind an adapter, for the `rex` command, which reads many files at once.
 */
import * as Context from "effect/Context"
import type { Recovery } from "./Recovery.js"

/** What is read through it passes none of the adapter's options, and no middleware. */
export class Folder extends Context.Tag("rex-content/Folder")<Folder, Recovery>() {}
