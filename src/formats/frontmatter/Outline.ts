/**
 * Frontmatter as values with their places in the source: one shape for YAML, TOML and JSON.
 */
import type { ContentLimitError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"

/** A range of the source, with `end` excluded. */
export interface Span {
  readonly start: number
  readonly end: number
}

/** A value and the text that spells it. */
export interface Node extends Span {
  /** A flow collection has brackets and commas. A block collection is made of lines. */
  readonly kind: "scalar" | "flow" | "block"
  readonly value: unknown
  readonly members: ReadonlyArray<Member>
}

/** A field from its key on, or a list item, whose key is its index. */
export interface Member extends Span {
  readonly key: string
  /** The text that spells the key, in YAML and JSON. */
  readonly name?: Span | undefined
  readonly node: Node
}

/** What a reader throws at a mistake in the source. `Reader` turns it into an error with a line and column. */
export class Malformed {
  constructor(
    readonly offset: number,
    readonly problem: string,
    readonly remedy = "Correct it"
  ) {}
}

/** Well-formed YAML that is a list or a single value. */
export class NotAMap extends Malformed {
  constructor(offset: number) {
    super(offset, "it is not a map of fields", `Write "key: value" lines between the fences`)
  }
}

/** The mistake of giving one key twice. */
export const duplicate = (offset: number, key: string): Malformed =>
  new Malformed(offset, `the key ${JSON.stringify(key)} appears twice`, "Remove one")

/** The error for frontmatter that is nested too deeply. */
export const tooDeep = (limits: Limits): ContentLimitError =>
  Failure.overLimit("The frontmatter's nesting", limits.metadataDepth, "levels", "limits.metadataDepth")

/** The error for frontmatter that is too large. */
export const tooLarge = (limits: Limits): ContentLimitError =>
  Failure.overLimit("The frontmatter", limits.metadataBytes, "bytes", "limits.metadataBytes")

/** The member at a dotted path, or its nearest ancestor that is there. A key may itself have dots. */
export const find = (node: Node, path: string): Member | undefined => {
  const exact = node.members.find(({ key }) => key === path)
  if (exact !== undefined) return exact
  const parent = node.members.find(({ key }) => path.startsWith(`${key}.`))
  return parent && (find(parent.node, path.slice(parent.key.length + 1)) ?? parent)
}

/** The offset at which the line that holds `offset` starts. */
export const lineStart = (source: string, offset: number): number =>
  offset === 0 ? 0 : source.lastIndexOf("\n", offset - 1) + 1

/** The offset at which the line after the one that holds `offset` starts. */
export const nextLine = (source: string, offset: number): number => source.indexOf("\n", offset) + 1 || source.length

/** The spaces and tabs that open the line that holds `offset`. */
export const indentAt = (source: string, offset: number): string =>
  /^[ \t]*/.exec(source.slice(lineStart(source, offset), offset))?.[0] ?? ""
