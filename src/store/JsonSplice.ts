/**
 * Edits JSON text in place, so that its layout and the spelling of what stays survive.
 */
import * as Either from "effect/Either"
import { eolOf } from "../formats/frontmatter/Fence.js"
import * as JsonEditor from "../formats/frontmatter/JsonEditor.js"
import * as JsonReader from "../formats/frontmatter/JsonReader.js"
import { ContentFormatError } from "../model/ContentError.js"
import * as Limits from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import * as Patch from "./collection/Patch.js"

/** The text, changed only where `after` differs from `before`. So the digits of a number that was rounded stay too. */
export const edit = (text: string, before: unknown, after: unknown): Either.Either<string, ContentFormatError> =>
  Either.try({
    try: () => {
      // The editor works on objects, and takes the unit of indentation from the first field.
      const [head, tail] = [`{\n${/^[ \t]+(?=\S)/m.exec(text)?.[0] ?? "  "}"data":\n`, "\n}"]
      const source = head + text + tail
      const stored = JsonReader.outline(source, Limits.defaults).members[0]?.node.value
      const wanted = Metadata.equals(stored, before) ? after : Patch.apply(stored, before, after)
      const data: unknown = JSON.parse(JSON.stringify(wanted))
      const edited = JsonEditor.edit(source, { data }, eolOf(text), Limits.defaults).slice(head.length, -tail.length)
      JSON.parse(edited)
      return edited
    },
    catch: (cause) =>
      new ContentFormatError({
        cause,
        message: "The JSON cannot be edited in place. Remove any key that appears twice, or write it through the store."
      })
  })
