"use client"
/**
 * The faults that schemas find in a form's metadata.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { useEffect, useState } from "react"
import * as Validator from "../../formats/Validator.js"
import type { ContentMetadata } from "../../model/Content.js"
import { isNotFoundError, messageOf, type ValidationIssue } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import type { Operations } from "../../promise/Operations.js"
import type { EditorPlugin } from "./Extensions.js"
import type { Schemas } from "./Schemas.js"

type Issues = ReadonlyArray<ValidationIssue>

/** The validator's messages that a writer meets most, as instructions. */
const wordings: ReadonlyArray<readonly [RegExp, string]> = [
  [/^is missing$/, "This field is required."],
  [/^is not allowed$/, "This field is not allowed."],
  [/^The value does not match any of \[(.*)\]\.$/s, "Choose one of $1."],
  [/^The value type .* Expected "integer"\.$/, "Enter a whole number."],
  [/^The value type .* Expected "number"\.$/, "Enter a number."],
  [/^String is too short \(\d+ < 1\)\.$/, "This field cannot be empty."],
  [/^String is too short \(\d+ < (\d+)\)\.$/, "Enter at least $1 characters."],
  [/^String is too long \((\d+) > (\d+)\)\.$/, "Enter at most $2 characters, not $1."],
  [/^\S+ is less than (\S+)\.$/, "Enter $1 or more."],
  [/^\S+ is greater than (\S+)\.$/, "Enter $1 or less."]
]

const reword = ({ message, path }: ValidationIssue): ValidationIssue => {
  const wording = wordings.find(([pattern]) => pattern.test(message))
  return { path, message: wording ? message.replace(...wording) : message }
}

const faultsOf = async ({ all }: Schemas, metadata: ContentMetadata): Promise<Issues> => {
  const content = { data: "", contentType: "text/plain", metadata }
  const found = Effect.forEach(all, (schema) => Validator.issues({ metadata: schema }, content))
  return Either.getOrThrowWith(await Effect.runPromise(Effect.either(found)), (error) => error).flat()
}

/** The faults of typing, and those of other fields. A schema has seen the old value of a field that has a typo. */
export const merge = (typos: Issues, faults: Issues): Issues => [
  ...typos,
  ...faults.filter((fault) => !typos.some(({ path }) => path === fault.path))
]

/** The faults that `before` lacks, so that an entry with faults can be mended one at a time. Without it, all. */
export const newFaults = async (
  schemas: Schemas,
  after: ContentMetadata,
  before?: ContentMetadata
): Promise<Issues> => {
  const found = await faultsOf(schemas, after)
  const old = found.length > 0 && before ? await faultsOf(schemas, before) : []
  const isNew = ({ message, path }: ValidationIssue) => !old.some((it) => it.path === path && it.message === message)
  return found.filter(isNew).map(reword)
}

/** Refuses a save that would bring a new fault. */
export const plugin = (schemas: Schemas, store: Operations): EditorPlugin => ({
  name: "schema",
  validate: async ({ metadata }, uri) => {
    if ((await faultsOf(schemas, metadata)).length === 0) return []
    const before = await store.read(uri).then(
      (entry) => entry.metadata,
      (error) => {
        if (isNotFoundError(error)) return undefined
        // The repair of a malformed file has nothing to be compared with, and must not be held up.
        if (error?._tag === "ContentFormatError") return metadata
        throw error
      }
    )
    return newFaults(schemas, metadata, before)
  }
})

const none: Issues = []

/** All the faults, a moment after each change. A schema that cannot be used is a fault with no path. */
export const useFaults = (schemas: Schemas, metadata: ContentMetadata | undefined): Issues => {
  const [faults, setFaults] = useState(none)
  const isIdle = metadata === undefined || schemas.all.length === 0
  useEffect(() => {
    if (isIdle) return
    let isWanted = true
    void newFaults(schemas, metadata)
      .catch((thrown): Issues => [{ path: "", message: messageOf(thrown) }])
      .then((found) => isWanted && setFaults((old) => (Metadata.equals(old, found) ? old : found)))
    return () => {
      isWanted = false
    }
  }, [isIdle, metadata, schemas])
  return isIdle ? none : faults
}

/** The faults of the last refusal, but for those whose field has been changed since. */
export const useUnmended = (refused: Issues, metadata: ContentMetadata): Issues => {
  const [then, setThen] = useState({ refused, metadata })
  if (then.refused !== refused) setThen({ refused, metadata })
  return refused.filter(({ path }) => Metadata.equals(Metadata.get(then.metadata, path), Metadata.get(metadata, path)))
}
