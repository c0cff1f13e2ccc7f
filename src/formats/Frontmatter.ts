/**
 * Frontmatter as a tool of its own, for text that is not in a store.
 */
import * as Either from "effect/Either"
import type { ContentMetadata } from "../model/Content.js"
import * as Failure from "../model/Failure.js"
import * as Limits from "../model/Limits.js"
import * as Reader from "./frontmatter/Reader.js"

/** Splits Markdown into its body and its YAML, TOML or JSON frontmatter. Throws a `ContentError` if it is malformed. */
export const extractFrontmatter = (text: string): { data: string; metadata: ContentMetadata } => {
  if (typeof text !== "string") throw Failure.badArgument("extractFrontmatter takes text. Decode bytes first.")
  return Either.getOrThrowWith(Reader.split(Reader.unmarked(text), Limits.defaults), (error) => error)
}
