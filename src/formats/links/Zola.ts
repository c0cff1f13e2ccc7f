/**
 * Zola's rules for links. Its `slug` and `aliases` are as in Hugo, and `@/` marks the root in any link.
 */
import type { Generator } from "./Generator.js"
import * as Paths from "./Paths.js"

/** Zola. */
export const zola: Generator = {
  name: "zola",
  fields: ["path"],
  addresses: (path, metadata) => Paths.declared(path, metadata, ["path"])
}
