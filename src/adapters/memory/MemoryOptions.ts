/**
 * The Memory adapter's options, and what it can do with them.
 */
import * as Either from "effect/Either"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentInput, Data } from "../../model/Content.js"
import * as WebStorage from "../browser/WebStorage.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Traits } from "../Driver.js"

/** The Memory adapter's options. */
export interface MemoryOptions extends CommonOptions.CommonOptions {
  /** The entries to start with, by URI. */
  readonly initialContent?:
    | Readonly<Record<string, ContentInput | Data>>
    | ReadonlyMap<string, ContentInput | Data>
    | undefined
  /** The `localStorage` key to save every change under. Once it holds a save, `initialContent` is not used. */
  readonly persistenceKey?: string | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<MemoryOptions> = {
  ...CommonOptions.rules,
  initialContent: Options.object,
  persistenceKey: Options.string
}

/** What is known of the adapter before it starts. */
export const traits = ({ persistenceKey }: MemoryOptions): Traits => ({
  name: "Memory",
  schemes: ["memory"],
  latency: "memory",
  capabilities: [
    ...(["files", "watch", "transactions", "conditionalWrites", "conditionalDeletes"] as const),
    ...(persistenceKey !== undefined && Either.isRight(WebStorage.local()) ? (["persistence"] as const) : [])
  ]
})

/** What the adapter can do with these options. */
export const describe = (options: MemoryOptions = {}): Description => ContentAdapter.describe(traits(options), options)
