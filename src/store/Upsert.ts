/**
 * An `update` that makes the entry if it is absent. Doing both in one call keeps its place among the writes to that URI.
 */
import type * as Effect from "effect/Effect"
import type { ContentInput } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"

type Fresh = Effect.Effect<ContentInput, ContentError>

const fresh = /* @__PURE__ */ new WeakMap<object, Fresh>()

/** Marks a function for `update` with the content that an absent entry gets. */
export const orCreate = <Edit extends object>(edit: Edit, content: Fresh): Edit => {
  fresh.set(edit, content)
  return edit
}

/** What `orCreate` was given with this function, if anything. */
export const contentOf = (edit: object): Fresh | undefined => fresh.get(edit)
