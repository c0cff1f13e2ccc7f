/**
 * Frontmatter as it is written, and how two edits of it come together. The fields merge as metadata, so what is at
 * stake here is comments, order and spelling.
 */
import * as Either from "effect/Either"
import type * as DocumentModule from "../../formats/Document.js"
import type * as MergeModule from "../../formats/Merge.js"
import type { ContentMetadata } from "../../model/Content.js"

/** The file with this frontmatter and body. A file that had no body may end on its closing fence. */
export const toFile = (head: string, body: string): string =>
  head === "" || body === "" || head.endsWith("\n") ? head + body : head + (/\r?\n/.exec(head)?.[0] ?? "\n") + body

/** The comments of a head that none of the others has. Whatever follows a `#` counts, so that none is missed. */
export const newComments = (head = "", ...others: ReadonlyArray<string | undefined>): ReadonlyArray<string> => {
  const commentsOf = (text = ""): ReadonlyArray<string> => text.match(/#.*/g) ?? []
  const known = new Set(others.flatMap(commentsOf))
  return commentsOf(head).filter((comment) => !known.has(comment))
}

/** The head for the merged metadata, or `undefined` if a comment of ours has no place in it. */
export type Merge = (
  heads: { readonly base: string | undefined; readonly ours: string; readonly theirs: string },
  metadata: ContentMetadata,
  options?: MergeModule.Options
) => string | undefined

/** The merge, over modules that are loaded on demand. */
export const mergeWith =
  (Merge: typeof MergeModule, Document: typeof DocumentModule): Merge =>
  ({ base = "", ours, theirs }, metadata, options) => {
    // Lines that merge can still spell a field twice, and a head that does not parse would be written anew.
    const merged = (prepare: (head: string) => string): string | undefined => {
      const head = Merge.text(prepare(base), prepare(ours), prepare(theirs), options)
      return head !== undefined && Either.getOrUndefined(Document.decode(head))?.data === "" ? head : undefined
    }
    // Once all three hold the same fields, they differ only in what the metadata does not tell.
    const aligned = (head: string): string =>
      Either.match(Document.encode({ data: "", metadata }, head), {
        onLeft: () => head,
        onRight: (bytes) => new TextDecoder().decode(bytes)
      })
    const head = merged((each) => each) ?? merged(aligned) ?? theirs
    return newComments(ours, base, head).length === 0 ? head : undefined
  }
