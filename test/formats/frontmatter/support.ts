import * as Either from "effect/Either"
import { expect } from "vitest"
import * as Document from "../../../src/formats/Document.js"
import type { ContentMetadata } from "../../../src/model/Content.js"

export const right = <A, E>(either: Either.Either<A, E>): A => Either.getOrThrowWith(either, (error) => error)

export const left = <A, E>(either: Either.Either<A, E>): E => right(Either.flip(either))

export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text)

export const latin1 = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "latin1"))

export const utf16le = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "utf16le"))

export const utf16be = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "utf16le").swap16())

export const metadataOf = (file: string): ContentMetadata => right(Document.decode(file)).metadata

/** The file with new metadata, checked to read back as that. */
export const withMetadata = (file: string, metadata: Record<string, unknown>): string => {
  const { data } = right(Document.decode(file))
  const written = right(Document.encode({ data, metadata }, file))
  expect(right(Document.decode(written))).toEqual({ data, metadata })
  return Buffer.from(written).toString()
}

/** Frontmatter before, the fields to set (`undefined` removes one), and the frontmatter after. */
export type Edit = readonly [name: string, before: string, changes: Record<string, unknown>, after: string]

/** Checks an edit between the given fences, with each kind of line end. */
export const checkEdit =
  (open: string, close: string) =>
  (...[, before, changes, after]: Edit): void => {
    for (const eol of ["\n", "\r\n", "\r"]) {
      const file = (source: string): string => `${open}${source && `${source}\n`}${close}body`.replaceAll("\n", eol)
      const fields = Object.entries({ ...metadataOf(file(before)), ...changes })
      const metadata = Object.fromEntries(fields.filter(([, value]) => value !== undefined))
      expect(withMetadata(file(before), metadata)).toBe(file(after))
    }
  }
