import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { ContentMetadata } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Expressions from "../Expressions.js"
import * as Output from "../Output.js"

/** Sets the value at a dotted path, or removes it if that is `undefined`. Missing maps on the way are made. */
const assign = (metadata: ContentMetadata, path: string, value: unknown): Either.Either<void, ContentError> => {
  const keys = Object.hasOwn(metadata, path) ? [path] : path.split(".")
  let parent: unknown = metadata
  for (const [index, key] of keys.entries()) {
    const fits = Array.isArray(parent)
      ? /^\d+$/.test(key) && Number(key) <= parent.length
      : Metadata.isRecord(parent) && key !== ""
    if (!fits)
      return Either.left(Failure.badArgument(`"${path}" cannot be changed: what is there has no place for "${key}".`))
    const fields = parent as Record<string, unknown>
    const isLast = index === keys.length - 1
    if (value === undefined && !Object.hasOwn(fields, key)) break
    if (isLast && value === undefined) Array.isArray(parent) ? parent.splice(Number(key), 1) : delete fields[key]
    else if (isLast || !Object.hasOwn(fields, key) || fields[key] === null)
      Metadata.setField(fields, key, isLast ? value : {})
    parent = fields[key]
  }
  return Either.void
}

type Assignment = readonly [path: string, text: string]

const assignment = (word: string): Either.Either<Assignment, ContentError> => {
  const [, path, text = ""] = /^([^=]+)=(.*)$/s.exec(word) ?? []
  return path === undefined
    ? Either.left(Failure.badArgument(`"${word}" is no assignment. Write field=value, in quotes if it has a space.`))
    : Either.right([path, text])
}

/** A field and its value may be two words only on their own, or a forgotten pair of quotes would set stray fields. */
const assignments = (words: ReadonlyArray<string>): Either.Either<ReadonlyArray<Assignment>, ContentError> => {
  const [field = "", text = ""] = words
  const isPair = words.length === 2 && /^[^=]+$/.test(field) && !/^[\w.-]+=/.test(text)
  return isPair ? Either.right([[field, text]]) : Either.all(words.map(assignment))
}

/** Items of one list go from the last to the first, so that each index means what it did. */
const lastFirst = (paths: ReadonlyArray<string>): ReadonlyArray<string> =>
  Array.from(new Set(paths)).sort((self, that) => that.localeCompare(self, "en", { numeric: true }))

/** `rex set`. */
export const command: Command.Command = Command.make({
  arguments: "<uri> [field=value...]",
  flags: {
    unset: { value: "FIELD", multiple: true, help: "Remove a field" },
    string: { help: "Take every value as text, even if it spells a number, a date or a list" },
    ...Editing.conditional,
    ...Editing.flags
  },
  examples: [
    "rex set posts/hello.md draft=false date=2031-01-01",
    "rex set posts/hello.md 'title=Soup: a guide' 'tags=[food, howto]' author.name=Kim",
    "rex set posts/hello.md title 'A new title'",
    "rex set posts/hello.md --unset legacyId"
  ],
  run: ([uri = "", ...words], flags) =>
    Effect.gen(function* () {
      const changes = yield* Effect.forEach(yield* assignments(words), ([path, text]) =>
        Effect.map(flags.string ? Effect.succeed(text) : Expressions.value(text), (value) => ({ path, text, value }))
      )
      if (changes.length === 0 && flags.unset === undefined) {
        return yield* Failure.badArgument("There is nothing to change. Give field=value or --unset.")
      }
      const store = yield* Editing.open(flags)
      let before: string | undefined
      const receipt = yield* store.update(uri, ({ metadata, revision }) =>
        Effect.gen(function* () {
          if ((flags["if-revision"] ?? revision) !== revision) return yield* Failure.stale(uri)
          before = revision
          for (const { path, text, value } of changes) {
            // `2.50` is text elsewhere, but a price stays a number.
            const isAmount = !flags.string && typeof Metadata.get(metadata, path) === "number"
            yield* assign(metadata, path, isAmount ? (Expressions.number(text) ?? value) : value)
          }
          for (const path of lastFirst(flags.unset ?? [])) yield* assign(metadata, path, undefined)
          return { metadata }
        })
      )
      yield* Output.result(
        flags,
        receipt,
        () => `${receipt.revision === before ? "Unchanged" : "Updated"} ${receipt.uri}`
      )
    })
})
