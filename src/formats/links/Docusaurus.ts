/**
 * Docusaurus's rules for links.
 */
import type { Generator } from "./Generator.js"
import * as Paths from "./Paths.js"

/** Docusaurus. A slug that starts with a slash is the whole address. */
export const docusaurus: Generator = {
  name: "docusaurus",
  fields: ["slug"],
  addresses: (path, metadata) => Paths.declared(path, metadata, ["slug"]).filter((each) => each.path.startsWith("/"))
}
