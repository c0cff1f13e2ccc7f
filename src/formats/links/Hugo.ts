/**
 * Hugo's rules for links.
 */
import * as ContentUri from "../../model/ContentUri.js"
import type { Generator } from "./Generator.js"
import * as Paths from "./Paths.js"

/** Hugo. */
export const hugo: Generator = {
  name: "hugo",
  code: (text) => Paths.between(text, /\{\{<\s*(\/?)\s*(?:highlight|code(?:-toggle)?)(?![\w-])/g),
  fields: ["url", "slug", "aliases"],
  addresses: (path, metadata) => {
    const page = Paths.markdown.test(path) ? Paths.pretty(path) : undefined
    const { slug } = metadata
    return [
      ...Paths.declared(path, metadata, ["url", "aliases"]),
      ...(page !== undefined && typeof slug === "string"
        ? [{ kind: "slug", path: `${ContentUri.dirname(page)}/${slug}` }]
        : [])
    ]
  }
}
