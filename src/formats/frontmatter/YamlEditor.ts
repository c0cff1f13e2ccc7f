/**
 * Edits YAML in place. Each function gives the new text of one part of the source, and copies what did not change.
 */
import { equals, isRecord } from "../../model/Metadata.js"
import * as CollectionDiff from "./CollectionDiff.js"
import { matchAt } from "./Fence.js"
import * as Flow from "./Flow.js"
import { lineStart, nextLine } from "./Outline.js"
import type { Member, Node } from "./YamlReader.js"
import * as YamlWriter from "./YamlWriter.js"

const properties = /(?:[ \t]+[&!]\S*)*/y
const trailingComment = /[ \t]+#[^\r\n]*/y
const commentLine = /( *)#[^\n]*\n/y

/** The source with the given fields. The field that `whole` names is written anew, not edited. */
export const edit = (
  source: string,
  root: Node,
  fields: CollectionDiff.Collection,
  eol: string,
  whole?: string
): string => {
  const style = styleOf(source, root)
  /** The new value of each anchor that is still there. An anchor comes before its aliases, so one pass is enough. */
  const anchors = new Map<Node, unknown>()

  const textOf = (node: Node | undefined): string => (node === undefined ? "" : source.slice(node.start, node.end))
  const columnOf = (offset: number): number => offset - lineStart(source, offset)
  const withEol = (text: string): string => text.replaceAll("\n", eol)
  const commentAt = (offset: number): string => matchAt(trailingComment, source, offset)?.[0] ?? ""
  const remember = (node: Node, value: unknown): void => {
    if (node.anchor !== undefined) anchors.set(node, value)
  }

  const rememberKey = ({ name }: Member): void => name && remember(name, name.value)

  /** The end of a block member's lines, with the comments that are indented under it. */
  const endOf = (member: Member): number => {
    const column = columnOf(member.start)
    let end = nextLine(source, member.end)
    while ((matchAt(commentLine, source, end)?.[1]?.length ?? 0) > column) end = commentLine.lastIndex
    return end
  }

  /** The style for text that is written just above `offset`, in a block at `column`. */
  const styleAbove = (offset: number, column: number): YamlWriter.Style => {
    const indented = new RegExp(`(?: {0,${column}}\\r?\\n)*(?: {${column + 1}}| *\\t)`, "y")
    return { ...style, blockScalars: whole === undefined && !matchAt(indented, source, offset) }
  }

  const current = (node: Node): unknown => {
    if (node.target !== undefined) return anchors.get(node.target)
    return Array.isArray(node.value) ? node.members.map((member) => current(member.node)) : node.value
  }

  /** Lazy, because whether a merge can stay depends on the edits above it. */
  function* stepsTo(node: Node, value: CollectionDiff.Collection): Generator<CollectionDiff.Step<Member>> {
    const inherited = new Map<string, unknown>()
    for (const step of CollectionDiff.between(node.members, value)) {
      if (step._tag !== "Add" && step.member.isMerge) {
        const merged = current(step.member.node)
        const maps = [merged].flat()
        const entries = maps.filter(isRecord).flatMap(Object.entries)
        // A merged field can be overridden but not removed, so the merge gives way to fields of the map's own.
        if (maps.every(isRecord) && entries.every(([key]) => Object.hasOwn(value, key))) {
          for (const [key, item] of entries) if (!inherited.has(key)) inherited.set(key, item)
          yield { _tag: "Keep", member: step.member, value: merged }
        } else yield { _tag: "Remove", member: step.member, isMoved: false }
      } else if (step._tag !== "Add") yield step
      else if (step.moved && !isPortable(step.moved.node)) yield { ...step, moved: undefined }
      else if (step.key === undefined || !equals(inherited.get(step.key), step.value)) yield step
    }
  }

  /** The member up to the end of its value, if the new value can stand exactly where the old one does. */
  const inPlace = ({ mark, node, start }: Member, value: unknown, inFlow: boolean): string | undefined => {
    const old = textOf(node)
    let text: string
    if (node.kind === "flow" && CollectionDiff.isAlike(node.value, value)) text = flow(node, value)
    else if (node.kind === "scalar" && equals(node.target ? current(node) : node.value, value)) text = old
    else if (old === "" || node.isTagged || node.kind === "block") return undefined
    else if (inFlow) text = YamlWriter.inline(value, old, true)
    else if (mark === undefined || /^[|>]/.test(old) || (CollectionDiff.isFilled(value) && node.kind !== "flow"))
      return undefined
    else if (typeof value === "string" && value.includes("\n") && !old.startsWith('"')) return undefined
    else text = YamlWriter.inline(value, old)
    remember(node, value)
    return source.slice(start, node.start) + text
  }

  const flow = (node: Node, value: CollectionDiff.Collection): string => {
    const add: Flow.Dialect<Member>["add"] = (key, item, neighbour) => {
      if (key === undefined) return YamlWriter.inline(item, textOf(neighbour?.node), true)
      // Quoted keys mean JSON, which stays JSON as long as everything new is quoted too.
      const quote = neighbour === undefined ? "" : source.charAt(neighbour.start)
      return YamlWriter.flowField(key, item, quote, quote === '"' ? quote : textOf(neighbour?.node))
    }
    const keep: Flow.Dialect<Member>["keep"] = (member, item) => {
      const edited = inPlace(member, item, true)
      if (edited !== undefined) rememberKey(member)
      return edited ?? add(Array.isArray(value) ? undefined : member.key, item, member)
    }
    return Flow.edit(source, node, stepsTo(node, value), { eol, keep, add })
  }

  /** A block member's lines, from its first character on. */
  const lines = (member: Member, value: unknown, isItem: boolean, isWhole: boolean): string => {
    const { mark, node, start } = member
    const end = endOf(member)
    rememberKey(member)
    const edited = isWhole ? undefined : inPlace(member, value, false)
    if (edited !== undefined) return edited + source.slice(node.end, end)
    if (!isWhole && node.kind === "block" && CollectionDiff.isAlike(node.value, value)) {
      const inner = block(node, value)
      const after = source.slice(inner.end, end)
      remember(node, value)
      if (inner.hasMembers) return source.slice(start, inner.start) + inner.text + after
      // An empty block would read as null.
      const at = (mark ?? start) + (matchAt(properties, source, mark ?? start)?.[0].length ?? 0)
      const between = inner.isCompact ? eol : source.slice(at, inner.start)
      return `${source.slice(start, at)} ${YamlWriter.inline(value)}${between}${inner.text}${after}`
    }
    return rewrite(member, value, isItem) + source.slice(nextLine(source, member.end), end)
  }

  /** A block member with a new value. Its key, its anchor and the comments outside the old value stay. */
  const rewrite = ({ end, key, mark, node, start }: Member, value: unknown, isItem: boolean): string => {
    const column = columnOf(start)
    const local = styleAbove(nextLine(source, end), column)
    if (mark === undefined) return withEol(`${YamlWriter.member(key, value, column, local)}\n`)
    const old = node.kind === "block" ? "" : textOf(node)
    const header = /^[|>]\S*/.exec(old)?.[0]
    const leading = source.slice(mark, Math.max(mark, node.start)).match(/(?<!\S)#.*/g) ?? []
    const trailing = node.kind === "block" ? "" : commentAt(header === undefined ? end : node.start + header.length)
    const onKey = commentAt(mark + (matchAt(properties, source, mark)?.[0].length ?? 0))
    const comment = onKey || trailing
    // Comments on the lines between the key and its old value have no place left there, so they move above the key.
    const displaced =
      onKey === "" ? leading : [...leading.slice(1), ...(leading.length > 0 && trailing ? [trailing] : [])]
    const above = displaced.map((line) => `${line.trim()}${eol}${" ".repeat(column)}`).join("")
    // After a dash, an anchor would attach to the first key and not to the collection.
    const keepsAnchor = node.anchor !== undefined && !(isItem && CollectionDiff.isFilled(value))
    if (keepsAnchor) remember(node, value)
    const text = `${YamlWriter.afterMark(value, column, isItem, local, old)}\n`.replace("\n", () => `${comment}\n`)
    return above + source.slice(start, mark) + (keepsAnchor ? ` &${node.anchor}` : "") + withEol(text)
  }

  /** The new text of a block collection, and the span that it replaces. */
  const block = (node: Node, value: CollectionDiff.Collection) => {
    const { members } = node
    const isList = Array.isArray(value)
    const top = lineStart(source, node.start)
    const indent = " ".repeat(node.start - top)
    const isCompact = source.slice(top, node.start) !== indent
    const ends = members.map(endOf)
    const end = ends.at(-1) ?? top
    const comments = new Map(
      members.map((member, index) => [member, source.slice(ends[index - 1] ?? top, lineStart(source, member.start))])
    )
    let text = ""
    let hasMembers = false
    let neighbour = members[0]
    for (const step of stepsTo(node, value)) {
      if (step._tag === "Remove") {
        if (!step.isMoved) text += comments.get(step.member)
        continue
      }
      hasMembers = true
      const member = step._tag === "Keep" ? step.member : step.moved
      if (member !== undefined) {
        text += comments.get(member) + indent + lines(member, step.value, isList, node === root && member.key === whole)
        neighbour = member
      } else if (step._tag === "Add") {
        const like = isList && neighbour?.node.kind !== "block" ? textOf(neighbour?.node) : ""
        const local = styleAbove(end, indent.length)
        text += withEol(`${indent}${YamlWriter.member(step.key, step.value, indent.length, local, like)}\n`)
      }
    }
    // The first member of `- a: 1` shares its line with the dash, which stands for its indentation.
    if (isCompact && hasMembers) text = text.replace(/^ +/, "")
    return { start: isCompact ? node.start : top, end, text, hasMembers, isCompact }
  }

  if (root.kind === "flow") return source.slice(0, root.start) + flow(root, fields) + source.slice(root.end)
  const { end, start, text } = block(root, fields)
  return source.slice(0, start) + text + source.slice(end)
}

/** Whether a node's text means the same wherever it stands. */
const isPortable = (node: Node): boolean =>
  node.anchor === undefined &&
  node.target === undefined &&
  node.members.every((member) => member.name?.anchor === undefined && isPortable(member.node))

/** The indentation of the first nested map and the first nested list. */
const styleOf = (source: string, root: Node): YamlWriter.Style => {
  const indentOf = (parent: Node, isList: boolean): number | undefined => {
    for (const { node, start } of parent.members) {
      if (node.kind !== "block") continue
      if (isRecord(parent.value) && Array.isArray(node.value) === isList) {
        return node.start - lineStart(source, node.start) - (start - lineStart(source, start))
      }
      const nested = indentOf(node, isList)
      if (nested !== undefined) return nested
    }
    return undefined
  }
  const mapIndent = indentOf(root, false) ?? 2
  return { mapIndent, listIndent: indentOf(root, true) ?? mapIndent, blockScalars: true }
}
