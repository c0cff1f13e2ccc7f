/**
 * Jekyll's rules for links.
 */
import type { Generator } from "./Generator.js"
import * as Paths from "./Paths.js"

const post = /^(?:.*\/)?_posts\/(?:.*\/)?(\d{4})-(\d\d)-(\d\d)-(?=[^/]+$)/

/** Jekyll. `_guide/a.md` is `guide/a`, and `_posts/2031-01-02-a.md` is `2031/01/02/a` below any categories. */
export const jekyll: Generator = {
  name: "jekyll",
  code: (text) => Paths.between(text, /\{%-?\s*(end)?(?:highlight|comment)\b/g),
  fields: ["permalink", "redirect_from"],
  addresses: (path, metadata) => {
    const page = Paths.pretty(path) ?? ""
    return [
      ...Paths.declared(path, metadata, ["permalink", "redirect_from"]),
      ...(page !== "" && /^_[^/]+\//.test(path) ? [{ kind: "collection", path: page.slice(1) }] : []),
      ...(post.test(page) ? [{ kind: "post", path: page.replace(post, "$1/$2/$3/"), isSuffix: true }] : [])
    ]
  }
}
