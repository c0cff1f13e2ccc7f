/**
 * MkDocs's rules for links.
 */
import type { Generator } from "./Generator.js"

/** MkDocs. Its pages link to each other by their files' paths, which needs no rule. */
export const mkdocs: Generator = { name: "mkdocs" }
