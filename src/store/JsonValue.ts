/**
 * A value that is written as JSON. Where it replaces JSON, it keeps as much of the old text as it can.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Input from "../formats/Input.js"
import { load } from "../internal/Load.js"
import type { Constraints } from "../model/Capabilities.js"
import type { ContentInput, Data } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import { equals, isRecord } from "../model/Metadata.js"
import * as ReadFormat from "./ReadFormat.js"
import type { WriteOptions } from "./StoreOptions.js"

// Nobody lays out more than this by hand, and an outline takes many times the memory of its text.
const maxSpliced = 16 * 1024 * 1024

const spell = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`

/** Checks and copies a write's content. In the format `json`, a string is a value too. */
export const parse = (
  content: ContentInput,
  { format }: Pick<WriteOptions, "format">,
  { limits }: Constraints
): Either.Either<Input.Input, ContentError> =>
  Input.parse(
    format === "json" && typeof content?.data === "string"
      ? { ...content, data: { toJSON: () => content.data } }
      : content,
    limits
  )

/** The value, with the keys that `old` has too in their old order. */
const inOrder = (old: unknown, value: unknown): unknown => {
  if (Array.isArray(old) && Array.isArray(value)) return value.map((item, index) => inOrder(old[index], item))
  if (!isRecord(old) || !isRecord(value)) return value
  const keys = Object.keys({ ...old, ...value }).filter((key) => Object.hasOwn(value, key))
  return Object.fromEntries(keys.map((key) => [key, inOrder(old[key], value[key])]))
}

/** The data to store in place of `old`. */
export const over = (
  old: Data | undefined,
  { data, isJson }: Input.Input,
  constraints: Constraints
): Effect.Effect<Data, ContentError> => {
  if (!isJson || old === undefined) return Effect.succeed(data)
  try {
    const text = Either.getOrThrow(ReadFormat.toText(old, constraints))
    const [before, after]: ReadonlyArray<unknown> = [
      Either.getOrThrow(ReadFormat.toJson(text)),
      JSON.parse(data as string)
    ]
    if (equals(before, after)) return Effect.succeed(old)
    const hasNoLayout = text === spell(before) || /^\s*[[{]\s*[\]}]/.test(text) || text.length > maxSpliced
    const plain = spell(inOrder(before, after))
    if (hasNoLayout) return Effect.succeed(plain)
    return Effect.map(
      load("editing JSON", () => import("./JsonSplice.js")),
      ({ edit }) => {
        const edited = Either.getOrElse(edit(text, before, after), () => plain)
        return equals(JSON.parse(edited), after) ? edited : plain
      }
    )
  } catch {
    // What is there is no JSON, so there is nothing to keep.
    return Effect.succeed(data)
  }
}
