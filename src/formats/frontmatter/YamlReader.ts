/**
 * All of YAML, through the `yaml` package. That package finds the structure. Values, aliases and duplicate keys are
 * resolved here, in linear time and within the limits.
 */
import * as Yaml from "yaml"
import * as Failure from "../../model/Failure.js"
import { defaults, type Limits } from "../../model/Limits.js"
import { isRecord, setField } from "../../model/Metadata.js"
import * as Outline from "./Outline.js"
import * as Scalar from "./Scalar.js"

/** A node, whose span leaves out its anchor and tag. */
export interface Node extends Outline.Node {
  readonly members: ReadonlyArray<Member>
  readonly anchor?: string | undefined
  readonly isTagged?: boolean
  /** What the node stands for, if it is an alias. */
  readonly target?: Node
}

/** A field or an item. An item of a block list starts at its dash. */
export interface Member extends Outline.Member {
  readonly node: Node
  /** The offset just after the colon or the dash, if there is one. */
  readonly mark: number | undefined
  /** Whether this is `<<`, which brings in the fields of other maps. */
  readonly isMerge: boolean
  /** The key, which may have an anchor too. */
  readonly name?: Node | undefined
}

const quoteIt = "If a value has a colon or starts with a symbol, put it in quotes"
const resolvedTags = /^tag:yaml\.org,2002:(?:int|float|bool|null|timestamp)$/

/**
 * The fields of the source. The parser spends half a kilobyte on each token, so a megabyte of short ones would take
 * seconds and most of a heap. They are counted first, which is cheap.
 */
export const read = (source: string, limits: Limits): unknown => {
  const most = Math.floor(Math.max(limits.metadataBytes, defaults.metadataBytes) / 8)
  // No character makes more than two tokens.
  if (source.length * 2 > most) {
    let tokens = 0
    for (const _ of new Yaml.Lexer().lex(source)) {
      if (++tokens > most) throw Failure.overLimit("The YAML frontmatter", most, "tokens", "limits.metadataBytes")
    }
  }
  return outline(source, limits).value
}

/** The outline of the source. Aliases share their values, so measure and copy the result before anything walks it. */
export const outline = (source: string, limits: Limits): Node => {
  try {
    return build(source, limits, (text) => text)
  } catch (thrown) {
    if (!(thrown instanceof Outline.Malformed) || !source.includes("{{") || source.search(masks) >= 0) throw thrown
    // A template's `{{date}}` is not YAML. With its symbols masked, it reads as the text that it is.
    const masked = source.replace(/\{\{[^{}\n]*\}\}/g, (placeholder) =>
      placeholder.replace(/[{}[\],:#]/g, (symbol) => String.fromCharCode(firstMask + symbols.indexOf(symbol)))
    )
    return build(masked, limits, (text) =>
      text.replace(masks, (mask) => symbols.charAt(mask.charCodeAt(0) - firstMask))
    )
  }
}

const symbols = "{}[],:#"
// Unicode sets these code points aside for a program's own use.
const firstMask = 0xfdd0
const masks = /[\ufdd0-\ufdd6]/g

const build = (source: string, limits: Limits, unmask: (text: string) => string): Node => {
  const anchors = new Map<string, Node>()
  let merged = 0

  /** `floor` is where the node stands if it is empty. */
  const visit = (parsed: Yaml.ParsedNode | null, floor: number): Node => {
    if (parsed === null) return { kind: "scalar", start: floor, end: floor, value: null, members: [] }
    const [start, end] = parsed.range
    if (Yaml.isAlias(parsed)) {
      const target = anchors.get(parsed.source)
      if (target !== undefined) return { kind: "scalar", start, end, value: target.value, members: [], target }
      throw new Outline.Malformed(start, `no anchor is complete before *${parsed.source}`, quoteIt)
    }
    if (parsed.anchor !== undefined) anchors.delete(parsed.anchor)
    const shape = Yaml.isScalar(parsed) ? scalar(parsed, floor) : collection(parsed)
    const node = { ...shape, anchor: parsed.anchor, isTagged: parsed.tag !== undefined }
    if (parsed.anchor !== undefined && !anchors.has(parsed.anchor)) anchors.set(parsed.anchor, node)
    return node
  }

  const scalar = (
    { range: [start, end], source: text, srcToken, tag, type }: Yaml.Scalar.Parsed,
    floor: number
  ): Node => {
    const isResolved = tag === undefined ? type === "PLAIN" : resolvedTags.test(tag)
    const value = isResolved ? Scalar.resolve(unmask(text)) : unmask(text)
    if (start === end) return { kind: "scalar", start: floor, end: floor, value, members: [] }
    let last = end
    if (srcToken?.type === "block-scalar") {
      // Blank lines after a block scalar belong to it only if its header says to keep them, or they hold spaces.
      const keepsBlanks = /^.\d?\+/.test(source.slice(start, start + 3)) || /\n +\n?$/.test(text)
      if (keepsBlanks) last -= source[end - 2] === "\r" ? 2 : 1
      else while (" \r\n".includes(source.charAt(last - 1))) last--
    }
    return { kind: "scalar", start, end: last, value, members: [] }
  }

  const collection = (parsed: Yaml.YAMLMap.Parsed | Yaml.YAMLSeq.Parsed): Node => {
    const members = Yaml.isMap(parsed) ? parsed.items.map(field) : items(parsed)
    const value = Yaml.isMap(parsed) ? record(members) : members.map(({ node }) => node.value)
    const [start, end] = parsed.range
    const span = { start: members[0]?.start ?? start, end: members.at(-1)?.end ?? end }
    if (parsed.srcToken?.type === "flow-collection") return { kind: "flow", start, end, value, members }
    // The pair in `[a: 1]` is a map with no brackets to edit between, so it is only ever replaced whole.
    return { kind: parsed.flow ? "scalar" : "block", ...span, value, members }
  }

  const field = (pair: Yaml.Pair<Yaml.ParsedNode, Yaml.ParsedNode | null>): Member => {
    const { key, srcToken } = pair
    if (!Yaml.isScalar(key)) throw new Outline.Malformed(key.range[0], "a key is not plain text", quoteIt)
    const name = visit(key, key.range[0])
    const colon = srcToken?.sep?.find(({ type }) => type === "map-value-ind")
    const mark = colon && colon.offset + 1
    const node = visit(pair.value, Math.max(key.range[1], endOf(srcToken?.sep)))
    const start =
      srcToken?.start.find(isSyntax)?.offset ?? (key.srcToken ? key.range[0] : (colon?.offset ?? node.start))
    const isMerge = key.source === "<<" && key.type === "PLAIN"
    if (isMerge && ![node.value].flat().every(isRecord)) {
      throw new Outline.Malformed(start, "<< merges maps, and this is not one", "For an ordinary key, put it in quotes")
    }
    return { key: unmask(key.source), name, start, end: node.end, node, mark, isMerge }
  }

  const items = (list: Yaml.YAMLSeq.Parsed): ReadonlyArray<Member> => {
    const tokens: ReadonlyArray<Yaml.CST.CollectionItem> = list.srcToken?.items ?? []
    return list.items.map((item, index) => {
      const before = tokens[index]?.start
      const dash = before?.find(({ type }) => type === "seq-item-ind")
      const node = visit(item, endOf(before))
      const start = before?.find(isSyntax)?.offset ?? node.start
      return { key: String(index), start, end: node.end, node, mark: dash && dash.offset + 1, isMerge: false }
    })
  }

  const record = (members: ReadonlyArray<Member>): Record<string, unknown> => {
    const fields: Record<string, unknown> = {}
    const own = new Set<string>()
    for (const { isMerge, key, node, start } of members) {
      if (isMerge) {
        for (const inherited of [node.value].flat() as Array<Record<string, unknown>>) {
          for (const name of Object.keys(inherited)) {
            if (++merged > limits.metadataBytes) throw Outline.tooLarge(limits)
            if (!Object.hasOwn(fields, name)) setField(fields, name, inherited[name])
          }
        }
        continue
      }
      if (own.has(key)) throw Outline.duplicate(start, key)
      own.add(key)
      setField(fields, key, node.value)
    }
    return fields
  }

  const root = visit(compose(source, limits), 0)
  if (isRecord(root.value)) return root
  if (root.start === root.end)
    return { kind: "block", start: source.length, end: source.length, value: {}, members: [] }
  throw new Outline.NotAMap(root.start)
}

const syntax: ReadonlySet<string> = new Set(["anchor", "tag", "explicit-key-ind", "map-value-ind", "seq-item-ind"])

const isSyntax = ({ type }: Yaml.CST.SourceToken): boolean => syntax.has(type)

const endOf = (tokens: ReadonlyArray<Yaml.CST.SourceToken> | undefined): number => {
  const last = tokens?.findLast(isSyntax)
  return last === undefined ? 0 : last.offset + last.source.length
}

/** The composer recurses, so depth is checked here, while the parser still keeps a stack of its own. */
function* tokenize(source: string, limits: Limits): Generator<Yaml.CST.Token> {
  const parser = new Yaml.Parser()
  for (const lexeme of new Yaml.Lexer().lex(source)) {
    for (const token of parser.next(lexeme)) {
      // The parser would skip the mark but count it as a column, which no edit could then line up with.
      if (token.type === "byte-order-mark") throw new Outline.Malformed(token.offset, "a stray U+FEFF", "Remove it")
      yield token
      if (token.type === "error") return
    }
    if (parser.stack.length > limits.metadataDepth + 3) throw Outline.tooDeep(limits)
  }
  yield* parser.end()
}

const compose = (source: string, limits: Limits): Yaml.ParsedNode | null => {
  const composer = new Yaml.Composer({
    schema: "failsafe",
    resolveKnownTags: false,
    merge: false,
    uniqueKeys: false,
    keepSourceTokens: true
  })
  let first: unknown
  // Left to itself, the composer makes an Error for every mistake, and a megabyte of mistakes takes it many seconds.
  const onError = (
    at: number | [number] | { offset: number },
    code: Yaml.ErrorCode,
    message: string,
    isWarning?: true
  ) => {
    if (isWarning) return
    const offset = typeof at === "number" ? at : "offset" in at ? at.offset : at[0]
    first ??= code === "RESOURCE_EXHAUSTION" ? Outline.tooDeep(limits) : malformed(offset, code, message)
    throw first
  }
  // The hook is private, so the composer's own list of errors is still checked below.
  Object.assign(composer, { onError })
  const [document, second] = composer.compose(tokenize(source, limits), true, source.length)
  const error = document?.errors[0]
  if (error !== undefined) throw malformed(error.pos[0], error.code, error.message)
  if (second !== undefined) throw new Outline.Malformed(second.range[0], "a second document starts here")
  return document?.contents ?? null
}

const malformed = (offset: number, code: Yaml.ErrorCode, message: string): Outline.Malformed =>
  new Outline.Malformed(
    offset,
    // The parser quotes the text that it did not expect, however long that is.
    message.slice(0, 200),
    code === "TAB_AS_INDENT" ? "Indent with spaces" : `${quoteIt}, and check the indentation`
  )
